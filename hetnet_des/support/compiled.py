"""Numba compilation, cached on disk where that is possible."""

import hashlib
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_FORMULAS: list[Any] = []


def compiled(function: Function) -> Function:
    """Compile on first call. Division follows IEEE rules, as in NumPy."""
    return _jitted(function)


def compiled_in_place(function: Function) -> Function:
    """The same, for a function that makes no array and returns none.

    It then need not count references to its arrays, which can take longer than a small loop does.
    """
    return _jitted(function, _nrt=False)


def inlined(function: Function) -> Function:
    """One that is compiled as part of its caller.

    Each compiled function optimizes all that it calls once more, so a big one needs few callers.
    """
    return _jitted(function, inline="always")


def _jitted(function: Function, **options: object) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    # Numba renews a cache only when the function's own file changes, although callees from other
    # files are compiled into it. Their digests go into the name that the cache is kept under.
    for path in sorted(_callee_files(function.__globals__)):
        function.__qualname__ += f"_{_digest(path)}"
    options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel = _Kernel(function, targetoptions=options)
    with suppress(RuntimeError):  # neither the package folder nor the user's cache can be written
        kernel._cache = _Cache(function)
    return cast(Function, kernel)


class _Cache(FunctionCache):  # type: ignore[misc]
    def save_overload(self, *compiled: Any) -> None:
        with suppress(OSError):  # on a full disk, the next run compiles again
            super().save_overload(*compiled)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` returns, except that compiled callers get a lighter copy of the function.

    That copy has no entry from Python, which takes as long to compile as a small function itself,
    and no cache, since it becomes part of its caller.
    """

    @cached_property
    def _numba_type_(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        self._callee = _Callee(self.py_func, targetoptions=options)
        return numba.typeof(self._callee)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, types: Any, named: Any) -> Any:
        # Numba would compile a callee once more for each constant that it is passed.
        return super().get_call_template(tuple(map(numba.types.unliteral, types)), named)


def formula(function: Function) -> Function:
    """A function of numbers or arrays that both Python and compiled code can call."""
    _FORMULAS.append(function)
    return cast(Function, numba.extending.register_jitable(error_model="numpy")(function))


def unchecked(function: Function) -> Function:
    """The compiled function, without Numba's look at the types, which can cost more than the call.

    Every call must have the types of the first, down to each array's layout.
    """
    entry: Any = None if numba.extending.is_jitted(function) else function

    def call(*arguments: Any) -> Any:
        nonlocal entry
        entry = entry or cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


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


def _callee_files(namespace: dict[str, Any]) -> set[str]:
    """The files of the compiled functions that a module imports, and of those that they do."""
    files = set()
    for value in namespace.values():
        if any(value is known for known in _FORMULAS):
            files.add(value.__code__.co_filename)
        if numba.extending.is_jitted(value) and value.py_func.__globals__ is not namespace:
            files |= {value.py_func.__code__.co_filename} | _callee_files(value.py_func.__globals__)
    return files


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:8]
