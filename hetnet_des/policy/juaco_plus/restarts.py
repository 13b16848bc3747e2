"""Starts that lead out of Algorithm 2's local optima, for one association.

Those have two causes. A task's cost is concave in its work at a small cell, so Algorithm 2 seldom
changes which tasks use the cell's CPU. And of two users who disturb each other, either may be the
one to keep quiet. So each of those choices is turned round.
"""

from collections.abc import Iterator

import numpy as np

from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco.allocation.small_cell_cpu import proportional_clocks
from hetnet_des.support.arrays import Floats

_MOST_TASKS = 6  # of one job, the largest, that are turned round singly


def starts_around(best: Iterate, user: int) -> Iterator[Iterate]:
    """With this user of a small cell silent, at full power, or with other tasks at the cell."""
    for power_w, weight in _changes(best, user):
        cell_hz = proportional_clocks(best.snapshot, best.station, weight)
        yield Iterate.at_powers(best.snapshot, best.station, power_w, cell_hz)


def _changes(best: Iterate, user: int) -> Iterator[tuple[Floats, Floats]]:
    """(N,) powers and (N, K) weights for the cells' clocks."""
    snapshot, power_w, cell_hz = best.snapshot, best.links["power_w"], best.links.used_cell_hz
    is_user, cycles = np.arange(len(power_w)) == user, snapshot.cycles[user]
    loud_w = np.where(is_user, snapshot.max_power_w, power_w)
    yield power_w * ~is_user, cell_hz * ~is_user[:, None]
    yield loud_w, cell_hz
    if not np.isnan(best.links["shared_cell_hz"][user]):
        return
    has_clock, in_cell = cell_hz[user] > 0, cell_hz[best.station == best.station[user]]
    usual_hz = in_cell[in_cell > 0].mean() if in_cell.any() else 1.0
    largest = np.argsort(-cycles, kind="stable")[: min(_MOST_TASKS, np.count_nonzero(cycles))]
    singles = np.arange(len(cycles)) == largest[:, None]
    for uses_cell in np.unique([cycles > 0, cycles < 0, *singles, *(singles ^ has_clock)], axis=0):
        if (uses_cell != has_clock).any():
            weight = cell_hz.copy()
            weight[user] = uses_cell * np.where(has_clock, cell_hz[user], usual_hz)
            yield power_w if power_w[user] else loud_w, weight
