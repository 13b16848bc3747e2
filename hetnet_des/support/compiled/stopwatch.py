"""A clock that leaves compiling out."""

import threading
import time

from numba.core import event


class _Stopwatch(threading.local):
    """How long this thread has spent in Numba's compiler, which it enters again for each callee."""

    depth, total_s = 0, 0.0


class _CompilerListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _compiling.depth += 1
        if _compiling.depth == 1:
            _compiling.total_s -= time.perf_counter()

    def on_end(self, _: object) -> None:
        if _compiling.depth == 1:
            _compiling.total_s += time.perf_counter()
        _compiling.depth = max(0, _compiling.depth - 1)


_compiling = _Stopwatch()
event.register("numba:compiler_lock", _CompilerListener())


def working_time_s() -> float:
    """`time.perf_counter`, stopped while this thread compiles, or loads compiled code."""
    return time.perf_counter() - _compiling.total_s
