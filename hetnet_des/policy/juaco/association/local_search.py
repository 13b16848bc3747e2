"""Mending a rounded association: the LP prices each move as if it were the only one.

Here moves are made one after another on a forecast, which sees what they do to each other, and
each is kept only if it still pays. Moves that nearly pay are then tried two at a time, which finds
the swaps and chains that no single move leads to.
"""

import math
from typing import Any

import numpy as np

from hetnet_des.model.snapshot import MACRO
from hetnet_des.policy.juaco.allocation.surrogate import (
    ANSWERED_W,
    CAUSED_W,
    POWER_W,
    PRICE_S,
    Forecast,
    make_forecast,
    move,
    refresh,
)
from hetnet_des.policy.juaco.association.pair_costs import Offers
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled

TOLERANCE = 1e-3  # moves that save less than this share of a mean user's energy are not made
MAX_PASSES = 6

_FIRST_MOVES, _NEAR_MISSES, _COUPLES = 4, 1, 2  # tried in a pass, for each user
_NEIGHBOURS = 5  # cells that are refreshed besides those of the move
_TIE_WEIGHT = 0.3  # the share of what two cells cost each other that a move is taken to change
_MAX_SWEEPS = 4


def mended(offers: Offers, wanted: Ints) -> Forecast:
    """The better of two ends: from the `wanted` stations, and from those that users have."""
    iterate = offers.iterate
    ends = []
    for start in (wanted, iterate.station) if (wanted != iterate.station).any() else (wanted,):
        forecast = make_forecast(
            iterate.coupling, iterate.links["power_w"], offers.prices, offers.curves, offers.pair
        )
        for user in np.flatnonzero(start != iterate.station).tolist():
            move(forecast, user, start[user])
        _improve(forecast, offers)
        ends.append(forecast)
    return min(ends, key=lambda forecast: forecast.settle(_MAX_SWEEPS))


def _improve(forecast: Forecast, offers: Offers) -> None:
    """Make moves, the most promising first, until a pass moves at most one user in a hundred."""
    user, station, users = offers.user, offers.station, len(forecast.station)
    mean_j = offers.iterate.score.energy_j / users

    def attempt(moves: Ints) -> Floats:
        return _attempt(forecast, forecast.settle(_MAX_SWEEPS), user[moves], station[moves], mean_j)

    def cheapest(count: int) -> Ints:
        elsewhere = np.flatnonzero(station != forecast.station[user])
        return elsewhere[np.argsort(extra_j[elsewhere], kind="stable")[:count]]

    def is_settled(before: Ints) -> bool:
        return bool(np.count_nonzero(before != forecast.station) <= users // 100)

    extra_j = offers.cost_j - offers.cost_j[offers.pair[user, forecast.station[user]]]
    singles = cheapest(_FIRST_MOVES * users)
    for _ in range(MAX_PASSES):
        before = forecast.station.copy()
        extra_j[singles] = attempt(singles[:, None])
        singles = cheapest(_NEAR_MISSES * users)
        if is_settled(before):
            before = forecast.station.copy()
            couples = _couples(user[singles], before, station[singles], extra_j[singles])
            attempt(singles[couples[: _COUPLES * users]])
            if is_settled(before):
                return


def _couples(mover: Ints, station: Ints, target: Ints, extra_j: Floats) -> Ints:
    """(M, 2) Two moves of which one takes the place that the other leaves, the cheapest first."""
    follows = station[mover, None] == target
    first, second = np.nonzero((follows | follows.T) & (mover[:, None] < mover))
    is_swap = follows[first, second] & follows[second, first]  # it leaves every load as it is
    order = np.argsort((extra_j[first] + extra_j[second]) / (1 + is_swap), kind="stable")
    return np.stack([first[order], second[order]], axis=1)


@compiled
def _attempt(
    forecast: Forecast, best_j: float, movers: Ints, targets: Ints, mean_j: float
) -> Floats:
    """Make each row's moves together, and keep them if they pay.

    `best_j` is the energy now, and `mean_j` a mean user's. Returns what each row added to it.
    """
    stations, (rows, width) = len(forecast.load), movers.shape
    chosen, least_saving_j = np.zeros(stations, np.int64), TOLERANCE * mean_j
    ties_j, extra_j, sources = _ties(forecast), np.zeros(rows), np.zeros(width, np.int64)
    users, cells = np.zeros(forecast.users.shape), np.zeros(forecast.cells.shape)
    _copy(forecast.users, users)
    _copy(forecast.cells, cells)

    for row in range(rows):
        count: Any = np.int64(0)  # Numba would compile each callee once more for a literal
        for place in range(width):
            sources[place] = forecast.station[movers[row, place]]
            if sources[place] != targets[row, place]:
                count = _choose(chosen, _choose(chosen, count, targets[row, place]), sources[place])
                move(forecast, movers[row, place], targets[row, place])
        if count == 0:
            continue
        value_j = refresh(forecast, chosen, count)
        if value_j < best_j + mean_j:  # or else the neighbours cannot make up for it
            count = _choose_neighbours(forecast.cells, ties_j, chosen, count, least_saving_j)
            value_j = _settled_j(forecast, chosen, count, value_j, best_j, least_saving_j)
        extra_j[row] = value_j - best_j
        if value_j < best_j - least_saving_j:
            best_j = refresh(forecast, chosen, count)
            _copy(forecast.users, users)
            _copy(forecast.cells, cells)
        else:
            for place in range(width):
                move(forecast, movers[row, place], sources[place])
            _copy(users, forecast.users)
            _copy(cells, forecast.cells)
    return extra_j


@compiled
def _settled_j(
    forecast: Forecast, chosen: Ints, count: int, value_j: float, rival_j: float, tolerance_j: float
) -> float:
    """Refresh until the energy settles, or is plainly above the rival's. It errs high."""
    change_j = math.inf
    for sweep in range(_MAX_SWEEPS):
        last_j, value_j = value_j, refresh(forecast, chosen, count)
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
    cells: Floats, ties_j: Floats, chosen: Ints, count: int, least_j: float
) -> int:
    """Put first the cells that a move disturbs most, or that are most tied to the chosen ones."""
    stations, own = cells.shape[1], count
    pull_j = np.zeros(stations)
    for cell in range(stations):
        pull_j[cell] = cells[PRICE_S, cell] * abs(cells[CAUSED_W, cell] - cells[ANSWERED_W, cell])
    for place in range(own):
        for cell in range(stations):
            pull_j[cell] += _TIE_WEIGHT * ties_j[chosen[place], cell]
    for place in range(own):
        pull_j[chosen[place]] = 0.0
    for place in range(_NEIGHBOURS):
        strongest, strongest_j = -1, 10 * least_j
        for cell in range(stations):
            if pull_j[cell] > strongest_j:
                strongest, strongest_j = cell, pull_j[cell]
        if strongest < 0:
            break
        chosen[count], chosen[place], pull_j[strongest] = chosen[place], strongest, 0.0
        count += 1
    return count


@compiled
def _ties(forecast: Forecast) -> Floats:
    """(S, S) What each two cells' interference costs them."""
    stations = len(forecast.load)
    ties_j = np.zeros((stations, stations))
    for user in range(len(forecast.station)):
        own, power_w = forecast.station[user], forecast.users[POWER_W, user]
        for other in range(0 if own == MACRO else stations):
            cost_j = power_w * forecast.spill[user, other] * forecast.cells[PRICE_S, other]
            ties_j[own, other] += cost_j
            ties_j[other, own] += cost_j
    return ties_j


@compiled
def _copy(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
