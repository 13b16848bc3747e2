"""Locks on cache files, so that a process waits for code that another is compiling.

The system lifts a lock when its process ends, so none is left behind. A caller is always locked
before its callees, so no two processes wait for each other. Without a lock, both just compile.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_POLL_S = 0.01

_patience_s = 60.0  # for one lock. Its holder may be suspended, so after that none is waited for.


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Makes the file, empty, if it is not there."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows, a read-only folder, a disk without locks
            import fcntl

            file = stack.enter_context(path.open("ab"))
            _lock(file.fileno())
            stack.callback(fcntl.flock, file, fcntl.LOCK_UN)  # also for a fork that shares it
        yield


def _lock(file: int) -> None:
    import fcntl

    global _patience_s
    until_s = time.monotonic() + _patience_s
    while True:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= until_s:
                _patience_s = 0.0
                raise
            time.sleep(_POLL_S)
