"""The verdict of a validation, for all jobs and for each group."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from scipy.special import bdtr

from hetnet_des.results.records.tables import Tables
from hetnet_des.results.statistics import verdict
from hetnet_des.results.statistics.intervals import BATCHES
from hetnet_des.simulation.job import Outcome

_FALSE_ALARMS = 0.025  # the chance of naming any user at all, if every one meets the target

Targets = Mapping[str, float | None]
"""By group, and under "" for a scenario without groups."""


def by_user(tables: Tables, targets: Targets) -> pd.DataFrame:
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
            group=("group", "first"),
        )
    )
    seen = tables.users.groupby("user").agg({"best_snr_db": "median", "name": "first"})
    users = users.join(seen).fillna({"name": ""})
    target = [targets[group] or 0.0 for group in users["group"]]
    chance = bdtr(users["on_time_jobs"].astype(int), users["jobs"], target)
    users["misses_target"] = chance < _FALSE_ALARMS / max(1, len(users))
    users["group"] = users.pop("group")
    order = ["on_time_share", "mean_overrun_s"]
    return users.sort_values(order, ascending=[True, False], kind="stable").reset_index()


def judge(
    summaries: Sequence[verdict.Summary], users: pd.DataFrame, targets: Targets
) -> dict[str, Any]:
    """One run also misses if a user is clearly below its target. Several have different users."""
    runs = len(summaries)
    below = users[users["misses_target"] & (runs == 1)]

    def judged(
        found: verdict.Evidence, target: float | None, below: pd.DataFrame, first: verdict.Summary
    ) -> dict[str, Any]:
        word = verdict.MISSED if len(below) else found.verdict(target)
        about = {
            "jobs": found.jobs,
            "on_time_share": found.share if found.jobs else None,
            "on_time_ci95": list(found.interval),
            "on_time_target": target,
            "verdict": word,
            "users_below_target": below["user"].tolist(),
        }
        if target and word == verdict.TOO_FEW:
            batches = runs if runs > 1 else min(BATCHES, first["periods_with_jobs"])
            about["jobs_needed"] = verdict.jobs_needed(found, target, batches, runs > 1)
            about["hardly_sampled"] = found.hardly_sampled(target)
        return about

    whole = judged(verdict.evidence(summaries), targets[""], below, summaries[0])
    whole["groups"] = {}
    for name, part in verdict.parts(summaries, targets).items():
        if name:
            whole["groups"][name] = judged(
                *part, below[below["group"] == name], summaries[0]["groups"][name]
            )
    if groups := whole["groups"].values():
        whole["verdict"] = verdict.overall([own["verdict"] for own in groups])
        needs = [(own["jobs_needed"], own["jobs"]) for own in groups if "jobs_needed" in own]
        times = [needed / jobs if needed else None for needed, jobs in needs]
        is_known = whole["verdict"] == verdict.TOO_FEW and None not in times
        whole["jobs_needed"] = round(whole["jobs"] * max(filter(None, times))) if is_known else None
        whole.pop("hardly_sampled", None)
    return whole
