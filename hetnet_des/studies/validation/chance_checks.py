"""Whether the model's chances of being on time foretell a run, under fading and under load."""

import math
from typing import Any

import pandas as pd

from hetnet_des.results.statistics.summary import is_due_as_planned
from hetnet_des.run_result import Result

_MODEL_ERROR = 0.02  # what the model's own approximations may be off by, as a share of all jobs
_WITH_INTERFERENCE = 0.05  # where it also has to guess who is sending
_UNDER_LOAD = 0.05
_MOST_UTILIZATION = 0.8  # beyond it, queues depend on more of the past than a snapshot holds
_STANDARD_ERRORS = 3


def check_fading(result: Result) -> dict[str, Any]:
    """Over the jobs that are due before they can be planned again, for which the model speaks."""
    scenario, jobs = result.scenario, result.jobs[~result.jobs["warm_up"]]
    jobs = jobs[is_due_as_planned(scenario, jobs)]
    interferes = scenario.channel.interference == "cochannel" and len(result.stations) > 2
    return _compared(jobs, _WITH_INTERFERENCE if interferes else _MODEL_ERROR)


def check_load(result: Result) -> dict[str, Any]:
    """Over all jobs, unless users move or some resource is too busy for the model."""
    jobs, busiest = result.jobs[~result.jobs["warm_up"]], result.summary["busiest"]
    utilization = busiest["utilization"] if busiest else 0.0
    has_chances = jobs.loc[jobs["plans"] > 0, "on_time_probability"].notna().all()
    applies = has_chances and utilization <= _MOST_UTILIZATION
    return _compared(jobs if applies else jobs[:0], _UNDER_LOAD) | {"utilization": utilization}


def _compared(jobs: pd.DataFrame, limit: float) -> dict[str, Any]:
    if jobs.empty:
        return {"jobs": 0, "expected": None, "measured": None, "limit": None, "holds": None}
    chance = jobs["on_time_probability"].fillna(0)
    expected, measured = float(chance.mean()), float((jobs["outcome"] == "on_time").mean())
    limit += _STANDARD_ERRORS * math.sqrt((chance * (1 - chance)).sum()) / len(jobs)
    holds = abs(expected - measured) <= limit
    return {
        "jobs": len(jobs),
        "expected": expected,
        "measured": measured,
        "limit": limit,
        "holds": holds,
    }
