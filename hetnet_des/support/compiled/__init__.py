"""Numba compilation, cached on disk where that is possible.

- `linking` makes Numba optimize a kernel and all that it calls once, as one piece.
- `cache` keeps the compiled code, and `fingerprint` says what it was made from.
- `claims` keeps two processes from compiling the same code.
- `stopwatch` is a clock that leaves compiling out.

The first two use private parts of Numba. Where those have changed, a kernel is a plain
`numba.njit` function without a cache: slower to start, with the same results.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from hetnet_des.support.compiled.stopwatch import working_time_s as working_time_s

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call. Division follows IEEE rules, as in NumPy."""
    return _jitted(function)


def compiled_in_place(function: Function) -> Function:
    """The same, for a function that makes no array and returns none.

    It then need not count references to its arrays, which can take longer than a small loop does.
    """
    return _jitted(function, _nrt=False)


def compiled_search(function: Function) -> Function:
    """The same again, for a large kernel whose loops are short, or branch at every step.

    Unrolling and vectorizing those would take two fifths of LLVM's time, and gain nothing.
    """
    return _jitted(function, is_scalar=True, _nrt=False)


def inlined(function: Function) -> Function:
    """One that is copied into each compiled caller, and so is compiled anew for each call there."""
    return _jitted(function, inline="always")


def _jitted(function: Function, is_scalar: bool = False, **options: object) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    plain = numba.njit(error_model="numpy")
    try:
        from hetnet_des.support.compiled.linking import Kernel

        return cast(Function, Kernel(function, options, is_scalar, plain))
    except Exception:
        return cast(Function, plain(function))


def has_cache(function: Any) -> bool:
    """Whether there is a folder in which this compiled function can be kept."""
    try:
        return bool(function.stats.cache_path)
    except Exception:
        return False


def formula(function: Function) -> Function:
    """A function of numbers or arrays that both Python and compiled code can call."""
    jitable = numba.extending.register_jitable(error_model="numpy", no_cfunc_wrapper=True)
    return cast(Function, jitable(function))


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
