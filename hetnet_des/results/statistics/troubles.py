"""Signs in a run's tables that its figures need a second look."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hetnet_des.results.records.miss_causes import Cause
from hetnet_des.results.records.period_rows import OUT_OF_COVERAGE_DB
from hetnet_des.results.records.tables import Tables
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation.job import Outcome
from hetnet_des.support.arrays import Floats
from hetnet_des.support.wording import counted, percent

_ENOUGH_JOBS = 20  # with fewer, every job moves a mean
_DOMINANT = 0.15  # of a mean, which is lost with that one job
_OF_A_TRACE = Cause.RADIO, Cause.INFEASIBLE, Cause.PLANNED_LATE


def troubles(scenario: Scenario, tables: Tables) -> Iterator[str]:
    jobs = tables.jobs
    if jobs["warm_up"].all():
        yield "No job was released after the warm-up, so there is nothing to summarize."
    if unfinished := int((jobs["outcome"] == Outcome.UNFINISHED).sum()):
        yield (
            f"{unfinished:,} of {len(jobs):,} jobs were unfinished when the run ended. They count "
            "as misses, and no time includes them. `drain` sets how long to wait."
        )
    if len(backlog := _growing_backlogs(jobs, scenario.horizon_s)):
        yield (
            f"Overload: the queues of {len(backlog):,} user(s) kept growing, to as many as "
            f"{backlog.max():,.0f} jobs. The figures depend on the length of the run."
        )
    target = jobs["group"].map(scenario.targets()).astype(float)
    if beyond := (is_beyond := ~jobs["feasible"] & (jobs["plans"] > 0) & (target > 0)).sum():
        yield (
            f"The on-time target of {target[is_beyond].max() * 100:g}% cannot be met for "
            f"{beyond:,} of {len(jobs):,} jobs: no plan had the margins. See `feasible` in the "
            "jobs table."
        )
    traced = jobs[jobs["user"].isin(tables.uplinks["user"]) & ~jobs["warm_up"]]
    yield from _beyond_the_trace(traced, scenario.targets())
    yield from _dominant_jobs(jobs[~jobs["warm_up"]])
    if stranded := tables.periods["out_of_coverage"].max():
        yield (
            f"Out of coverage: up to {stranded:,} user(s) at a time reached no station above "
            f"{OUT_OF_COVERAGE_DB:g} dB at full power. See `best_snr_db` in the users table."
        )
    if dark_s := _all_down_s(tables.outages, len(tables.stations) - 1, scenario.horizon_s):
        yield f"Every small cell was down at once for {dark_s:.3g} s, leaving only the macro."


def _beyond_the_trace(jobs: pd.DataFrame, targets: Mapping[str, float | None]) -> Iterator[str]:
    for name in jobs["group"].unique():
        own = jobs[jobs["group"] == name]
        target, share = targets[name], (own["outcome"] == Outcome.ON_TIME).mean()
        if target and share < target and own["miss_cause"].isin(_OF_A_TRACE).any():
            whose = f" of '{name}'" if name else ""
            yield (
                f"This trace cannot give the on-time target of {target * 100:g}%{whose} with these "
                f"plans: {percent(share)} of {counted(len(own), 'job')} were on time. Only a paced "
                "device that can finish a job alone rides out every gap."
            )


def _dominant_jobs(jobs: pd.DataFrame) -> Iterator[str]:
    for column, name in (("energy_j", "energy per job"), ("completion_s", "mean completion time")):
        values = jobs[column].to_numpy()
        if (count := np.isfinite(values).sum()) >= _ENOUGH_JOBS and (total := np.nansum(values)):
            job = jobs["job"].iloc[row := int(np.nanargmax(values))]
            drop = 1 - (total - values[row]) / (count - 1) / (total / count)
            if drop > _DOMINANT:
                yield f"One job dominates the {name}: without job {job}, it is {drop:.0%} lower."


def _growing_backlogs(jobs: pd.DataFrame, horizon_s: float) -> Floats:
    """The open jobs of each user whose queue grew through every third of the run.

    A stable queue also does so by chance, but does not end with a tenth of all its jobs.
    """
    is_dropped = jobs["outcome"] == Outcome.DROPPED
    user, release_s = jobs["user"].to_numpy(np.int64), jobs["release_s"].to_numpy()
    end_s = release_s + np.where(is_dropped, jobs["deadline_s"], jobs["completion_s"])
    first, middle, last = (
        np.bincount(user, (release_s < time_s) & ~(end_s <= time_s))
        for time_s in horizon_s * np.array([1, 2, 3]) / 3
    )
    is_long = last >= np.maximum(np.maximum(4, 2 * first), np.bincount(user) / 10)
    return np.asarray(last[(first < middle) & (middle < last) & is_long], float)


def _all_down_s(outages: pd.DataFrame, cell_count: int, horizon_s: float) -> float:
    times_s = np.minimum(np.concatenate([outages["start_s"], outages["end_s"]]), horizon_s)
    order = np.argsort(times_s, kind="stable")
    down = np.cumsum(np.repeat([1, -1], len(outages))[order])
    return float(np.diff(times_s[order])[down[:-1] == cell_count].sum())
