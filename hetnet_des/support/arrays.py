"""Array types, and a few small operations that every layer needs."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Record = TypeVar("Record")


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only array of the values. One that is already read-only is not copied."""
    if isinstance(values, np.ndarray) and values.dtype == dtype and not values.flags.writeable:
        return values
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array


def amended(record: Record, **changes: Any) -> Record:
    """`dataclasses.replace` without the conversions and checks, for values that need none."""
    copy = object.__new__(type(record))
    vars(copy).update(vars(record), **changes)
    return copy


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def ratio(amount: ArrayLike, per: ArrayLike) -> Floats:
    """amount / per, where a zero amount gives 0, and any other over 0 gives infinity."""
    return np.where(amount, np.divide(amount, per), 0.0)


def largest_columns(values: Floats, count: int) -> Ints:
    """(rows, count) Where each row's largest values are, in rising order of column.

    Of equal values the first count. Shorter rows give all their columns.
    """
    if values.shape[1] <= count:
        return np.arange(values.shape[1])[None].repeat(len(values), axis=0)
    least = np.partition(values, -count, axis=1)[:, [-count]]
    is_kept = values >= least
    for row in np.flatnonzero(is_kept.sum(axis=1) > count):
        surplus = is_kept[row].sum() - count
        is_kept[row, np.flatnonzero(values[row] == least[row])[-surplus:]] = False
    return np.asarray(np.flatnonzero(is_kept).reshape(-1, count) % values.shape[1])


def looped(x: Floats | float, xs: Floats, ys: Floats) -> Floats:
    """`np.interp` on a running total from (0, 0), which goes on in the same way after its end."""
    laps, within = np.divmod(x, xs[-1])
    return np.asarray(laps * ys[-1] + np.interp(within, xs, ys))
