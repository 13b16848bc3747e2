"""Progress of a long call from Python, in a terminal or a notebook."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from hetnet_des.support.terminal import progress_bar

_REFRESH_S = 0.2
_WIDTH = 30


def progress_if(wanted: bool, total: int, unit: str) -> AbstractContextManager[Callable[[], None]]:
    """Yields the function to call after each step."""
    if not (wanted and total):
        return nullcontext(lambda: None)
    from rich.console import Console

    from hetnet_des.support.compiled import working_time_s

    if Console().is_jupyter:
        return _in_a_notebook(total, unit)
    return progress_bar(total, unit, working_time_s)


@contextmanager
def _in_a_notebook(total: int, unit: str) -> Iterator[Callable[[], None]]:
    """One line that is written over. The terminal's bar would need ipywidgets here."""
    done, started_s = 0, time.monotonic()
    shown_s = started_s

    def show(end: str = "") -> None:
        nonlocal shown_s
        shown_s, bar = time.monotonic(), "█" * (_WIDTH * done // total)
        line = f"{bar:░<{_WIDTH}} {done}/{total} {unit}, {shown_s - started_s:.0f} s"
        print(f"\r{line}", end=end, flush=True)

    def advance() -> None:
        nonlocal done
        done += 1
        if time.monotonic() - shown_s >= _REFRESH_S:
            show()

    show()
    try:
        yield advance
    finally:
        show("\n")
