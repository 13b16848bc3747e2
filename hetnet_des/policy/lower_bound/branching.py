"""Branch and bound over the interference that each small cell hears.

A box gives each cell a range for h, its noise and interference in units of its noise floor.
`network_dual` bounds the energy of the plans in a box, the more tightly the narrower it is. The
least bound over boxes that cover every plan is a bound on problem (14).

The Lagrangian lets a station mix several sets of users. Among few users that can hide much, so
there a box is also split by the station of one user.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model.snapshot import NO_STATION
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
from hetnet_des.support.arrays import Floats, Ints, ratio

CLOSE_ENOUGH = 2e-4  # the search ends when it has less than this share of the bound to gain

_BOXES_PER_USER = 250  # in a small network a box takes time, but next to none of the effort

# Schedules of the ascent: from a parent's multipliers, for a box that is not worth cutting, and for
# one that is then stuck at a kink
_QUICK = Schedule(steps=25, stride=0.03, momentum=0.9, decay=0.95)
_RESUMED = Schedule(steps=200, stride=0.003, momentum=0.95, decay=0.98)
_SHAKEN = Schedule(steps=150, stride=0.02, momentum=0.5, decay=0.98, plain_subgradient=True)
_STALLED = CLOSE_ENOUGH / 10  # the search ends if that gains less than this share

# Splitting by a user's station
FEW_USERS = 12
_WIDE = 0.005  # it comes first, unless the ranges hide more than this share of the bound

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
    pinned_station: Ints
    """(N,) Where its plans have each user, or -1."""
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

    def bounded(parent: _Box, box: _Box, schedule: Schedule) -> _Box:
        multipliers, heard = parent.multipliers.copy(), box.heard
        # Each end starts with the ω that the parent had at that h.
        clock_j, (low, high) = parts(multipliers, *heard.shape)[3], parent.heard
        clock_j[:] = clock_j[LOW] + ratio(heard - low, high - low) * (clock_j[HIGH] - clock_j[LOW])
        schedule = schedule._replace(is_hasty=is_hasty and not schedule.plain_subgradient)
        value_j, sent_j = ascend(table, _within(network, box), heard, multipliers, schedule, goal_j)
        return box._replace(
            bound_j=max(parent.bound_j, value_j),
            number=next(numbers),
            multipliers=multipliers,
            caused=caused_by(network, sent_j)[1].sum(axis=0),
        )

    box = _Box(known_j, 0, heard, network.pinned_station, multipliers, heard[LOW] - 1)
    boxes = [bounded(box, box, _QUICK)]
    for _ in range(_BOXES_PER_USER * len(network.pinned_station)):
        if table.effort[SPENT] >= table.effort[ALLOWED] or boxes[0].bound_j >= goal_j:
            break
        box = heapq.heappop(boxes)
        pieces = _pieces(table, _within(network, box), box)
        for piece in pieces:
            heapq.heappush(boxes, bounded(box, piece, _QUICK))
        if not pieces:
            again = bounded(box, box, _RESUMED)
            if again.bound_j <= box.bound_j * (1 + _STALLED):
                again = bounded(again, box, _SHAKEN)
            heapq.heappush(boxes, again)
            if again.bound_j <= box.bound_j * (1 + _STALLED):
                break
    return boxes[0].bound_j


def _within(network: Network, box: _Box) -> Network:
    """With the box's users pinned."""
    pinned = box.pinned_station
    if pinned is network.pinned_station:
        return network
    may_be = (pinned == NO_STATION) | (pinned == np.arange(len(network.least_j))[:, None])
    return network._replace(
        pinned_station=pinned, least_j=np.where(may_be, network.least_j, np.inf)
    )


def _pieces(table: Table, network: Network, box: _Box) -> list[_Box]:
    """The box, cut at the cell whose range hides the most cost, or by the dearest user's station.

    Nothing if there is little left to gain.
    """
    low, high = box.heard
    likely = np.clip(1 + box.caused, low**_REST * high**_END_SHARE, low**_END_SHARE * high**_REST)
    errors_j = chord_errors_j(table, network, box.heard, box.multipliers, likely)
    is_free = box.pinned_station == NO_STATION
    may_pin = is_free.any() and len(is_free) <= FEW_USERS
    if may_pin and not errors_j.sum() > _WIDE * box.bound_j:
        user = np.where(is_free, box.multipliers[: len(is_free)], -1).argmax()
        is_user, stations = np.arange(len(is_free)) == user, range(len(low))
        return [
            box._replace(pinned_station=np.where(is_user, j, box.pinned_station)) for j in stations
        ]
    if not errors_j.sum() > CLOSE_ENOUGH * box.bound_j:
        return []
    cell = errors_j.argmax()
    upper, lower = box.heard.copy(), box.heard.copy()
    cut = min(math.sqrt(low[cell] * high[cell]), _HEADROOM * likely[cell], _WIDEST * low[cell])
    upper[LOW, cell] = lower[HIGH, cell] = cut
    return [box._replace(heard=upper), box._replace(heard=lower)]
