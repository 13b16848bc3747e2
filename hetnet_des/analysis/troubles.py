"""Signs in a run's tables that its figures need a second look."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hetnet_des.records.tables import Tables
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation.job import Outcome

OUT_OF_COVERAGE_DB = -20.0  # a link this weak carries 0.014 bit/s for each hertz


def troubles(scenario: Scenario, tables: Tables) -> Iterator[str]:
    jobs, users = tables.jobs, tables.users
    if jobs["warm_up"].all():
        yield "No job was released after the warm-up, so there is nothing to summarize."
    if unfinished := int((jobs["outcome"] == Outcome.UNFINISHED).sum()):
        yield (
            f"{unfinished:,} of {len(jobs):,} jobs were unfinished when the run ended. They count "
            "as misses, and no time includes them. `drain` sets how long to wait."
        )
    if growth := _queue_growth_s(jobs, scenario.horizon_s):
        yield (
            f"Overload: the wait at the devices grew from {growth[0]:.3g} s in the first third of "
            f"the run to at least {growth[1]:.3g} s in the last. The figures depend on its length."
        )
    stranded = users.loc[users["best_snr_db"] < OUT_OF_COVERAGE_DB, "user"].unique()
    if len(stranded):
        named = ", ".join(map(str, stranded[:5])) + (", ..." if len(stranded) > 5 else "")
        yield (
            f"Out of coverage: {len(stranded):,} user(s) ({named}) at times reached no station "
            f"above {OUT_OF_COVERAGE_DB:g} dB at full power, and could hardly offload."
        )
    if dark_s := _all_down_s(tables.outages, len(tables.stations) - 1, scenario.horizon_s):
        yield f"Every small cell was down at once for {dark_s:.3g} s, leaving only the macro."


def _queue_growth_s(jobs: pd.DataFrame, horizon_s: float) -> tuple[float, float] | None:
    """The mean wait early and late, if it kept growing and passed the mean deadline."""
    never_started = (jobs["outcome"] == Outcome.UNFINISHED) & jobs["queue_s"].isna()
    wait_s = jobs["queue_s"].mask(never_started, horizon_s - jobs["release_s"])
    first, middle, last = (
        wait_s[jobs["release_s"] // (horizon_s / 3) == n].mean() for n in range(3)
    )
    is_growing = last > middle > first and last > 2 * first and last > jobs["deadline_s"].mean()
    return (first, last) if is_growing else None


def _all_down_s(outages: pd.DataFrame, cell_count: int, horizon_s: float) -> float:
    times_s = np.minimum(np.concatenate([outages["start_s"], outages["end_s"]]), horizon_s)
    order = np.argsort(times_s, kind="stable")
    down = np.cumsum(np.repeat([1, -1], len(outages))[order])
    return float(np.diff(times_s[order])[down[:-1] == cell_count].sum())
