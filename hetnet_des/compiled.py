"""Numba compilation, cached on disk where that is possible.

Numba notices changes only in a function's own file. After editing a compiled function that another
module's compiled code calls, delete that module's `__pycache__`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call. Division follows IEEE rules, as in NumPy."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # neither the package folder nor the user's cache can be written
        return cast(Function, numba.njit(error_model="numpy")(function))
