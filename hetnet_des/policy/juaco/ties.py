"""Choices between values that differ only by rounding, which are made by rule instead.

A user stays where it is, or else the lower index wins.
"""

import numpy as np

from hetnet_des.support.arrays import Floats, Ints

TIE = 1e-9  # values this close, as a share of their size, count as equal


def first_largest(values: Floats) -> Ints:
    """For each row of values that are not negative, the first column that ties with the largest."""
    return np.asarray((values >= values.max(axis=1, keepdims=True) * (1 - TIE)).argmax(axis=1))


def rising_order(values: Floats, typical: float) -> Ints:
    """The indices that sort the values. Those within `TIE` of a typical size keep their order."""
    order = np.argsort(values, kind="stable")
    rising = values[order]
    rank = np.zeros(len(values), np.int64)
    rank[order[1:]] = np.cumsum(rising[1:] > rising[:-1] + TIE * typical)
    return np.argsort(rank, kind="stable")
