"""Branch and bound over the interference that each small cell hears.

A box gives each cell a range for h, its noise and interference in units of its noise floor.
`network_dual` bounds the energy of the plans in a box, the more tightly the narrower it is. The
least bound over boxes that cover every plan is a bound on problem (14).
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hetnet_des.policy.lower_bound.network_dual import (
    HIGH,
    LOW,
    Network,
    Schedule,
    ascend,
    caused_by,
    chord_errors_j,
    parts,
)
from hetnet_des.policy.lower_bound.table import ALLOWED, SPENT, Table
from hetnet_des.support.arrays import Floats, ratio

CLOSE_ENOUGH = 2e-4  # the search ends when it has less than this share of the bound to gain

# Schedules of the ascent: from a parent's multipliers, for a box that is not worth cutting, and for
# one that is then stuck at a kink
_QUICK = Schedule(steps=25, stride=0.03, momentum=0.9, decay=0.95)
_RESUMED = Schedule(steps=200, stride=0.003, momentum=0.95, decay=0.98)
_SHAKEN = Schedule(steps=150, stride=0.02, momentum=0.5, decay=0.98, plain_subgradient=True)
_STALLED = CLOSE_ENOUGH / 10  # the search ends if that gains less than this share

# Where a range is cut
_END_SHARE, _REST = 0.1, 0.9  # the likely h is kept this far from either end, in logarithms
_HEADROOM = 1.5  # the cut is at the geometric mean, or at this many times the likely h if less
_WIDEST = 8  # and at most this many times the low end


class _Box(NamedTuple):
    """The plans in which each station's h lies in a range. Boxes sort by their bounds."""

    bound_j: float
    number: int
    """Breaks ties, so that the arrays are never compared."""
    heard: Floats
    """(2, S) The ends of the ranges."""
    multipliers: Floats
    """The best that were found."""
    caused: Floats
    """(S,) The h − 1 that the stations' choices caused near those multipliers."""


def branched_j(
    table: Table,
    network: Network,
    heard: Floats,
    multipliers: Floats,
    span_j: tuple[float, float],
    is_hasty: bool,
) -> float:
    """Split the box of least bound until that stops paying. The boxes always cover every plan.

    `heard` (2, S) is the first box. `span_j` is a bound that is known, and one that is enough.
    """
    numbers, (known_j, goal_j) = itertools.count(), span_j

    def bounded(parent: _Box, heard: Floats, schedule: Schedule) -> _Box:
        multipliers = parent.multipliers.copy()
        # Each end starts with the ω that the parent had at that h.
        clock_j, (low, high) = parts(multipliers, *heard.shape)[3], parent.heard
        clock_j[:] = clock_j[LOW] + ratio(heard - low, high - low) * (clock_j[HIGH] - clock_j[LOW])
        schedule = schedule._replace(is_hasty=is_hasty and not schedule.plain_subgradient)
        value_j, sent_j = ascend(table, network, heard, multipliers, schedule, goal_j)
        caused = caused_by(network, sent_j)[1].sum(axis=0)
        return _Box(max(parent.bound_j, value_j), next(numbers), heard, multipliers, caused)

    boxes = [bounded(_Box(known_j, 0, heard, multipliers, heard[LOW] - 1), heard, _QUICK)]
    while table.effort[SPENT] < table.effort[ALLOWED] and boxes[0].bound_j < goal_j:
        box = heapq.heappop(boxes)
        halves = _halves(table, network, box)
        for half in halves:
            heapq.heappush(boxes, bounded(box, half, _QUICK))
        if not halves:
            again = bounded(box, box.heard, _RESUMED)
            if again.bound_j <= box.bound_j * (1 + _STALLED):
                again = bounded(again, box.heard, _SHAKEN)
            heapq.heappush(boxes, again)
            if again.bound_j <= box.bound_j * (1 + _STALLED):
                break
    return boxes[0].bound_j


def _halves(table: Table, network: Network, box: _Box) -> list[Floats]:
    """The box, cut at the cell whose range hides the most cost. Nothing if all hide little."""
    low, high = box.heard
    likely = np.clip(1 + box.caused, low**_REST * high**_END_SHARE, low**_END_SHARE * high**_REST)
    errors_j = chord_errors_j(table, network, box.heard, box.multipliers, likely)
    if not errors_j.sum() > CLOSE_ENOUGH * box.bound_j:
        return []
    cell = errors_j.argmax()
    upper, lower = box.heard.copy(), box.heard.copy()
    cut = min(math.sqrt(low[cell] * high[cell]), _HEADROOM * likely[cell], _WIDEST * low[cell])
    upper[LOW, cell] = lower[HIGH, cell] = cut
    return [upper, lower]
