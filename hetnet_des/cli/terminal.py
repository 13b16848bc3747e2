"""Standard error: progress and notes. Text is never read as markup."""

import errno
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

_LOG_INTERVAL_S = 15
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def note(text: str) -> None:
    print(text, file=sys.stderr)


def os_error_text(error: OSError) -> str:
    """What went wrong and where, as whole sentences."""
    if error.errno in _NO_ROOM and error.filename:
        path = Path(error.filename).absolute()
        return f"{path.parent}: cannot save {path.name}: {error.strerror}. Make room there."
    if error.errno in _NO_ROOM:  # results are written by functions that name their file
        return (
            f"{error.strerror}, for standard output or a cache. Compiled code is cached beside "
            "the package, unless NUMBA_CACHE_DIR names another folder."
        )
    return f"{error.filename}: {error.strerror}." if error.filename else f"{error}."


@contextmanager
def progress_bar(total: int, unit: str) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each step. A log gets a line now and then, not a bar."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    started_s = logged_s = time.monotonic()

    def advance() -> None:
        nonlocal logged_s
        bar.advance(task)
        done, now_s = int(bar.tasks[0].completed), time.monotonic()
        if not console.is_terminal and done < total and now_s - logged_s >= _LOG_INTERVAL_S:
            logged_s = now_s
            left = timedelta(seconds=round((now_s - started_s) * (total - done) / done))
            note(f"{done}/{total} {unit}, about {left} left")

    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit, markup=False),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        speed_estimate_period=math.inf,  # a step may take longer than any fixed window
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total)
        yield advance


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if Numba has to compile."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, _: object) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                note("Compiling the numerical kernels. Later runs start at once.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
