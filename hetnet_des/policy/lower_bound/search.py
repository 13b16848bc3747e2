"""Branch and bound over the interference that each small cell hears.

A box gives each cell a range for h, its noise and interference in units of its noise floor.
`network_dual` bounds the energy of the plans in a box, the more tightly the narrower it is. The
least bound over boxes that cover every plan is a bound on problem (14).
"""

import heapq
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.evaluation import evaluate
from hetnet_des.model.plan import Plan
from hetnet_des.model.sharers import is_likely
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.policy.lower_bound.network_dual import (
    HIGH,
    LOW,
    Network,
    Schedule,
    ascend,
    chord_errors_j,
)
from hetnet_des.policy.lower_bound.table import (
    ALLOWED,
    QUERY,
    SPENT,
    Table,
    look_up,
    most_energy_j,
    tabulate,
)
from hetnet_des.support.arrays import Floats, ratio
from hetnet_des.support.errors import InputError
from hetnet_des.support.linear import dot

EFFORT = 200_000_000  # in table look-ups
MAX_BRANCHED_CELLS = 16  # with more, the effort cannot narrow enough ranges to matter
CLOSE_ENOUGH = 2e-4  # the search ends when it has less than this share of the bound to gain

# Schedules of the ascent: from the first guess, to convergence, and from a parent box's multipliers
_EXPLORING = Schedule(steps=300, stride=0.005, momentum=0.5, decay=0.985, plain_subgradient=True)
_THOROUGH = Schedule(steps=1000, stride=0.003, momentum=0.95, decay=0.98)
_QUICK = Schedule(steps=25, stride=0.03, momentum=0.9, decay=0.95)
_RESUMED = _THOROUGH._replace(steps=200)  # for a box that is not worth cutting
_STALLED = CLOSE_ENOUGH / 10  # the search ends if that gains less than this share

# Where a range is cut
_END_SHARE, _REST = 0.1, 0.9  # the likely h is kept this far from either end, in logarithms
_HEADROOM = 1.5  # the cut is at the geometric mean, or at this many times the likely h if less

_GOAL_IN_CEILINGS = 2  # a bound this far above the most that a plan can spend need rise no further
_SAFETY = 10 * TOLERANCE  # the share that is taken off the result, for rounding


class _Box(NamedTuple):
    """The plans in which each station's h lies in a range. Boxes sort by their bounds."""

    bound_j: float
    number: int
    """Breaks ties, so that the arrays are never compared."""
    heard: Floats
    """(2, S) The ends of the ranges."""
    multipliers: Floats
    """(N + S,) The best that were found."""
    caused: Floats
    """(S,) The h − 1 that the stations' choices caused near those multipliers."""


def lower_bound_j(snapshot: Snapshot, plan: Plan | None = None) -> float:
    """No plan that has every user on time spends less. Infinite if there is provably no such plan.

    A `plan` of that kind only lets the search stop once it is close to that plan's energy.
    Raises `InputError` for jobs that are not chains of divisible tasks.
    """
    if snapshot.has_graphs:
        raise InputError(
            "the lower bound is proved only for chains of divisible tasks without results, and "
            "this snapshot has other jobs."
        )
    known = None if plan is None else evaluate(snapshot, plan)
    known_j = known.score.energy_j if known and not known.violations else math.inf
    if is_likely(snapshot) and snapshot.load and snapshot.load.shares_bands:
        # Its share of the band is then not the association's, so each is granted the whole.
        snapshot = replace(snapshot, bandwidth_hz=snapshot.bandwidth_hz * snapshot.user_count)
    branched = snapshot.station_count - 1 <= MAX_BRANCHED_CELLS
    return _search(snapshot, tabulate(snapshot, interference=branched), known_j)


def simple_bound_j(snapshot: Snapshot) -> float:
    """The bound without co-channel interference, server time and (14c)."""
    table = tabulate(snapshot, interference=False)
    for name in ("cell_s_per_cycle", "macro_s_per_cycle", "backhaul_s_per_bit"):
        table.pairs[name] = 0
    table.pairs["cpu_hz"] = np.inf
    return _search(snapshot, table, math.inf)


def _search(snapshot: Snapshot, table: Table, known_j: float) -> float:
    """Split the box of least bound until that stops paying. The boxes always cover every plan."""
    alone_j = _alone_j(snapshot, table)
    if not np.isfinite(alone_j).all():
        return math.inf
    table.effort[ALLOWED] = table.effort[SPENT] + EFFORT
    ceiling_j = float(most_energy_j(snapshot).sum())
    goal_j = min(known_j * (1 - CLOSE_ENOUGH), _GOAL_IN_CEILINGS * ceiling_j)
    network, heard = _network(snapshot, table, alone_j)
    numbers = itertools.count()

    def bounded(parent: _Box, heard: Floats, schedule: Schedule) -> _Box:
        multipliers = parent.multipliers.copy()
        value_j, caused = ascend(table, network, heard, multipliers, schedule, goal_j)
        return _Box(max(parent.bound_j, value_j), next(numbers), heard, multipliers, caused)

    quiet_j, multipliers = _without_interference(table, network, alone_j, goal_j)
    boxes = [_Box(quiet_j, next(numbers), heard, multipliers, np.zeros(snapshot.station_count))]
    if network.inr_per_j.any() and table.effort[SPENT] < table.effort[ALLOWED]:
        boxes = [bounded(boxes[0], heard, _QUICK)]
        while table.effort[SPENT] < table.effort[ALLOWED] and boxes[0].bound_j < goal_j:
            box = heapq.heappop(boxes)
            halves = _halves(table, network, box)
            for half in halves:
                heapq.heappush(boxes, bounded(box, half, _QUICK))
            if not halves:
                again = bounded(box, box.heard, _RESUMED)
                heapq.heappush(boxes, again)
                if again.bound_j <= box.bound_j * (1 + _STALLED):
                    break
    least_j = boxes[0].bound_j
    return math.inf if least_j > ceiling_j else least_j * (1 - _SAFETY)


def _without_interference(
    table: Table, network: Network, alone_j: Floats, goal_j: float
) -> tuple[float, Floats]:
    """A bound for every box, and its multipliers. (14c) comes last, as effort may run out."""
    table = table._replace(stations=np.zeros_like(table.stations))
    heard = np.ones((2, len(table.stations)))
    best_j, multipliers = float(alone_j.sum()), np.append(alone_j, np.zeros(len(table.stations)))
    for schedule, within_cpu in ((_EXPLORING, False), (_THOROUGH, False), (_THOROUGH, True)):
        if table.effort[SPENT] < table.effort[ALLOWED]:
            network = network._replace(within_cpu=within_cpu)
            best_j = max(best_j, ascend(table, network, heard, multipliers, schedule, goal_j)[0])
    return best_j, multipliers


def _halves(table: Table, network: Network, box: _Box) -> list[Floats]:
    """The box, cut at the cell whose range hides the most cost. Nothing if all hide little."""
    low, high = box.heard
    likely = np.clip(1 + box.caused, low**_REST * high**_END_SHARE, low**_END_SHARE * high**_REST)
    errors_j = chord_errors_j(table, network, box.heard, box.multipliers, likely)
    if not errors_j.sum() > CLOSE_ENOUGH * box.bound_j:
        return []
    cell = errors_j.argmax()
    upper, lower = box.heard.copy(), box.heard.copy()
    cut = min(math.sqrt(low[cell] * high[cell]), _HEADROOM * likely[cell])
    upper[LOW, cell] = lower[HIGH, cell] = cut
    return [upper, lower]


def _alone_j(snapshot: Snapshot, table: Table) -> Floats:
    """(N,) Each user's least cost with a station to itself."""
    queries = np.zeros(snapshot.user_count, QUERY)
    queries["load"] = queries["weight"] = 1
    queries["most_radio_j"] = queries["tighten_below_j"] = np.inf
    pinned = snapshot.pinned_station
    for station in range(snapshot.station_count):
        users = np.flatnonzero((pinned == NO_STATION) | (pinned == station))
        queries["station"] = station
        look_up(table, queries, users)
        queries["tighten_below_j"][users] = np.minimum(
            queries["tighten_below_j"], queries["cost_j"]
        )[users]
    return queries["tighten_below_j"].copy()


def _network(snapshot: Snapshot, table: Table, alone_j: Floats) -> tuple[Network, Floats]:
    """The network, and the first box: (2, S) the least and the most that each station can hear.

    h runs from 1, in silence, to 1 + Σ g P_max over all users that could be at another small cell.
    """
    sending = snapshot.bits.any(axis=1) & (snapshot.pinned_station != MACRO)
    inr_per_w = snapshot.gain / equations.noise_floor_w(snapshot) * sending[:, None]
    inr_per_w *= table.stations["top_level"] > 0
    inr_per_w[snapshot.pinned_station[:, None] == np.arange(snapshot.station_count)] = 0
    deadline_s = snapshot.deadline_s * (1 + TOLERANCE)
    power_w = snapshot.max_power_w * (1 + TOLERANCE)
    network = Network(
        pinned_station=snapshot.pinned_station.copy(),
        inr_per_j=ratio(inr_per_w * snapshot.amplifier_efficiency[:, None], deadline_s[:, None]),
        most_radio_j=power_w * deadline_s / snapshot.amplifier_efficiency,
        scale_j=(alone_j + alone_j.mean()) / 2,
        last_load=np.zeros(snapshot.station_count, np.int64),
        within_cpu=True,
    )
    return network, np.stack([np.ones(snapshot.station_count), 1 + dot(power_w, inr_per_w)])
