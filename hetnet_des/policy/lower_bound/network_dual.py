"""The Lagrangian of the whole network, for one range of interference at each small cell.

Small cell j hears h_j times its noise floor. Its user i, with the radio energy x_i of `table`, is
on the air for at most T_i and so sends at least h_j x_i / T_i watts. With g_im its gain to cell m
over that cell's floor, and x counted as radiated, (2) implies

    h_m ≥ 1 + Σ g_im h_j x_i / T_i,  over the users i of the other small cells j.

With multipliers π_m ≥ 0 for that and u_i for (14b), both in joules, each station chooses its h and
its set of users U by itself:

    L = Σ u_i + Σ_j min over h_j and U of (Σ_{i in U} (C_ij(|U|, a_ij) − u_i) − π_j (h_j − 1)),
    a_ij = h_j (1 + Σ_{m ≠ j} π_m g_im / T_i).

Any multipliers give a lower bound. They are kept in one (N + S,) array: first u, then π. A pinned
user is always in its station's set, and has no u.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.policy.lower_bound.table import ALLOWED, QUERY, SPENT, Table, look_up
from hetnet_des.policy.lower_bound.user_dual import ROUNDING
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled

LOW, HIGH = range(2)  # the rows of `heard`, which is (2, S): the range of h at each station

_GROWTH = 1.2  # of the stride, after a step that raises the bound
_LAST_STRIDE = 1e-6  # the ascent ends below this
_CELL_SCALE = 3.0  # a step in π is sized by the cost of this many mean users
_MOVES_PER_LOOK_UP = 12  # this many moves of the sort count as one look-up of effort
_LEAST_GUESSED_LOAD = 6  # a station's last load is tried first only from this many free users


class Network(NamedTuple):
    """What the Lagrangian needs besides the table. Interference is in units of a cell's floor."""

    pinned_station: Ints
    """(N,)"""
    inr_per_j: Floats
    """(N, S) g / T: the least that a user adds to another cell's h for each joule of its x."""
    most_radio_j: Floats
    """(N,) Full power for the whole deadline."""
    scale_j: Floats
    """(N,) The size of each user's cost, which sets the size of the steps in its u."""
    last_load: Ints
    """(S,) Each station's last choice, which is tried first."""
    within_cpu: bool
    """Whether costs are tightened with (14c)."""


class Schedule(NamedTuple):
    """How the multipliers are moved."""

    steps: int
    stride: float
    """The first step in a user's u, as a share of its cost."""
    momentum: float
    """The share of the last direction that the next one keeps."""
    decay: float
    """What is left of the stride after a step that fails."""
    plain_subgradient: bool = False
    """Whether every step counts as failed but is kept, as in the plain subgradient method."""


class _Prices(NamedTuple):
    """What the stations face when they choose."""

    multipliers: Floats
    """(N + S,)"""
    interference: Floats
    """(N, S) a / h − 1: what a joule radiated at each station costs the other small cells."""


class _Station(NamedTuple):
    """One station, at one point of its range."""

    number: int
    heard: float
    """h"""
    least_heard: float
    """The low end of the range."""


class _Choice(NamedTuple):
    """Room for the users that a station chooses. The first `load` entries are filled in."""

    users: Ints
    """(N,)"""
    radio_j: Floats
    """(N,) Their x."""


@compiled
def ascend(
    table: Table,
    network: Network,
    heard: Floats,
    multipliers: Floats,
    schedule: Schedule,
    goal_j: float,
) -> tuple[float, Floats]:
    """Improve the `multipliers` in place, along a running mean of the subgradients.

    Returns the best L found on the way to `goal_j`, and (S,) the h − 1 that the stations' recent
    choices caused. It also stops when the table's effort is spent.
    """
    users, stations = network.inr_per_j.shape
    queries = np.zeros(users, QUERY)
    subgradient, caused = np.zeros(users + stations), np.zeros(stations)
    best_j = _lagrangian(table, network, queries, heard, multipliers, subgradient, caused)
    direction, mean_caused, trial = subgradient.copy(), caused.copy(), multipliers.copy()
    scale, cell_scale_j, stride = np.ones(users + stations), 0.0, schedule.stride
    for user in range(users):
        scale[user] = network.scale_j[user]
        cell_scale_j += _CELL_SCALE * scale[user] / users
    for step in range(schedule.steps):
        if best_j >= goal_j or stride < _LAST_STRIDE or table.effort[SPENT] > table.effort[ALLOWED]:
            break
        for station in range(stations):
            high = heard[HIGH, station]
            scale[users + station] = cell_scale_j / (high * max(high, 1 + mean_caused[station]))
        for index in range(users + stations):
            origin = trial[index] if schedule.plain_subgradient else multipliers[index]
            trial[index] = max(0.0, origin + stride * scale[index] * direction[index])
        value_j = _lagrangian(table, network, queries, heard, trial, subgradient, caused)
        stride *= _GROWTH if value_j > best_j and not schedule.plain_subgradient else schedule.decay
        if value_j > best_j:
            best_j = value_j
            for index in range(users + stations):
                multipliers[index] = trial[index]
        share = max(1 - schedule.momentum, 1 / (step + 2))
        for index in range(users + stations):
            direction[index] += share * (subgradient[index] - direction[index])
        for station in range(stations):
            mean_caused[station] += share * (caused[station] - mean_caused[station])
    return best_j, mean_caused


@compiled
def chord_errors_j(
    table: Table, network: Network, heard: Floats, multipliers: Floats, between: Floats
) -> Floats:
    """(S,) How much more each station costs if it hears `between` than at its cheaper end."""
    users, stations = network.inr_per_j.shape
    queries, errors_j = np.zeros(users, QUERY), np.zeros(stations)
    choice = _Choice(np.zeros(users, np.int64), np.zeros(users))
    prices = _prices(network, multipliers)
    for station in range(1, stations):
        low, ends_j = heard[LOW, station], math.inf
        for level in (low, heard[HIGH, station], between[station]):
            at = _Station(number=station, heard=level, least_heard=low)
            value_j, _ = _choose_users(table, network, queries, prices, at, choice)
            errors_j[station], ends_j = value_j - ends_j, min(ends_j, value_j)
    return errors_j


@compiled
def _lagrangian(
    table: Table,
    network: Network,
    queries: Structs,
    heard: Floats,
    multipliers: Floats,
    subgradient: Floats,
    caused: Floats,
) -> float:
    """L at these multipliers. Fills in its `subgradient` (N + S,) and `caused` (S,).

    `caused` is the sum in the constraint on h. The subgradient is 1 − (stations that chose the
    user) in u, and 1 + caused − h in π.
    """
    inr_per_j = network.inr_per_j
    users, stations = inr_per_j.shape
    chosen, radio_j = np.empty((2, users), np.int64), np.empty((2, users))
    prices = _prices(network, multipliers)
    total_j = 0.0
    for user in range(users):
        subgradient[user] = network.pinned_station[user] < 0
        total_j += multipliers[user] * subgradient[user]
    caused[:] = 0.0
    size_j = total_j
    for station in range(stations):
        # A station's cost is concave in what it hears, so one end of the range is cheapest.
        low, best_j, best_end, best_count = heard[LOW, station], math.inf, 0, 0
        for end in range(2 if heard[HIGH, station] > low else 1):
            at = _Station(number=station, heard=heard[end, station], least_heard=low)
            choice = _Choice(chosen[end], radio_j[end])
            value_j, count = _choose_users(table, network, queries, prices, at, choice)
            if value_j < best_j:
                best_j, best_end, best_count = value_j, end, count
        total_j += best_j
        size_j += multipliers[users + station] * heard[HIGH, station]
        level = heard[best_end, station]
        subgradient[users + station] = 1 - level
        for index in range(best_count):
            user = chosen[best_end, index]
            subgradient[user] -= network.pinned_station[user] < 0
            for other in range(1, stations if station > 0 else 0):
                if other != station:
                    caused[other] += radio_j[best_end, index] * level * inr_per_j[user, other]
    for station in range(stations):
        subgradient[users + station] += caused[station]
    return total_j - ROUNDING * size_j


@compiled
def _prices(network: Network, multipliers: Floats) -> _Prices:
    """The multipliers, with Σ π_m g_im / T_i over the small cells m ≠ j for each i and j."""
    inr_per_j = network.inr_per_j
    users, stations = inr_per_j.shape
    interference_prices = np.zeros((users, stations))
    for user in range(users):
        before = after = 0.0  # two partial sums, since subtracting the own cell would lose digits
        for station in range(1, stations):
            other = stations - station
            interference_prices[user, station] += before
            interference_prices[user, other] += after
            before += multipliers[users + station] * inr_per_j[user, station]
            after += multipliers[users + other] * inr_per_j[user, other]
    return _Prices(multipliers, interference_prices)


@compiled
def _choose_users(
    table: Table, network: Network, queries: Structs, prices: _Prices, at: _Station, choice: _Choice
) -> tuple[float, int]:
    """One station's term of L at one h, and the load at which it is least. Fills in `choice`.

    At each load the best set is the pinned users and those of least C − u. C only rises with the
    load. So a user whose C is above its u is never wanted again, and the costs at one load rule out
    the higher loads at which even they would not win.
    """
    station, multipliers = at.number, prices.multipliers
    pinned_station, users = network.pinned_station, len(queries)
    order, net_j = np.empty(users, np.int64), np.empty(users)
    pinned = 0
    for user in range(users):
        query, own = queries[user], pinned_station[user] == station
        query.station, query.most_radio_j = station, network.most_radio_j[user] / at.least_heard
        query.tighten_below_j = (
            0.0 if not network.within_cpu else math.inf if own else multipliers[user]
        )
        pinned += own

    best_j, best_load = math.inf if pinned else 0.0, 0
    for guessing in (True, False):
        load = max(network.last_load[station] if guessing else 1, pinned)
        if guessing and load < pinned + _LEAST_GUESSED_LOAD:
            continue
        count = 0
        for user in range(users):
            if pinned_station[user] == station or pinned_station[user] < 0:
                order[count] = user
                count += 1
        while load <= count:
            for index in range(count):
                user = order[index]
                queries[user].load = load
                queries[user].weight = (1 + prices.interference[user, station]) * at.heard
            look_up(table, queries, order[:count])
            value_j, count, moves = _rank(
                queries, multipliers, pinned_station, order[:count], net_j
            )
            table.effort[SPENT] += moves // _MOVES_PER_LOOK_UP
            for index in range(pinned, min(load, count)):
                value_j += net_j[index]
            if load <= count and value_j < best_j:
                best_j, best_load = value_j, load
                for index in range(load):
                    choice.users[index] = order[index]
                    choice.radio_j[index] = queries[order[index]].radio_j
            if guessing:
                break
            while load < count and value_j + net_j[load] >= best_j:
                value_j += net_j[load]
                load += 1
            load += 1
    network.last_load[station] = best_load
    return best_j - multipliers[users + station] * (at.heard - 1), best_load


@compiled
def _rank(
    queries: Structs, multipliers: Floats, pinned_station: Ints, order: Ints, net_j: Floats
) -> tuple[float, int, int]:
    """Sort the pinned users, then those with C < u, to the front of `order` and `net_j`.

    Returns the pinned users' cost, how many users were kept, and how many moves it took. The last
    load left them nearly in order, which suits an insertion sort.
    """
    pinned_j, kept, moves = 0.0, 0, 0
    for index in range(len(order)):
        user = order[index]
        user_j = queries[user].cost_j - multipliers[user]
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
