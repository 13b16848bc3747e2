"""Whether a run shows that its on-time target is met."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from hetnet_des.results.records.tables import Tables
from hetnet_des.results.statistics.intervals import clopper_pearson, effective_jobs, share_interval
from hetnet_des.simulation.job import Outcome

_MOST_JOBS = 1e10
_FALSE_ALARMS = 0.025  # the chance of naming any user at all, if every one meets the target


def by_user(tables: Tables, target: float | None) -> pd.DataFrame:
    """One row for each user with a job that counts, the worst served first."""
    jobs = tables.jobs[~tables.jobs["warm_up"]]
    measures = {
        "on_time": jobs["outcome"] == Outcome.ON_TIME,
        "overrun_s": (jobs["completion_s"] - jobs["deadline_s"]).clip(lower=0),
    }
    users = (
        jobs.assign(**measures)
        .groupby("user")
        .agg(
            jobs=("job", "size"),
            on_time_jobs=("on_time", "sum"),
            on_time_share=("on_time", "mean"),
            mean_overrun_s=("overrun_s", "mean"),
            energy_per_job_j=("energy_j", "mean"),
            ended_jobs=("completion_s", "count"),
        )
    )
    seen = tables.users.groupby("user").agg({"best_snr_db": "median", "name": "first"})
    users = users.join(seen).fillna({"name": ""})
    chance = bdtr(users["on_time_jobs"].astype(int), users["jobs"], target or 0)
    users["misses_target"] = chance < _FALSE_ALARMS / max(1, len(users))
    order = ["on_time_share", "mean_overrun_s"]
    return users.sort_values(order, ascending=[True, False], kind="stable").reset_index()


def judge(tables: Tables, users: pd.DataFrame, target: float | None) -> dict[str, Any]:
    """`met` needs the whole 95% interval at or above the target, and no user clearly below it."""
    jobs = tables.jobs[~tables.jobs["warm_up"]]
    if target is None:
        return {"verdict": "no_target"}
    if jobs.empty:
        return {"verdict": "too_few_samples", "jobs_needed": None}
    on_time = (jobs["outcome"] == Outcome.ON_TIME).to_numpy()
    share, period = float(on_time.mean()), jobs["period"].to_numpy()
    low, high = share_interval(on_time, period)
    if high < target or users["misses_target"].any():
        return {"verdict": "missed"}
    if low >= target:
        return {"verdict": "met"}
    weight = effective_jobs(on_time, period, in_a_longer_run=True) / len(jobs) or 0.5
    return {"verdict": "too_few_samples", "jobs_needed": _needed(share, target, len(jobs), weight)}


def _needed(share: float, target: float, jobs: int, weight: float) -> int | None:
    """The jobs that would settle it if this share held; None if it lies too near the target."""
    for count in np.geomspace(1.05 * jobs, _MOST_JOBS, 1000).tolist():
        low, high = clopper_pearson(share, weight * count)
        if low >= target or high < target:
            digit = 10 ** max(0, math.floor(math.log10(count)) - 1)
            return int(math.ceil(count / digit) * digit)
    return None
