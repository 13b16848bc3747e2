"""Local search from a rounded association. It is not in the paper.

The LP prices each move of a user as if it were the only one. Here moves are made one after another
on the surrogate, which sees what they do to each other, and each is kept only if it still pays.
Moves that nearly pay are then tried two at a time, which finds the swaps and chains that no single
move leads to.
"""

import math
from typing import Any

import numpy as np

from hetnet_des.model.snapshot import MACRO
from hetnet_des.policy.juaco.allocation.surrogate import (
    INTERFERENCE_W,
    POWER_W,
    PRICE_S,
    REFRESHED_W,
    Surrogate,
    make_surrogate,
    move,
    refresh,
)
from hetnet_des.policy.juaco.association.pair_costs import PairCosts
from hetnet_des.policy.juaco.ties import TIE, rising_order
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled

TOLERANCE = 1e-3  # moves that save less than this share of a mean user's energy are not made
MAX_PASSES = 6

# Moves that are tried, as multiples of the number of users
_FIRST_MOVES = 4  # in the first pass: the cheapest by their pair costs
_NEAR_MISSES = 1  # in each later pass: those that came closest to paying
_DOUBLE_MOVES = 2  # once single moves have stopped paying

_USERS_PER_MOVE = 100  # a pass that moves at most one user in this many has converged
_MAX_SWEEPS = 4  # refreshes of the cells, for one value of the surrogate

# Which other cells are refreshed after a move
_NEIGHBOURS = 5  # at most this many
_MUTUAL_SHARE = 0.3  # the share of what two cells cost each other that a move is taken to change
_LEAST_DISTURBANCE = 10  # as a multiple of the least saving; cells disturbed less are skipped


def local_search(costs: PairCosts, wanted: Ints) -> Surrogate:
    """The better of two local optima: from the `wanted` (N,) stations, and from today's.

    The result holds the association, and the rates at which the surrogate has settled.
    """
    iterate = costs.iterate
    optima = []
    for start in (wanted, iterate.station) if (wanted != iterate.station).any() else (wanted,):
        surrogate = make_surrogate(
            iterate.power_control,
            iterate.links["power_w"],
            costs.station_prices,
            costs.curves,
            costs.pair,
        )
        for user in np.flatnonzero(start != iterate.station).tolist():
            move(surrogate, user, start[user])
        _improve(surrogate, costs)
        optima.append(surrogate)
    energy_j = [surrogate.settle(_MAX_SWEEPS) for surrogate in optima]
    return optima[0 if energy_j[0] < energy_j[-1] * (1 - TIE) else -1]


def _improve(surrogate: Surrogate, costs: PairCosts) -> None:
    """Make moves, the most promising first, until a pass moves at most one user in a hundred."""
    user, station, users = costs.user, costs.station, len(surrogate.station)
    mean_j = costs.iterate.score.energy_j / users

    def attempt(moves: Ints) -> Floats:
        return _attempt(
            surrogate, surrogate.settle(_MAX_SWEEPS), user[moves], station[moves], mean_j
        )

    def cheapest(count: int) -> Ints:
        elsewhere = np.flatnonzero(station != surrogate.station[user])
        return elsewhere[rising_order(extra_j[elsewhere], mean_j)[:count]]

    def is_settled(before: Ints) -> bool:
        return bool(np.count_nonzero(before != surrogate.station) <= users // _USERS_PER_MOVE)

    extra_j = costs.cost_j - costs.cost_j[costs.pair[user, surrogate.station[user]]]
    singles = cheapest(_FIRST_MOVES * users)
    for _ in range(MAX_PASSES):
        before = surrogate.station.copy()
        extra_j[singles] = attempt(singles[:, None])
        singles = cheapest(_NEAR_MISSES * users)
        if is_settled(before):
            before = surrogate.station.copy()
            doubles = _double_moves(
                user[singles], before, station[singles], extra_j[singles], mean_j
            )
            attempt(singles[doubles[: _DOUBLE_MOVES * users]])
            if is_settled(before):
                return


def _double_moves(mover: Ints, station: Ints, target: Ints, extra_j: Floats, mean_j: float) -> Ints:
    """(M, 2) Two moves of which one takes the place that the other leaves, the cheapest first.

    Move m sends `mover[m]` from its `station` to `target[m]`, and alone adds `extra_j[m]`. A swap
    counts at half the sum of its two moves. `mean_j` is a mean user's energy.
    """
    follows = station[mover, None] == target
    first, second = np.nonzero((follows | follows.T) & (mover[:, None] < mover))
    is_swap = follows[first, second] & follows[second, first]  # it leaves every load as it is
    order = rising_order((extra_j[first] + extra_j[second]) / (1 + is_swap), mean_j)
    return np.stack([first[order], second[order]], axis=1)


@compiled
def _attempt(
    surrogate: Surrogate, best_j: float, movers: Ints, targets: Ints, mean_j: float
) -> Floats:
    """Make each row's moves together, and keep them if they pay.

    `movers` and `targets` are (M, 1) or (M, 2). `best_j` is the energy now, and `mean_j` a mean
    user's. Returns (M,) what each row added to the energy, whether it was kept or undone.
    """
    stations, (rows, width) = len(surrogate.load), movers.shape
    chosen, least_saving_j = np.zeros(stations, np.int64), TOLERANCE * mean_j
    mutual_j, extra_j, sources = (
        _mutual_costs_j(surrogate),
        np.zeros(rows),
        np.zeros(width, np.int64),
    )
    users, cells = np.zeros(surrogate.users.shape), np.zeros(surrogate.cells.shape)
    _copy(surrogate.users, users)
    _copy(surrogate.cells, cells)

    for row in range(rows):
        count: Any = np.int64(0)  # Numba would compile each callee once more for a literal
        for place in range(width):
            sources[place] = surrogate.station[movers[row, place]]
            if sources[place] != targets[row, place]:
                count = _choose(chosen, _choose(chosen, count, targets[row, place]), sources[place])
                move(surrogate, movers[row, place], targets[row, place])
        if count == 0:
            continue
        value_j = refresh(surrogate, chosen, count)
        if value_j < best_j + mean_j:  # or else the neighbours cannot make up for it
            count = _choose_neighbours(surrogate.cells, mutual_j, chosen, count, least_saving_j)
            value_j = _settled_j(surrogate, chosen, count, value_j, best_j, least_saving_j)
        extra_j[row] = value_j - best_j
        if value_j < best_j - least_saving_j:
            best_j = refresh(surrogate, chosen, count)
            _copy(surrogate.users, users)
            _copy(surrogate.cells, cells)
        else:
            for place in range(width):
                move(surrogate, movers[row, place], sources[place])
            _copy(users, surrogate.users)
            _copy(cells, surrogate.cells)
    return extra_j


@compiled
def _settled_j(
    surrogate: Surrogate,
    chosen: Ints,
    count: int,
    value_j: float,
    rival_j: float,
    tolerance_j: float,
) -> float:
    """Refresh until the energy settles, or is plainly above the rival's. It errs high."""
    change_j = math.inf
    for sweep in range(_MAX_SWEEPS):
        last_j, value_j = value_j, refresh(surrogate, chosen, count)
        change_j = abs(value_j - last_j)
        if value_j - change_j > rival_j:
            return value_j
        if sweep > 0 and change_j < tolerance_j:
            break
    return value_j + change_j


@compiled
def _choose(chosen: Ints, count: int, cell: int) -> int:
    """Add a cell to the first `count`, unless it is among them. Returns the new count."""
    for place in range(count):
        if chosen[place] == cell:
            return count
    chosen[count] = cell
    return count + 1


@compiled
def _choose_neighbours(
    cells: Floats, mutual_j: Floats, chosen: Ints, count: int, least_j: float
) -> int:
    """Add the cells that a move disturbs most to the front of `chosen`. Returns the new count.

    A cell's disturbance, in joules, is its price times the change in its interference since its
    last refresh, plus a share of its mutual costs with the cells of the move.
    """
    stations, own = cells.shape[1], count
    disturbance_j = np.zeros(stations)
    for cell in range(stations):
        change_w = cells[INTERFERENCE_W, cell] - cells[REFRESHED_W, cell]
        disturbance_j[cell] = cells[PRICE_S, cell] * abs(change_w)
    for place in range(own):
        for cell in range(stations):
            disturbance_j[cell] += _MUTUAL_SHARE * mutual_j[chosen[place], cell]
    for place in range(own):
        disturbance_j[chosen[place]] = 0.0
    for place in range(_NEIGHBOURS):
        strongest, strongest_j = -1, _LEAST_DISTURBANCE * least_j
        for cell in range(stations):
            if disturbance_j[cell] > strongest_j:
                strongest, strongest_j = cell, disturbance_j[cell]
        if strongest < 0:
            break
        chosen[count], chosen[place], disturbance_j[strongest] = chosen[place], strongest, 0.0
        count += 1
    return count


@compiled
def _mutual_costs_j(surrogate: Surrogate) -> Floats:
    """(S, S) What each two cells' interference costs them.

    Entry (j, m) is Σ P_i H_im π_m over j's users, plus the same from m to j, at station prices π.
    """
    stations = len(surrogate.load)
    mutual_j = np.zeros((stations, stations))
    for user in range(len(surrogate.station)):
        own, power_w = surrogate.station[user], surrogate.users[POWER_W, user]
        for other in range(0 if own == MACRO else stations):
            cost_j = (
                power_w * surrogate.cochannel_gain[user, other] * surrogate.cells[PRICE_S, other]
            )
            mutual_j[own, other] += cost_j
            mutual_j[other, own] += cost_j
    return mutual_j


@compiled
def _copy(source: Floats, target: Floats) -> None:
    """`target[:] = source`, which takes longer to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
