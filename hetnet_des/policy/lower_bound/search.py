"""Branch and bound over the interference that each small cell hears.

A box gives each cell a range for h, its noise and interference in units of its noise floor.
`network_dual` bounds the energy of the plans in a box, the more tightly the narrower it is. The
least bound over boxes that cover every plan is a bound on problem (14).

Many cells make too many boxes. One range can then be made narrow for all plans at once, by counting
each user's power only up to a cap.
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
    parts,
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
from hetnet_des.support.linear import dot

EFFORT = 200_000_000  # in table look-ups
_FOR_CROWDS, _FOR_CLOCKS = 6, 12  # times as much; the second with a price on the cells' clocks
MAX_BRANCHED_CELLS = 16  # with more, the effort cannot narrow enough ranges to matter
MAX_UNCAPPED_CELLS = 8  # with more, capped powers give a better start than branching finds soon
CROWD = 100  # with more users, silent ones are not told apart, and the effort grows
CLOSE_ENOUGH = 2e-4  # the search ends when it has less than this share of the bound to gain

# Schedules of the ascent: from the first guess, to convergence, and from a parent box's multipliers
_EXPLORING = Schedule(steps=400, stride=0.02, momentum=0.5, decay=0.985, plain_subgradient=True)
_THOROUGH = Schedule(steps=1000, stride=0.003, momentum=0.95, decay=0.98)
_QUICK = Schedule(steps=25, stride=0.03, momentum=0.9, decay=0.95)
_RESUMED = _THOROUGH._replace(steps=200)  # for a box that is not worth cutting
_AS_THEY_ARE = _QUICK._replace(steps=0)
_STALLED = CLOSE_ENOUGH / 10  # the search ends if that gains less than this share

# Capped powers
_CAPS = np.array([0, 0.7, 1.4, 3])  # as multiples of what each user has lately been sending
_CAP_ROUNDS = 24
_CAP_MEMORY = 0.85  # the share of that mean which a round keeps
_CAPPED = Schedule(steps=15, stride=0.02, momentum=0.5, decay=1.0, plain_subgradient=True)

# A price on the small cells' clocks makes the table many times dearer to fill.
_CLOCKS_MATTER = 3e-3  # it is set if their CPUs save more than this share of the bound
_CELL_UNIT = 0.06  # the least ω, as a share of a mean user's cost
_PRICING = Schedule(steps=150, stride=0.02, momentum=0.5, decay=0.98, plain_subgradient=True)

# Where a range is cut
_END_SHARE, _REST = 0.1, 0.9  # the likely h is kept this far from either end, in logarithms
_HEADROOM = 1.5  # the cut is at the geometric mean, or at this many times the likely h if less
_WIDEST = 8  # and at most this many times the low end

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
    """The best that were found."""
    caused: Floats
    """(S,) The h − 1 that the stations' choices caused near those multipliers."""


def lower_bound_j(snapshot: Snapshot, plan: Plan | None = None) -> float:
    """No plan that has every user on time spends less. Infinite if there is provably no such plan.

    A `plan` of that kind only lets the search stop once it is close to that plan's energy.
    """
    known = None if plan is None else evaluate(snapshot, plan)
    known_j = known.score.energy_j if known and not known.violations else math.inf
    if is_likely(snapshot) and snapshot.load and snapshot.load.shares_bands:
        # Its share of the band is then not the association's, so each is granted the whole.
        snapshot = replace(snapshot, bandwidth_hz=snapshot.bandwidth_hz * snapshot.user_count)
    return _search(snapshot, tabulate(snapshot), known_j)


def simple_bound_j(snapshot: Snapshot) -> float:
    """The bound without co-channel interference, server time and (14c)."""
    table = tabulate(snapshot, interference=False)
    for name in ("cell_s_per_cycle", "macro_s_per_cycle", "backhaul_s_per_bit"):
        table.pairs[name] = 0
    table.pairs["cpu_hz"] = np.inf
    return _search(snapshot, table, math.inf)


def _search(snapshot: Snapshot, table: Table, known_j: float) -> float:
    """The best of the bounds without interference, with capped powers and with branching."""
    alone_j = _alone_j(snapshot, table)
    if not np.isfinite(alone_j.min(axis=0)).all():
        return math.inf
    table.effort[ALLOWED] = table.effort[SPENT] + EFFORT
    ceiling_j = float(most_energy_j(snapshot).sum())
    goal_j = min(known_j * (1 - CLOSE_ENOUGH), _GOAL_IN_CEILINGS * ceiling_j)
    network, heard = _network(snapshot, table, alone_j)
    least_j, multipliers = _without_interference(snapshot, table, network, goal_j)
    is_priced = table.stations["cell_unit_j"].any()
    effort = EFFORT * (_FOR_CLOCKS if is_priced else _FOR_CROWDS if network.is_crowded else 1)
    cells = snapshot.station_count - 1 if network.inr_per_j.any() else 0
    if cells > MAX_UNCAPPED_CELLS and least_j < goal_j:
        table.effort[ALLOWED] = table.effort[SPENT] + effort
        least_j = max(least_j, _with_capped_powers(table, network, multipliers, goal_j))
    if 0 < cells <= MAX_BRANCHED_CELLS:
        table.effort[ALLOWED] = table.effort[SPENT] + effort
        first = _Box(least_j, 0, heard, multipliers, np.zeros(snapshot.station_count))
        least_j = _branched(table, network, first, goal_j, is_hasty=effort > EFFORT)
    return math.inf if least_j > ceiling_j else least_j * (1 - _SAFETY)


def _without_interference(
    snapshot: Snapshot, table: Table, network: Network, goal_j: float
) -> tuple[float, Floats]:
    """A bound for every box, and its multipliers. Decides whether the table is to price (14d).

    That and (14c) come last, as effort may run out.
    """
    quiet = table._replace(stations=np.zeros_like(table.stations))
    heard, alone_j = np.ones((2, snapshot.station_count)), network.least_j.min(axis=0)
    best_j = float(alone_j.sum())
    multipliers = np.append(np.minimum(alone_j, network.most_user_j), np.zeros(1 + 2 * heard.size))

    def improve(schedule: Schedule, within_cpu: bool) -> float:
        if table.effort[SPENT] >= table.effort[ALLOWED]:
            return best_j
        priced = network._replace(within_cpu=within_cpu)
        return max(best_j, ascend(quiet, priced, heard, multipliers, schedule, goal_j)[0])

    best_j = improve(_EXPLORING, False)
    best_j = improve(_THOROUGH, False)
    if np.isfinite(table.pairs["cpu_hz"]).all() and _reserves_clocks(snapshot):
        without_cells = snapshot.server_hz * (np.arange(snapshot.station_count) == MACRO)
        macro_only = tabulate(replace(snapshot, server_hz=without_cells), interference=False)
        rough = network._replace(within_cpu=False)
        most_j, _ = ascend(macro_only, rough, heard, multipliers, _AS_THEY_ARE, goal_j)
        if most_j > best_j * (1 + _CLOCKS_MATTER):
            for stations in (table.stations, quiet.stations):
                stations["cell_unit_j"][1:] = _CELL_UNIT * alone_j.mean()
            best_j = improve(_PRICING, False)
    return improve(_THOROUGH, True), multipliers


def _reserves_clocks(snapshot: Snapshot) -> bool:
    """Whether (14d) applies."""
    return snapshot.contention is None or snapshot.contention.scheduling == "reserved"


def _with_capped_powers(table: Table, network: Network, first: Floats, goal_j: float) -> float:
    """One bound for all plans. Each round sets the caps by what users have lately been sending."""
    stations, knots = network.inr_per_j.shape[1], len(_CAPS)
    user_j, place_j, _, clock_j = parts(first, 2, stations)
    by_knot = np.zeros(knots * stations), np.tile(clock_j[LOW], knots)
    multipliers = np.concatenate([user_j, place_j, *by_knot])
    mean_j = ascend(table, network, np.ones((2, stations)), first, _AS_THEY_ARE, goal_j)[1]
    best_j = 0.0
    for left in range(_CAP_ROUNDS, 0, -1):
        total_j, caused = _caused(network, mean_j)
        capped = network._replace(
            inr_per_j=np.minimum(ratio(caused, total_j[:, None]), network.inr_per_j),
            counted_j=_CAPS[:, None] * total_j,
        )
        heard = 1 + _CAPS[:, None] * caused.sum(axis=0) * (1 + _SAFETY)
        schedule = _CAPPED._replace(stride=_CAPPED.stride * left / _CAP_ROUNDS)
        value_j, sent_j = ascend(table, capped, heard, multipliers, schedule, goal_j)
        best_j = max(best_j, value_j)
        if best_j >= goal_j or table.effort[SPENT] >= table.effort[ALLOWED]:
            break
        mean_j += (1 - _CAP_MEMORY) * (sent_j - mean_j)
    return best_j


def _caused(network: Network, sent_j: Floats) -> tuple[Floats, Floats]:
    """From (N, S) each user's z at each station: (N,) its z at cells, and (N, S) the h it adds."""
    total_j = sent_j[:, 1:].sum(axis=1)
    caused = network.inr_per_j * np.maximum(total_j[:, None] - sent_j, 0)
    return total_j, caused


def _branched(table: Table, network: Network, first: _Box, goal_j: float, is_hasty: bool) -> float:
    """Split the box of least bound until that stops paying. The boxes always cover every plan."""
    numbers = itertools.count()

    def bounded(parent: _Box, heard: Floats, schedule: Schedule) -> _Box:
        multipliers = parent.multipliers.copy()
        # Each end starts with the ω that the parent had at that h.
        clock_j, (low, high) = parts(multipliers, *heard.shape)[3], parent.heard
        clock_j[:] = clock_j[LOW] + ratio(heard - low, high - low) * (clock_j[HIGH] - clock_j[LOW])
        schedule = schedule._replace(is_hasty=is_hasty and not schedule.plain_subgradient)
        value_j, sent_j = ascend(table, network, heard, multipliers, schedule, goal_j)
        caused = _caused(network, sent_j)[1].sum(axis=0)
        return _Box(max(parent.bound_j, value_j), next(numbers), heard, multipliers, caused)

    boxes = [bounded(first, first.heard, _QUICK)]
    while table.effort[SPENT] < table.effort[ALLOWED] and boxes[0].bound_j < goal_j:
        box = heapq.heappop(boxes)
        halves = _halves(table, network, box)
        for half in halves:
            heapq.heappush(boxes, bounded(box, half, _QUICK))
        if not halves:
            again = bounded(box, box.heard, _RESUMED)
            if again.bound_j <= box.bound_j * (1 + _STALLED):  # it may be stuck at a kink
                again = bounded(again, box.heard, _PRICING)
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


def _alone_j(snapshot: Snapshot, table: Table) -> Floats:
    """(S, N) Each user's least cost with each station to itself; infinite where it may not be."""
    queries = np.zeros(snapshot.user_count, QUERY)
    queries["load"] = queries["weight"] = 1
    queries["most_radio_j"] = queries["tighten_below_j"] = np.inf
    pinned, cost_j = snapshot.pinned_station, np.full(snapshot.gain.T.shape, np.inf)
    for station in range(snapshot.station_count):
        users = np.flatnonzero((pinned == NO_STATION) | (pinned == station))
        queries["station"] = station
        look_up(table, queries, users)
        cost_j[station, users] = queries["cost_j"][users]
        queries["tighten_below_j"] = cost_j.min(axis=0)
    return cost_j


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
    is_crowded, most_user_j = snapshot.user_count > CROWD, np.full(snapshot.user_count, np.inf)
    if is_crowded:  # a user who would send nothing then drops out of every station's search
        silent = replace(snapshot, max_power_w=np.zeros(snapshot.user_count))
        most_user_j = _alone_j(silent, tabulate(silent, interference=False)).min(axis=0)
    network = Network(
        pinned_station=snapshot.pinned_station.copy(),
        inr_per_j=ratio(inr_per_w * snapshot.amplifier_efficiency[:, None], deadline_s[:, None]),
        counted_j=np.repeat([[0], [np.inf]], snapshot.user_count, axis=1),
        most_radio_j=power_w * deadline_s / snapshot.amplifier_efficiency,
        least_j=alone_j,
        scale_j=(alone_j.min(axis=0) + alone_j.min(axis=0).mean()) / 2,
        most_user_j=most_user_j * (1 - CLOSE_ENOUGH),
        is_crowded=is_crowded,
        within_cpu=True,
    )
    return network, np.stack([np.ones(snapshot.station_count), 1 + dot(power_w, inr_per_w)])
