"""Local search from a rounded association. It is not in the paper.

The LP prices each move of a user as if it were the only one. Here moves are made one after another
on the surrogate, which sees what they do to each other, and each is kept only if it still pays.
Moves that nearly pay are then tried two at a time, which finds the swaps and chains that no single
move leads to.
"""

from typing import NamedTuple

import numpy as np

from hetnet_des.policy.juaco.allocation.surrogate import (
    CHANGING_ROWS,
    INTERFERENCE_W,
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
from hetnet_des.support.compiled import compiled_in_place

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


class _Trials(NamedTuple):
    """M rows of one or two moves, and the arrays that trying them takes."""

    movers: Ints
    """(M, 1) or (M, 2)"""
    targets: Ints
    extra_j: Floats
    """(M,) The result: what each row added to the energy, whether it was kept or undone."""
    mean_j: float
    """A mean user's energy."""
    mutual_j: Floats
    """(S, S) `Surrogate.mutual_costs_j` at the start."""
    station: Ints
    """This and the next two are the surrogate's, as the last move that was kept left them."""
    users: Floats
    cells: Floats
    chosen: Ints
    """(S,) The cells that a trial refreshes come first."""
    disturbance_j: Floats
    """(S,)"""


def local_search(costs: PairCosts, wanted: Ints) -> Surrogate:
    """The better of two local optima: from the `wanted` (N,) stations, and from today's.

    The result holds the association, and the rates at which the surrogate has settled.
    """
    iterate = costs.iterate
    today = make_surrogate(
        iterate.power_control,
        iterate.links["power_w"],
        costs.station_prices,
        costs.curves,
        costs.pair,
    )
    if (wanted == iterate.station).all():
        _improve(today, costs)
        today.settle(_MAX_SWEEPS)
        return today
    rounded = today.copy()
    for user in np.flatnonzero(wanted != iterate.station).tolist():
        move(rounded, user, wanted[user])
    _improve(rounded, costs)
    _improve(today, costs, rounded.station)
    return rounded if rounded.settle(_MAX_SWEEPS) < today.settle(_MAX_SWEEPS) * (1 - TIE) else today


def _improve(surrogate: Surrogate, costs: PairCosts, known_optimum: Ints | None = None) -> None:
    """Make moves, the most promising first, until a pass moves at most one user in a hundred.

    It also stops at an association that an earlier search has failed to improve.
    """
    user, station, users = costs.user, costs.station, len(surrogate.station)
    mean_j = costs.iterate.score.energy_j / users

    def attempt(moves: Ints) -> Floats:
        surrogate.settle(_MAX_SWEEPS)
        trials = _Trials(
            movers=user[moves],
            targets=station[moves],
            extra_j=np.zeros(len(moves)),
            mean_j=mean_j,
            mutual_j=surrogate.mutual_costs_j(),
            station=surrogate.station.copy(),
            users=surrogate.users.copy(),
            cells=surrogate.cells.copy(),
            chosen=np.zeros(len(surrogate.load), np.int64),
            disturbance_j=np.zeros(len(surrogate.load)),
        )
        _attempt(surrogate, trials)
        return trials.extra_j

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
        if known_optimum is not None and (surrogate.station == known_optimum).all():
            return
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
    source, by_target = station[mover], np.argsort(target, kind="stable")
    low, high = (target[by_target].searchsorted(source, side) for side in ("left", "right"))
    leaves = np.arange(len(mover)).repeat(high - low)
    follows = by_target[np.arange(len(leaves)) + (high - (high - low).cumsum())[leaves]]
    pairs = np.where(mover[leaves] < mover[follows], [leaves, follows], [follows, leaves])
    codes = np.unique((pairs[0] * len(mover) + pairs[1])[mover[leaves] != mover[follows]])
    first, second = np.divmod(codes, len(mover))
    # A swap leaves every load as it is.
    is_swap = (source[first] == target[second]) & (source[second] == target[first])
    order = rising_order((extra_j[first] + extra_j[second]) / (1 + is_swap), mean_j)
    return np.stack([first[order], second[order]], axis=1)


@compiled_in_place
def _attempt(surrogate: Surrogate, trials: _Trials) -> None:
    """Make each row's moves together, and keep them if they pay."""
    chosen, least_saving_j = trials.chosen, TOLERANCE * trials.mean_j
    for row in range(len(trials.movers)):
        movers, targets, extra_j = trials.movers[row], trials.targets[row], 0.0
        count = 0
        for place in range(len(movers)):
            source = surrogate.station[movers[place]]
            if source != targets[place]:
                count = _choose(chosen, _choose(chosen, count, targets[place]), source)
                extra_j += move(surrogate, movers[place], targets[place])
        if count == 0:
            continue
        extra_j += refresh(surrogate, chosen, count)
        if extra_j < trials.mean_j:  # or else the neighbours cannot make up for it
            count = _choose_neighbours(surrogate.cells, trials, count)
            extra_j = _settled_j(surrogate, chosen, count, extra_j, least_saving_j)
        trials.extra_j[row], pays = extra_j, extra_j < -least_saving_j
        if pays:
            refresh(surrogate, chosen, count)
        for user in movers:
            if pays:
                trials.station[user] = surrogate.station[user]
            else:
                move(surrogate, user, trials.station[user])
        _save_or_undo(surrogate, trials, count, pays)


@compiled_in_place
def _settled_j(
    surrogate: Surrogate, chosen: Ints, count: int, extra_j: float, tolerance_j: float
) -> float:
    """Refresh until what a trial adds has settled, or is plainly above zero. It errs high."""
    change_j = 0.0
    for sweep in range(_MAX_SWEEPS):
        change_j = refresh(surrogate, chosen, count)
        extra_j += change_j
        if extra_j > abs(change_j):
            return extra_j
        if sweep > 0 and abs(change_j) < tolerance_j:
            break
    return extra_j + abs(change_j)


@compiled_in_place
def _save_or_undo(surrogate: Surrogate, trials: _Trials, count: int, saves: bool) -> None:
    """Of the users, only those of the chosen cells have changed."""
    source, target = (surrogate.users, trials.users) if saves else (trials.users, surrogate.users)
    for turn in range(count):
        for place in range(surrogate.load[trials.chosen[turn]]):
            user = surrogate.members[trials.chosen[turn], place]
            for row in range(len(source)):
                target[row, user] = source[row, user]
    source, target = (surrogate.cells, trials.cells) if saves else (trials.cells, surrogate.cells)
    for row in range(CHANGING_ROWS):
        for cell in range(source.shape[1]):
            target[row, cell] = source[row, cell]


@compiled_in_place
def _choose(chosen: Ints, count: int, cell: int) -> int:
    """Add a cell to the first `count`, unless it is among them. Returns the new count."""
    for place in range(count):
        if chosen[place] == cell:
            return count
    chosen[count] = cell
    return count + 1


@compiled_in_place
def _choose_neighbours(cells: Floats, trials: _Trials, count: int) -> int:
    """Add the cells that a move disturbs most to the front of the chosen. Returns the new count.

    A cell's disturbance, in joules, is its price times the change in its interference since its
    last refresh, plus a share of its mutual costs with the cells of the move.
    """
    chosen, disturbance_j = trials.chosen, trials.disturbance_j
    for cell in range(len(chosen)):
        change_w = cells[INTERFERENCE_W, cell] - cells[REFRESHED_W, cell]
        disturbance_j[cell] = cells[PRICE_S, cell] * abs(change_w)
    for place in range(count):
        mutual_j = trials.mutual_j[chosen[place]]
        for cell in range(len(chosen)):
            disturbance_j[cell] += _MUTUAL_SHARE * mutual_j[cell]
    for place in range(count):
        disturbance_j[chosen[place]] = 0.0
    listed = count  # those that are disturbed enough are listed after the chosen
    for cell in range(len(chosen)):
        if disturbance_j[cell] > _LEAST_DISTURBANCE * TOLERANCE * trials.mean_j:
            chosen[listed] = cell
            listed += 1
    for place in range(min(_NEIGHBOURS, listed - count)):
        strongest = count
        for other in range(count + 1, listed):
            if disturbance_j[chosen[other]] > disturbance_j[chosen[strongest]]:
                strongest = other
        cell = chosen[strongest]
        chosen[strongest] = chosen[count]
        chosen[count], chosen[place] = chosen[place], cell
        count += 1
    return count
