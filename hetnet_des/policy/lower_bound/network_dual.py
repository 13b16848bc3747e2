"""The Lagrangian of the whole network, for one range of interference at each small cell.

Each user has a price for being served, in place of (14b), and each small cell a price for the
interference that reaches it, in place of (2). The stations then choose their users separately.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.policy.lower_bound.table import ALLOWED, QUERY, SPENT, Table, look_up
from hetnet_des.policy.lower_bound.user_dual import ROUNDING
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled

_LAST_STRIDE, _SPEEDING = 1e-6, 1.2
_CELL_SCALE = 3.0  # of a step in a cell's price, in mean users
_MOVES_PER_LOOK_UP = 12
_WORTH_GUESSING = 6  # fewer users than this are found as quickly from none


class Network(NamedTuple):
    """What the Lagrangian needs besides the table. Interference is in units of a cell's floor."""

    pinned_station: Ints
    """(N,)"""
    spill_per_j: Floats
    """(N, S) The least that a small cell's user adds at another for each joule that it radiates."""
    most_radio_j: Floats
    """(N,) Full power for the whole deadline."""
    scale_j: Floats
    """(N,) The size of each user's cost, which sets the size of the steps in its price."""
    last_load: Ints
    """(S,) Each station's last choice, which is tried first."""
    within_cpu: bool
    """Whether costs are tightened with (14c)."""


class Pace(NamedTuple):
    """How the prices are moved."""

    steps: int
    stride: float
    """The first step in a user's price, as a share of its cost."""
    memory: float
    """The share of the last direction that the next one keeps."""
    braking: float
    """What is left of the stride after a step that fails."""
    roaming: bool = False
    """Whether every step counts as failed but is kept, as in the plain subgradient method."""


@compiled
def ascend(
    table: Table, network: Network, heard: Floats, prices: Floats, pace: Pace, goal_j: float
) -> tuple[float, Floats]:
    """Improve `prices` (N + S,) in place, along a running mean of the subgradients.

    Each station hears between `heard[0]` and `heard[1]`. Returns the best value found on the way
    to `goal_j`, and (S,) the interference that the stations' recent choices caused.
    """
    users, stations = network.spill_per_j.shape
    queries = np.zeros(users, QUERY)
    slope, caused = np.zeros(users + stations), np.zeros(stations)
    best_j = _lagrangian(table, network, queries, heard, prices, slope, caused)
    mean_slope, mean_caused, trial = slope.copy(), caused.copy(), prices.copy()
    scale, cell_scale_j, stride = np.ones(users + stations), 0.0, pace.stride
    for user in range(users):
        scale[user] = network.scale_j[user]
        cell_scale_j += _CELL_SCALE * scale[user] / users
    for step in range(pace.steps):
        if best_j >= goal_j or stride < _LAST_STRIDE or table.effort[SPENT] > table.effort[ALLOWED]:
            break
        for station in range(stations):
            high = heard[1, station]
            scale[users + station] = cell_scale_j / (high * max(high, 1 + mean_caused[station]))
        for index in range(users + stations):
            origin = trial[index] if pace.roaming else prices[index]
            trial[index] = max(0.0, origin + stride * scale[index] * mean_slope[index])
        value_j = _lagrangian(table, network, queries, heard, trial, slope, caused)
        stride *= _SPEEDING if value_j > best_j and not pace.roaming else pace.braking
        if value_j > best_j:
            best_j = value_j
            for index in range(users + stations):
                prices[index] = trial[index]
        share = max(1 - pace.memory, 1 / (step + 2))
        for index in range(users + stations):
            mean_slope[index] += share * (slope[index] - mean_slope[index])
        for station in range(stations):
            mean_caused[station] += share * (caused[station] - mean_caused[station])
    return best_j, mean_caused


@compiled
def chord_errors_j(
    table: Table, network: Network, heard: Floats, prices: Floats, between: Floats
) -> Floats:
    """(S,) How much more each station costs if it hears `between` than at its cheaper end."""
    users, stations = network.spill_per_j.shape
    queries, errors_j = np.zeros(users, QUERY), np.zeros(stations)
    chosen, radio_j, tolls = np.zeros(users, np.int64), np.zeros(users), _tolls(network, prices)
    for station in range(1, stations):
        low, ends_j = heard[0, station], math.inf
        for level in (low, heard[1, station], between[station]):
            value_j = _choose_users(
                table, network, queries, prices, tolls, station, low, level, chosen, radio_j
            )[0]
            errors_j[station], ends_j = value_j - ends_j, min(ends_j, value_j)
    return errors_j


@compiled
def _lagrangian(
    table: Table,
    network: Network,
    queries: Structs,
    heard: Floats,
    prices: Floats,
    slope: Floats,
    caused: Floats,
) -> float:
    """A lower bound at these prices. Fills in its subgradient and the interference caused."""
    spill_per_j = network.spill_per_j
    users, stations = spill_per_j.shape
    chosen, radio_j = np.empty((2, users), np.int64), np.empty((2, users))
    tolls = _tolls(network, prices)
    total_j = 0.0
    for user in range(users):
        slope[user] = network.pinned_station[user] < 0
        total_j += prices[user] * slope[user]
    caused[:] = 0.0
    size_j = total_j
    for station in range(stations):
        # A station's cost is concave in what it hears, so one end of the range is cheapest.
        low, best_j, best_end, best_count = heard[0, station], math.inf, 0, 0
        for end in range(2 if heard[1, station] > low else 1):
            value_j, count = _choose_users(
                table, network, queries, prices, tolls, station, low, heard[end, station],
                chosen[end], radio_j[end],
            )  # fmt: skip
            if value_j < best_j:
                best_j, best_end, best_count = value_j, end, count
        total_j += best_j
        size_j += prices[users + station] * heard[1, station]
        level = heard[best_end, station]
        slope[users + station] = 1 - level
        for index in range(best_count):
            user = chosen[best_end, index]
            slope[user] -= network.pinned_station[user] < 0
            for other in range(1, stations if station > 0 else 0):
                if other != station:
                    caused[other] += radio_j[best_end, index] * level * spill_per_j[user, other]
    for station in range(stations):
        slope[users + station] += caused[station]
    return total_j - ROUNDING * size_j


@compiled
def _tolls(network: Network, prices: Floats) -> Floats:
    """(N, S) What a joule of radio energy at each station costs the other small cells."""
    spill_per_j = network.spill_per_j
    users, stations = spill_per_j.shape
    tolls = np.zeros((users, stations))
    for user in range(users):
        before = after = 0.0  # two partial sums, since subtracting the own cell would lose digits
        for station in range(1, stations):
            other = stations - station
            tolls[user, station] += before
            tolls[user, other] += after
            before += prices[users + station] * spill_per_j[user, station]
            after += prices[users + other] * spill_per_j[user, other]
    return tolls


@compiled
def _choose_users(
    table: Table,
    network: Network,
    queries: Structs,
    prices: Floats,
    tolls: Floats,
    station: int,
    low: float,
    level: float,
    chosen: Ints,
    radio_j: Floats,
) -> tuple[float, int]:
    """A station's best load and users if it hears `level`: their net cost and their number.

    Costs only rise with the load. So a user that costs more than its price is never wanted again,
    and the costs at one load rule out the higher loads at which even they would not win.
    """
    pinned_station, users = network.pinned_station, len(queries)
    order, net_j = np.empty(users, np.int64), np.empty(users)
    pinned = 0
    for user in range(users):
        query, own = queries[user], pinned_station[user] == station
        query.station, query.most_radio_j = station, network.most_radio_j[user] / low
        query.tighten_below_j = 0.0 if not network.within_cpu else math.inf if own else prices[user]
        pinned += own

    best_j, best_load = math.inf if pinned else 0.0, 0
    for guessing in (True, False):
        load = max(network.last_load[station] if guessing else 1, pinned)
        if guessing and load < pinned + _WORTH_GUESSING:
            continue
        count = 0
        for user in range(users):
            if pinned_station[user] == station or pinned_station[user] < 0:
                order[count] = user
                count += 1
        while load <= count:
            for index in range(count):
                user = order[index]
                queries[user].load, queries[user].weight = load, (1 + tolls[user, station]) * level
            look_up(table, queries, order[:count])
            value_j, count, moves = _rank(queries, prices, pinned_station, order[:count], net_j)
            table.effort[SPENT] += moves // _MOVES_PER_LOOK_UP
            for index in range(pinned, min(load, count)):
                value_j += net_j[index]
            if load <= count and value_j < best_j:
                best_j, best_load = value_j, load
                for index in range(load):
                    chosen[index], radio_j[index] = order[index], queries[order[index]].radio_j
            if guessing:
                break
            while load < count and value_j + net_j[load] >= best_j:
                value_j += net_j[load]
                load += 1
            load += 1
    network.last_load[station] = best_load
    return best_j - prices[users + station] * (level - 1), best_load


@compiled
def _rank(
    queries: Structs, prices: Floats, pinned_station: Ints, order: Ints, net_j: Floats
) -> tuple[float, int, int]:
    """Sort the pinned users, then those worth their price, to the front of `order` and `net_j`.

    Returns the pinned users' cost, how many users were kept, and how many moves it took. The last
    load left them nearly in order, which suits an insertion sort.
    """
    pinned_j, kept, moves = 0.0, 0, 0
    for index in range(len(order)):
        user = order[index]
        user_j = queries[user].cost_j - prices[user]
        if pinned_station[user] >= 0:
            pinned_j, user_j = pinned_j + queries[user].cost_j, -math.inf
        if user_j < 0:
            place = kept
            while place > 0 and net_j[place - 1] > user_j:
                order[place], net_j[place] = order[place - 1], net_j[place - 1]
                place -= 1
            order[place], net_j[place] = user, user_j
            moves += kept - place
            kept += 1
    return pinned_j, kept, moves
