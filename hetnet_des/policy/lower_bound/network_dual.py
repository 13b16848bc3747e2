"""The Lagrangian of the whole network, for one range of interference at each small cell.

Small cell j hears h_j times its noise floor. Its user i, with the x_i and y_i of `table`, sends at
least z_i / T_i watts, where z_i = h_j (x_i + y_i). With g_im its gain to cell m over that cell's
floor, and z counted as radiated, (2) implies

    h_m ≥ 1 + Σ g_im z_i / T_i,  over the users i of the other small cells j.

A cell's range is given by knots H_0 < H_1 < … < H_R. For each r ≥ 1 it follows that

    min(h_m, H_rm) ≥ 1 + Σ g_im min(z_i, Z_ri) / T_i,

if the caps Z are so low that the sum cannot pass H_rm, or else if h_m cannot. With multipliers
π_rm for those, u_i for (14b), ω for (14d), and ψ for the loads' adding up to N, all in joules and
none negative, each station chooses its h, its load n and its set U of at most n users by itself:

    L = Σ u_i + ψ N + Σ_j min over h_j, n and U of
        (Σ_{i in U} (C_ij − u_i) − ψ n − ω − Σ_r π_rj (min(h_j, H_rj) − 1)).

C_ij includes what the user pays for its z. The bracket is concave in h_j between two knots, so it
is least at a knot, and each knot may have an ω of its own. Any multipliers give a lower bound.
A pinned user is always in its station's set, and has no u.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.policy.lower_bound.station_dual import Market, Station, choose_users
from hetnet_des.policy.lower_bound.table import ALLOWED, SPENT, Table
from hetnet_des.policy.lower_bound.user_dual import ROUNDING
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled, formula

LOW, HIGH = 0, -1  # the first and last row of `heard`, which is (R + 1, S): each station's knots

_GROWTH = 1.2  # of the stride, after a step that raises the bound
_LAST_STRIDE = 1e-6  # the ascent ends below this
_CELL_SCALE = 3.0  # a step in π or ω is sized by the cost of this many mean users
_OWN_SCALE = 10.0  # and one in ω also by this many times itself
_RECENT = 0.1  # the weight of the last step in the mean of what is sent
_MOST_EXCESS = 1.0  # of a cell's clock, that a step in ω answers to


class Network(NamedTuple):
    """What the Lagrangian needs besides the table. Interference is in units of a cell's floor."""

    pinned_station: Ints
    """(N,)"""
    inr_per_j: Floats
    """(N, S) g / T: the least that a user adds to another cell's h for each joule of its z."""
    counted_j: Floats
    """(R + 1, N) Z, rising from a first row of zeros. The last may be infinite."""
    most_radio_j: Floats
    """(N,) Full power for the whole deadline."""
    least_j: Floats
    """(S, N) What each user costs at least; infinite where it may not be."""
    scale_j: Floats
    """(N,) The size of each user's cost, which sets the size of the steps in its u."""
    most_user_j: Floats
    """(N,) The ascent keeps u below this."""
    is_crowded: bool
    """Whether it moves ψ."""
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
    is_hasty: bool = False
    """Whether stations try every load only for the first and the best multipliers."""


NO_STEPS = Schedule(steps=0, stride=0.0, momentum=0.0, decay=0.0)


def caused_by(network: Network, sent_j: Floats) -> tuple[Floats, Floats]:
    """From (N, S) each user's z at each station: (N,) its z at cells, and (N, S) the h it adds."""
    total_j = sent_j[:, 1:].sum(axis=1)
    caused = network.inr_per_j * np.maximum(total_j[:, None] - sent_j, 0)
    return total_j, caused


@formula
def parts(multipliers: Floats, knots: int, stations: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Views of the one flat array: u (N,), ψ (1,), and π and ω, each (R + 1, S)."""
    users = len(multipliers) - 1 - 2 * knots * stations
    by_knot = multipliers[users + 1 :].reshape(2, knots, stations)
    return multipliers[:users], multipliers[users : users + 1], by_knot[0], by_knot[1]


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

    Returns the best L found on the way to `goal_j`, and (N, S) the z that each user sent to each
    station in their recent choices. It also stops when the table's effort is spent.
    """
    (users, stations), knots = network.inr_per_j.shape, len(heard)
    subgradient, sent_j = np.zeros(len(multipliers)), np.zeros((users, stations))
    loads = np.zeros((knots, stations), np.int64)
    is_exact = not schedule.is_hasty
    best_j = _lagrangian(table, network, heard, multipliers, True, loads, subgradient, sent_j)
    direction, mean_sent_j, trial = subgradient.copy(), sent_j.copy(), multipliers.copy()
    scale, cell_scale_j, stride = np.zeros(len(multipliers)), 0.0, schedule.stride
    user_scale, place_scale, heard_scale, clock_scale = parts(scale, knots, stations)
    unheard, clock_j = parts(direction, knots, stations)[2], parts(multipliers, knots, stations)[3]
    for user in range(users):
        user_scale[user] = network.scale_j[user]
        cell_scale_j += _CELL_SCALE * user_scale[user] / users
    place_scale[0] = cell_scale_j / users**2 * network.is_crowded
    for step in range(schedule.steps):
        if best_j >= goal_j or stride < _LAST_STRIDE or table.effort[SPENT] > table.effort[ALLOWED]:
            break
        for knot in range(knots):
            for station in range(1, stations):
                high = heard[knot, station]
                excess = max(0.0, unheard[knot, station])
                heard_scale[knot, station] = cell_scale_j / (high * (high + excess))
                if table.stations[station].cell_unit_j:
                    clock_scale[knot, station] = cell_scale_j + _OWN_SCALE * clock_j[knot, station]
        for index in range(len(trial)):
            origin = trial[index] if schedule.plain_subgradient else multipliers[index]
            moved = max(0.0, origin + stride * scale[index] * direction[index])
            trial[index] = min(moved, network.most_user_j[index]) if index < users else moved
        value_j = _lagrangian(table, network, heard, trial, is_exact, loads, subgradient, sent_j)
        stride *= _GROWTH if value_j > best_j and not schedule.plain_subgradient else schedule.decay
        share, is_better = max(1 - schedule.momentum, 1 / (step + 2)), value_j > best_j
        best_j = value_j if is_better else best_j
        for index in range(len(trial)):
            multipliers[index] = trial[index] if is_better else multipliers[index]
            direction[index] += share * (subgradient[index] - direction[index])
        mean_sent_j += max(_RECENT, 1 / (step + 2)) * (sent_j - mean_sent_j)
    if not is_exact:
        best_j = _lagrangian(table, network, heard, multipliers, True, loads, subgradient, sent_j)
    return best_j, mean_sent_j


@compiled
def chord_errors_j(
    table: Table, network: Network, heard: Floats, multipliers: Floats, between: Floats
) -> Floats:
    """(S,) How much more each station costs if it hears `between` than at its cheaper end."""
    stations = len(between)
    market, errors_j = _market(network, multipliers), np.zeros(stations)
    _, _, heard_j, clock_j = parts(multipliers, len(heard), stations)
    for station in range(1, stations):
        low, ends_j = heard[LOW, station], math.inf
        for level, knot in ((low, LOW), (heard[HIGH, station], HIGH), (between[station], LOW)):
            at = Station(station, level, low, clock_j[knot, station], 0)
            value_j = choose_users(table, market, at, True).value_j
            value_j -= heard_j[HIGH, station] * (level - 1)
            errors_j[station], ends_j = value_j - ends_j, min(ends_j, value_j)
    return errors_j


@compiled
def _lagrangian(
    table: Table,
    network: Network,
    heard: Floats,
    multipliers: Floats,
    is_exact: bool,
    loads: Ints,
    subgradient: Floats,
    sent_j: Floats,
) -> float:
    """L at these multipliers, which is a bound only if it `is_exact`.

    Fills in its `subgradient`, the stations' `loads` (R + 1, S) and `sent_j` (N, S). The
    subgradient is the excess in each constraint, but an ω's is that of its own knot, chosen or not.
    """
    (users, stations), knots = network.inr_per_j.shape, len(heard)
    user_j, place_j, heard_j, clock_j = parts(multipliers, knots, stations)
    unserved, unplaced, unheard, overused = parts(subgradient, knots, stations)
    market, total_j = _market(network, multipliers), place_j[0] * users
    subgradient[:] = sent_j[:] = 0.0
    for user in range(users):
        unserved[user] = network.pinned_station[user] < 0
        total_j += user_j[user] * unserved[user]
    size_j, unplaced[0] = total_j, users
    for station in range(stations):
        low, best_j, best_level = heard[LOW, station], math.inf, 1.0
        for knot in range(knots if heard[HIGH, station] > low else 1):
            level = heard[knot, station]
            at = Station(station, level, low, clock_j[knot, station], loads[knot, station])
            choice = choose_users(table, market, at, is_exact)
            value_j, loads[knot, station], used = choice.value_j, choice.usual_load, 0.0
            for row in range(1, knots):
                value_j -= heard_j[row, station] * (min(level, heard[row, station]) - 1)
            for offer in choice.offers:
                used += offer.cell_share
            overused[knot, station] = min(used - 1, _MOST_EXCESS)
            size_j += heard_j[knot, station] * level + clock_j[knot, station]
            if knot == 0 or value_j < best_j:
                best_j, best_level, best = value_j, level, choice
        total_j += best_j
        unplaced[0] -= best.load
        for index, user in enumerate(best.users):
            unserved[user] -= network.pinned_station[user] < 0
            sent_j[user, station] = radiated_j = best.offers[index].radio_j * best_level
            for row in range(1, knots if station > 0 else 0):
                counted_j = min(radiated_j, network.counted_j[row, user])
                for other in range(1, stations):
                    unheard[row, other] += (
                        counted_j * network.inr_per_j[user, other] * (other != station)
                    )
        for row in range(1, knots):
            unheard[row, station] += 1 - min(best_level, heard[row, station])
    return float(total_j - ROUNDING * size_j)


@compiled
def _market(network: Network, multipliers: Floats) -> Market:
    """User i of cell j pays Σ_r τ_r min(z, Z_r), where τ_r = Σ π_rm g_im / T_i over cells m ≠ j.

    That is the least of the lines on which the rows up to r are at their caps, for each r.
    """
    inr_per_j, counted_j, knots = network.inr_per_j, network.counted_j, len(network.counted_j)
    users, stations = inr_per_j.shape
    user_j, place_j, heard_j, _ = parts(multipliers, knots, stations)
    lines = knots - (counted_j[HIGH, 0] == math.inf)
    slopes, fees_j = np.zeros((lines, stations, users)), np.zeros((lines, stations, users))
    price = np.zeros(stations)
    for row in range(1, knots):
        for user in range(users):
            before = after = 0.0  # two partial sums: subtracting the own cell would lose digits
            price[:] = 0.0
            for station in range(1, stations):
                other = stations - station
                price[station] += before
                price[other] += after
                before += heard_j[row, station] * inr_per_j[user, station]
                after += heard_j[row, other] * inr_per_j[user, other]
            for line in range(lines):
                for station in range(1, stations):
                    if row < lines - line:
                        fees_j[line, station, user] += price[station] * counted_j[row, user]
                    else:
                        slopes[line, station, user] += price[station]
    return Market(
        pinned_station=network.pinned_station,
        most_radio_j=network.most_radio_j,
        least_j=network.least_j,
        user_j=user_j,
        place_j=place_j[0],
        slopes=slopes,
        fees_j=fees_j,
        within_cpu=network.within_cpu,
    )
