"""Branch and bound over the interference that each small cell hears."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.evaluation import evaluate
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.policy.lower_bound.network_dual import Network, Pace, ascend, chord_errors_j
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

EFFORT = 200_000_000  # in table look-ups
MAX_BRANCHED_CELLS = 16  # with more, the effort cannot narrow enough ranges to matter
CLOSE_ENOUGH = 2e-4  # the search ends when it has less than this share of the bound to gain

_ROAMING = Pace(steps=300, stride=0.005, memory=0.5, braking=0.985, roaming=True)
_THOROUGH = Pace(steps=1000, stride=0.003, memory=0.95, braking=0.98)
_QUICK = Pace(steps=25, stride=0.03, memory=0.9, braking=0.95)


class _Box(NamedTuple):
    """The plans in which each station hears between `heard[0]` and `heard[1]` noise floors."""

    bound_j: float
    number: int
    heard: Floats
    prices: Floats
    caused: Floats


def lower_bound_j(snapshot: Snapshot, plan: Plan | None = None) -> float:
    """No plan that has every user on time spends less. Infinite if there is provably no such plan.

    A `plan` of that kind only lets the search stop once it is close to that plan's energy.
    """
    known = None if plan is None else evaluate(snapshot, plan)
    known_j = known.score.energy_j if known and not known.violations else math.inf
    branched = snapshot.station_count - 1 <= MAX_BRANCHED_CELLS
    return _search(snapshot, tabulate(snapshot, interference=branched), known_j)


def simple_bound_j(snapshot: Snapshot) -> float:
    """The bound without co-channel interference, server time and (14c)."""
    table = tabulate(snapshot, interference=False)
    for name in ("cell_s_per_cycle", "macro_s_per_cycle", "backhaul_s_per_bit"):
        table.cases[name] = 0
    table.cases["cpu_hz"] = np.inf
    return _search(snapshot, table, math.inf)


def _search(snapshot: Snapshot, table: Table, known_j: float) -> float:
    """Split the box of least bound until that stops paying. The boxes always cover every plan."""
    alone_j = _alone_j(snapshot, table)
    if not np.isfinite(alone_j).all():
        return math.inf
    table.effort[ALLOWED] = table.effort[SPENT] + EFFORT
    ceiling_j = float(most_energy_j(snapshot).sum())
    goal_j = min(known_j * (1 - CLOSE_ENOUGH), 2 * ceiling_j)
    network, heard = _network(snapshot, table, alone_j)
    numbers = itertools.count()

    def bounded(parent: _Box, heard: Floats, pace: Pace) -> _Box:
        prices = parent.prices.copy()
        value_j, caused = ascend(table, network, heard, prices, pace, goal_j)
        return _Box(max(parent.bound_j, value_j), next(numbers), heard, prices, caused)

    quiet_j, prices = _without_interference(table, network, alone_j, goal_j)
    boxes = [_Box(quiet_j, next(numbers), heard, prices, np.zeros(snapshot.station_count))]
    if network.spill_per_j.any() and table.effort[SPENT] < table.effort[ALLOWED]:
        boxes = [bounded(boxes[0], heard, _QUICK)]
        while table.effort[SPENT] < table.effort[ALLOWED] and boxes[0].bound_j < goal_j:
            box = heapq.heappop(boxes)
            halves = _halves(table, network, box)
            for half in halves:
                heapq.heappush(boxes, bounded(box, half, _QUICK))
            if not halves:
                again = bounded(box, box.heard, _THOROUGH._replace(steps=200))
                heapq.heappush(boxes, again)
                if again.bound_j <= box.bound_j * (1 + CLOSE_ENOUGH / 10):
                    break
    least_j = boxes[0].bound_j
    return math.inf if least_j > ceiling_j else least_j * (1 - 10 * TOLERANCE)


def _without_interference(
    table: Table, network: Network, alone_j: Floats, goal_j: float
) -> tuple[float, Floats]:
    """A bound for every box, and its prices. Cheap costs come first, as effort may run out."""
    table = table._replace(stations=np.zeros_like(table.stations))
    heard = np.ones((2, len(table.stations)))
    best_j, prices = float(alone_j.sum()), np.append(alone_j, np.zeros(len(table.stations)))
    for pace, within_cpu in ((_ROAMING, False), (_THOROUGH, False), (_THOROUGH, True)):
        if table.effort[SPENT] < table.effort[ALLOWED]:
            network = network._replace(within_cpu=within_cpu)
            best_j = max(best_j, ascend(table, network, heard, prices, pace, goal_j)[0])
    return best_j, prices


def _halves(table: Table, network: Network, box: _Box) -> list[Floats]:
    """The box, cut at the cell whose range hides the most cost. Nothing if all hide little."""
    low, high = box.heard
    likely = np.clip(1 + box.caused, low**0.9 * high**0.1, low**0.1 * high**0.9)
    errors_j = chord_errors_j(table, network, box.heard, box.prices, likely)
    if not errors_j.sum() > CLOSE_ENOUGH * box.bound_j:
        return []
    cell = errors_j.argmax()
    upper, lower = box.heard.copy(), box.heard.copy()
    upper[0, cell] = lower[1, cell] = min(math.sqrt(low[cell] * high[cell]), 1.5 * likely[cell])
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
    """The network, and (2, S) the least and the most that each station can hear."""
    sending = snapshot.bits.any(axis=1) & (snapshot.pinned_station != MACRO)
    spill_per_w = snapshot.gain / equations.noise_floor_w(snapshot) * sending[:, None]
    spill_per_w *= table.stations["top_level"] > 0
    spill_per_w[snapshot.pinned_station[:, None] == np.arange(snapshot.station_count)] = 0
    deadline_s = snapshot.deadline_s * (1 + TOLERANCE)
    power_w = snapshot.max_power_w * (1 + TOLERANCE)
    network = Network(
        pinned_station=snapshot.pinned_station.copy(),
        spill_per_j=ratio(spill_per_w, deadline_s[:, None]),
        most_radio_j=power_w * deadline_s,
        scale_j=(alone_j + alone_j.mean()) / 2,
        last_load=np.zeros(snapshot.station_count, np.int64),
        within_cpu=True,
    )
    return network, np.stack([np.ones(snapshot.station_count), 1 + power_w @ spill_per_w])
