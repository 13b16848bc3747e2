"""Plans as JSON files."""

import math
from typing import Any

from hetnet_des.model.evaluation import evaluate
from hetnet_des.model.plan import TASK_FIELDS, Plan, Score
from hetnet_des.model.snapshot import Snapshot


def plan_json(snapshot: Snapshot, plan: Plan, policy: str) -> dict[str, Any]:
    """The content of a plan file. `energy_j` and `feasible` come from the model, not the policy."""
    evaluation = evaluate(snapshot, plan)
    content: dict[str, Any] = {
        "format": 1,
        "policy": policy,
        "energy_j": _score_json(evaluation.score)["energy_j"],
        "users": [
            {
                "station": plan.station[user].item(),
                "power_w": plan.power_w[user].item(),
                "feasible": evaluation.feasible[user].item(),
                "tasks": [
                    {name: getattr(plan, name)[user, task].item() for name in TASK_FIELDS}
                    for task in range(snapshot.task_count[user])
                ],
            }
            for user in range(snapshot.user_count)
        ],
    }
    if plan.convergence:
        content["convergence"] = {
            "start": _score_json(plan.convergence.start),
            "inner": [list(map(_score_json, scores)) for scores in plan.convergence.inner],
            "outer": list(map(_score_json, plan.convergence.outer)),
        }
    return content


def _score_json(score: Score) -> dict[str, float | None]:
    energy_j = score.energy_j if math.isfinite(score.energy_j) else None  # JSON has no infinity
    return {"infeasible_users": score.infeasible_users, "energy_j": energy_j}
