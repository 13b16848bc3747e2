"""Whether the model under fading foretells the run in which fading is the only surprise."""

import math
from typing import Any

import numpy as np

from hetnet_des.model.constraints import within
from hetnet_des.run_result import Result

_MODEL_ERROR = 0.02  # what the model's own approximations may be off by, as a share of all jobs
_WITH_INTERFERENCE = 0.05  # where it also has to guess who is sending
_STANDARD_ERRORS = 3


def check_fading(result: Result) -> dict[str, Any]:
    """Over the jobs that are due before they can be planned again, for which the model speaks."""
    scenario, jobs = result.scenario, result.jobs[~result.jobs["warm_up"]]
    due_s, boundary_s = (
        jobs["release_s"] + jobs["deadline_s"],
        (jobs["period"] + 1) * scenario.period,
    )
    next_release_s = jobs.groupby("user")["release_s"].shift(-1).fillna(np.inf)
    jobs = jobs[within(due_s.to_numpy(), np.asarray(np.minimum(boundary_s, next_release_s)))]
    if jobs.empty:
        return {"jobs": 0, "expected": None, "measured": None, "limit": None, "holds": None}
    chance = jobs["on_time_probability"].fillna(0)
    expected, measured = float(chance.mean()), float((jobs["outcome"] == "on_time").mean())
    interferes = scenario.channel.interference == "cochannel" and len(result.stations) > 2
    limit = _WITH_INTERFERENCE if interferes else _MODEL_ERROR
    limit += _STANDARD_ERRORS * math.sqrt((chance * (1 - chance)).sum()) / len(jobs)
    holds = abs(expected - measured) <= limit
    return {
        "jobs": len(jobs),
        "expected": expected,
        "measured": measured,
        "limit": limit,
        "holds": holds,
    }
