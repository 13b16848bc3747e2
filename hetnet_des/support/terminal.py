"""Standard error: progress and notes. Text is never read as markup."""

import errno
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from hetnet_des.support.wording import counted

if TYPE_CHECKING:
    from rich.progress import Progress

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


class ProgressBar:
    """Call it after each step. A log gets a line now and then, not a bar."""

    def __init__(self, bar: "Progress", total: int, unit: str) -> None:
        self._bar, self._total, self._unit, self._done = bar, total, unit, 0
        self._task = bar.add_task("", total=total)
        self._started_s, self._logged_s = bar.get_time(), time.monotonic()

    def __call__(self) -> None:
        self._done += 1
        self._bar.update(self._task, advance=1, description="")
        if left := self._total - self._done:
            left_s = (self._bar.get_time() - self._started_s) * left / self._done
            self._log(f"about {timedelta(seconds=round(left_s))} left")

    def drain(self, jobs: int) -> None:
        """Show that a run has had its last period, and goes on for this many jobs."""
        text = f"draining: {counted(jobs, 'job')} left"
        self._bar.update(self._task, description=text)
        self._log(text)

    def _log(self, text: str) -> None:
        now_s = time.monotonic()
        if not self._bar.console.is_terminal and now_s - self._logged_s >= _LOG_INTERVAL_S:
            self._logged_s = now_s
            note(f"{self._done}/{self._total} {self._unit}, {text}")


@contextmanager
def progress_bar(
    total: int, unit: str, clock_s: Callable[[], float] = time.monotonic
) -> Iterator[ProgressBar]:
    """The time left is estimated from how far `clock_s` has moved for the steps so far."""
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    class TimeLeft(progress.TimeRemainingColumn):
        max_refresh = 0

        def render(self, task: progress.Task) -> Text:
            return Text() if task.description or task.finished else super().render(task)

    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit, markup=False),
        TimeLeft(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        get_time=clock_s,
        speed_estimate_period=math.inf,  # a step may take longer than any fixed window
        redirect_stdout=False,
    ) as bar:
        started_s = time.monotonic()
        yield ProgressBar(bar, total, unit)
        took = timedelta(seconds=round(time.monotonic() - started_s))
        bar.update(bar.task_ids[0], description=f"took {took}")


def periods_bar(periods: int) -> AbstractContextManager[ProgressBar]:
    """For runs in this process. Compiling is left out of the time left."""
    from hetnet_des.support.compiled import working_time_s

    return progress_bar(periods, "periods", working_time_s)
