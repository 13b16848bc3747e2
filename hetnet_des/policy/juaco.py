"""Algorithm 3, repaired: relax the association, round it, run Algorithm 2, and repeat."""

from dataclasses import replace

import numpy as np

from hetnet_des.arrays import Bools, Floats, Ints
from hetnet_des.model.evaluation import evaluate
from hetnet_des.model.plan import Convergence, Plan, Score
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.offers import make_offers
from hetnet_des.policy.offloading import Iterate, descend
from hetnet_des.policy.relaxation import solve_lp
from hetnet_des.policy.rounding import round_association
from hetnet_des.policy.start import starting_plan, strongest_signal
from hetnet_des.scenario.schema import Start

TOLERANCE = 1e-4  # ε2: moves that promise less than this share of a mean user's energy are not made
MAX_ROUNDS = 20
MAX_REJECTIONS = 10  # in one round

_TRIAL_TOLERANCE = 1e-4


def juaco(snapshot: Snapshot, start: Start) -> Plan:
    """J-UACO. Its first round is `po` on the strongest signal, and no later round is worse."""
    initial = starting_plan(snapshot, strongest_signal(snapshot), start)
    best, scores = optimize_offloading(snapshot, initial)
    inner, outer = [scores], [best.score]
    barred = np.zeros(snapshot.gain.shape, dtype=bool)
    can_move = snapshot.station_count > 1 and (snapshot.pinned_station == NO_STATION).any()
    batch = snapshot.user_count
    while can_move and len(outer) < MAX_ROUNDS:
        found = _reassociate(best, barred, batch)
        if found is None:
            break
        batch = 2 * int((found[0].station != best.station).sum())
        best, scores = found
        inner.append(scores)
        outer.append(best.score)
    if len(outer) > 1:
        best, scores = descend(best)
        inner[-1] += scores
        outer[-1] = best.score
    history = Convergence(evaluate(snapshot, initial).score, tuple(map(tuple, inner)), tuple(outer))
    return replace(best.plan(), convergence=history)


def optimize_offloading(snapshot: Snapshot, initial: Plan) -> tuple[Iterate, list[Score]]:
    """Algorithm 2 on the association of `initial`, starting from its powers and server clocks."""
    station, cell_hz = initial.station, initial.small_cell_hz
    best, scores = descend(Iterate.at_powers(snapshot, station, initial.power_w, cell_hz))
    # Descent is local, and under heavy interference it can end above plain silence.
    silent = Iterate.at_powers(snapshot, station, np.zeros(snapshot.user_count), cell_hz)
    if silent.score < best.score:
        best, more = descend(silent)
        scores += more
    return best, scores


def _reassociate(best: Iterate, barred: Bools, batch: int) -> tuple[Iterate, list[Score]] | None:
    """A better association, if the LP leads to one.

    The LP prices each move as if it were the only one. When the moves together do not pay, the
    more promising half is tried, and a move that fails alone is barred for good.
    """
    offers = make_offers(best, barred)
    fractions = solve_lp(offers.problem)
    if fractions is None:
        return None
    wanted = round_association(fractions, offers.problem.demand_hz)
    movers = _by_promise(best, offers.problem.energy_j, wanted)
    for _ in range(MAX_REJECTIONS):
        batch = min(batch, len(movers))
        if batch == 0:
            break
        trial = offers.taken_up(movers[:batch], wanted[movers[:batch]])
        trial, scores = descend(trial, _TRIAL_TOLERANCE, rival=best.score)
        if trial.score < best.score:
            # The rounds before it overtook the incumbent were never the plan.
            return trial, [score for score in scores if score < best.score]
        if batch == 1:
            barred[movers[0], wanted[movers[0]]] = True
            movers = movers[1:]
        batch = (batch + 1) // 2
    return None


def _by_promise(best: Iterate, cost_j: Floats, wanted: Ints) -> Ints:
    """The users whose move promises a saving, largest first."""
    users = np.arange(len(wanted))
    saving_j = cost_j[users, best.station] - cost_j[users, wanted]
    order = np.argsort(-saving_j, kind="stable")
    return order[saving_j[order] > TOLERANCE * best.score.energy_j / len(users)]
