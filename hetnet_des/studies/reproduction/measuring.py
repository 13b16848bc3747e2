"""Planning the cases, on all cores."""

import math
import signal
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import joblib
from threadpoolctl import threadpool_limits

from hetnet_des.model import equations
from hetnet_des.model.evaluation import evaluate
from hetnet_des.model.plan import Convergence, Plan
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.juaco.algorithm import MAX_ROUNDS as MAX_OUTER_ROUNDS
from hetnet_des.policy.juaco.allocation import descent
from hetnet_des.run import policy_for
from hetnet_des.scenario.loading import bundled_scenarios, override, resolve
from hetnet_des.simulation.world_snapshots import first_snapshot
from hetnet_des.studies.reproduction.design import (
    BOUND,
    JUACO,
    PAPER_START,
    PO_RANDOM,
    PRINTED,
    SERIES,
    STARTS,
    Case,
)
from hetnet_des.world.world import World

Row = dict[str, Any]


class Measured(NamedTuple):
    """One case's rows of `draws.csv` and of `rounds.csv`."""

    case: Case
    plans: list[Row]
    rounds: list[Row]


def measure_all(cases: list[Case], advance: Callable[[], None]) -> list[Measured]:
    """The result does not depend on the number of processes."""
    parallel = joblib.Parallel(
        -1,
        return_as="generator_unordered",
        batch_size=1,
        initializer=signal.signal,  # Ctrl-C is left to the parent
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    results = []
    for result in parallel(map(joblib.delayed(measure), cases)):
        results.append(result)
        advance()
    return sorted(results, key=lambda result: result.case)


def measure(case: Case) -> Measured:
    """Plan the case's first snapshot, and evaluate the plans under the model."""
    names = [case.variant]
    if is_whole := (case.variant, case.start) == (JUACO, PAPER_START):
        names = [name for name in SERIES if name not in (PRINTED, BOUND)]
    snapshot = first_snapshot(_world(case, case.variant))
    with threadpool_limits(1, user_api="blas"):
        plans = {name: policy_for(_world(case, name))(snapshot) for name in names}
        rows = [{"policy": name, **_results(snapshot, plan)} for name, plan in plans.items()]
        if is_whole:
            rows.append({"policy": BOUND, "energy_j": _bound_j(snapshot, plans["juaco-plus"])})
    history = plans[case.variant].convergence
    assert history is not None
    draw = {"users": case.users, "tasks": case.tasks, "seed": case.seed}
    return Measured(
        case,
        [draw | row for row in rows if case.start == PAPER_START],
        [draw | row for row in _rounds(case, history)],
    )


def _world(case: Case, series: str) -> World:
    policy = {"name": "po", "association": "random"} if series == PO_RANDOM else {"name": series}
    changes: Row = {"users.count": case.users, "workload.tasks": case.tasks, "seed": case.seed}
    changes["policy"] = policy | {"start": STARTS[case.start]}
    layers = [override("reproduce", key, value) for key, value in changes.items()]
    # By its path, or a file named `paper` in the working directory would take its place.
    return World(resolve(bundled_scenarios()["paper"], layers).scenario)


def _results(snapshot: Snapshot, plan: Plan) -> Row:
    evaluation = evaluate(snapshot, plan)
    return {
        "energy_j": evaluation.score.energy_j,
        "late_share": evaluation.score.infeasible_users / snapshot.user_count,
        "radio_j": float(equations.remote_energy(snapshot, plan, evaluation.rate_bps).radio.sum()),
        "small_cell_share": float((plan.station != MACRO).mean()),
    }


def _bound_j(snapshot: Snapshot, best: Plan) -> float:
    """NaN where no plan can have every user on time."""
    from hetnet_des.policy.lower_bound import lower_bound_j

    bound_j = lower_bound_j(snapshot, best)
    return bound_j if math.isfinite(bound_j) else math.nan


def _rounds(case: Case, history: Convergence) -> Iterator[Row]:
    """Round 0 is the start. The inner loop is the first, on the first association."""
    limits = descent.MAX_ROUNDS, MAX_OUTER_ROUNDS
    if case.variant == PRINTED:
        from hetnet_des.policy.juaco_printed import algorithm

        limits = algorithm.MAX_INNER_ROUNDS, algorithm.MAX_OUTER_ROUNDS
    loops = {"inner": history.inner[0], "outer": history.outer}
    for (loop, scores), limit in zip(loops.items(), limits, strict=True):
        for number, score in enumerate((history.start, *scores)):
            yield {
                "policy": case.variant,
                "start": case.start,
                "loop": loop,
                "round": number,
                "energy_j": score.energy_j,
                "late_share": score.infeasible_users / case.users,
                "at_limit": number >= limit,
            }
