"""Simulated annealing over associations, on the estimate of their energy."""

import math

import numpy as np

from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.juaco_plus.estimate import Estimator, settle, update
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled

EFFORT = 50_000_000  # in table look-ups
MAX_WALKS = 10
STEPS_PER_MOVER = 500
KEPT_PER_WALK = 3

_HOT, _COLD = 0.1, 0.001  # shares of a mean user's energy
_CELL_RANKS = (0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, -1)  # by gain; the weakest suits a silent user
_MACRO_TICKETS = 3
_DRAWS_PER_STEP = 6


def annealed(
    snapshot: Snapshot, estimator: Estimator, first: Ints, movers: Ints, mean_user_j: float
) -> Ints:
    """(A, N) The best associations of several walks from `first`, in which only `movers` move."""
    random, effort = np.random.default_rng(0), estimator.table.effort
    choices, steps = _choices(snapshot), STEPS_PER_MOVER * len(movers)
    # A network too large for one whole walk gets a short one, which must start cooler.
    walks = EFFORT / (steps * snapshot.user_count * (5 + snapshot.station_count / 4))
    hot = max(_HOT * min(walks, 1), 2 * _COLD)
    temperatures_j = mean_user_j * np.geomspace(
        hot, _COLD, min(steps, math.ceil(steps * 4 * walks))
    )
    walks = min(math.ceil(walks), MAX_WALKS)
    found, end = [], effort[0] + EFFORT
    for left in range(walks, 0, -1):
        kept, kept_j = np.tile(first, (KEPT_PER_WALK, 1)), np.full(KEPT_PER_WALK, np.inf)
        draws = random.random((len(temperatures_j), _DRAWS_PER_STEP))
        effort[1] = effort[0] + max((end - effort[0]) // left, 1)
        _walk(estimator, first.copy(), movers, choices, temperatures_j, draws, kept, kept_j)
        found.append(kept)
    return np.concatenate(found)


def _choices(snapshot: Snapshot) -> Ints:
    """(N, C) The stations that each user is sent to, the likelier ones several times."""
    cells = 1 + np.flatnonzero(~snapshot.down[1:])
    ranked = cells[np.argsort(-snapshot.gain[:, cells], axis=1, kind="stable")]
    macro = np.full((snapshot.user_count, _MACRO_TICKETS), MACRO)
    return np.ascontiguousarray(np.hstack([macro, ranked[:, np.mod(_CELL_RANKS, len(cells))]]))


@compiled
def _walk(
    estimator: Estimator,
    station: Ints,
    movers: Ints,
    choices: Ints,
    temperatures_j: Floats,
    draws: Floats,
    kept: Ints,
    kept_j: Floats,
) -> None:
    """Walk from `station`, and keep the best distinct associations in `kept` (B, N) and `kept_j`.

    A step sends one of the `movers` to a station drawn from its row of `choices`. Half the time a
    user of that station leaves in turn. The walk cools with its steps or with the table's effort,
    whichever runs out sooner.
    """
    effort, steps = estimator.table.effort, len(temperatures_j)
    began, tolerance_j = effort[0], temperatures_j[-1]
    trial = station.copy()
    value_j, state = settle(estimator, station)
    step = 0
    while step < steps:
        draw = draws[step]
        user = movers[int(draw[0] * len(movers))]
        source, target = station[user], choices[user, int(draw[1] * choices.shape[1])]
        if target != source:
            other = _user_at(station, movers, target, draw[2]) if draw[3] < 0.5 else -1
            trial[user] = target
            if other >= 0:
                swap = draw[3] < 0.15
                trial[other] = source if swap else choices[other, int(draw[4] * choices.shape[1])]
            rival_j = value_j - temperatures_j[step] * math.log(1 - draw[5])
            trial_state = state.copy()
            trial_j = update(estimator, trial, trial_state, rival_j, tolerance_j)
            if trial_j <= rival_j:
                # Once more, so that the walk never rests on a lucky estimate
                trial_j = update(estimator, trial, trial_state, rival_j, tolerance_j)
                _keep(trial, trial_j, kept, kept_j)
            if trial_j <= rival_j:
                value_j, state = trial_j, trial_state
                station[user], station[other] = trial[user], trial[other]
            trial[user], trial[other] = station[user], station[other]
        step = max(step + 1, int(steps * (effort[0] - began) / (effort[1] - began)))


@compiled
def _user_at(station: Ints, movers: Ints, wanted: int, draw: float) -> int:
    """One of the movers at a station, or -1."""
    count = 0
    for user in movers:
        count += station[user] == wanted
    skip = int(draw * count)
    for user in movers:
        skip -= station[user] == wanted
        if skip < 0:
            return int(user)
    return -1


@compiled
def _keep(station: Ints, value_j: float, kept: Ints, kept_j: Floats) -> None:
    worst = np.argmax(kept_j)
    if value_j >= kept_j[worst]:
        return
    for row in range(len(kept)):
        user = 0
        while user < len(station) and kept[row, user] == station[user]:
            user += 1
        if user == len(station) and kept_j[row] < math.inf:
            return
    kept_j[worst] = value_j
    for user in range(len(station)):
        kept[worst, user] = station[user]
