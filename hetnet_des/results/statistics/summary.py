"""A run's headline figures, as they go into `summary.json`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hetnet_des.model.constraints import within
from hetnet_des.model.load import RESOURCES
from hetnet_des.results.records.job_rows import is_warm_up
from hetnet_des.results.records.miss_causes import Cause
from hetnet_des.results.records.tables import STAGES, Tables
from hetnet_des.results.statistics.agreement import TOLERANCE, check_agreement
from hetnet_des.results.statistics.intervals import share_interval
from hetnet_des.results.statistics.shortfall import shortfall
from hetnet_des.results.statistics.troubles import troubles
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation.job import Outcome


def summarize(scenario: Scenario, tables: Tables) -> dict[str, Any]:
    """Every job released after the warm-up counts. A figure with nothing to stand on is None."""
    jobs = tables.jobs[~tables.jobs["warm_up"]]
    periods = tables.periods[~is_warm_up(scenario, tables.periods["start_s"])]
    on_time = (jobs["outcome"] == Outcome.ON_TIME).to_numpy()
    late = jobs[jobs["outcome"] == Outcome.LATE]
    lateness_s = late["completion_s"] - late["deadline_s"]
    finished = jobs[jobs["completion_s"].notna()]
    promised = within(jobs["predicted_completion_s"].to_numpy(), jobs["deadline_s"].to_numpy())
    chances = jobs["on_time_probability"].mask(jobs["plans"] == 0, 0)  # never planned: no chance
    causes = jobs["miss_cause"].value_counts()
    summary: dict[str, Any] = {
        "jobs": len(jobs),
        "jobs_planned": int(jobs["predicted_energy_j"].count()),
        "jobs_in_warm_up": len(tables.jobs) - len(jobs),
        "outcomes": {str(outcome): int((jobs["outcome"] == outcome).sum()) for outcome in Outcome},
        "misses_by_cause": {str(cause): int(causes.get(str(cause), 0)) for cause in Cause},
        "misses_by_resource": {
            str(name): int(count)
            for name, count in jobs["miss_resource"].value_counts().items()
            if name
        },
        "busiest": _busiest(tables.stations),
        "on_time_share": _mean(on_time),
        "on_time_ci95": list(share_interval(on_time, jobs["period"].to_numpy())),
        "predicted_on_time_share": _mean(promised),
        "expected_on_time_share": _mean(chances) if chances.notna().all() else None,
        "lateness_s": {
            "mean": _mean(lateness_s),
            "median": _finite(lateness_s.median()),
            "p95": _finite(lateness_s.quantile(0.95)),
            "max": _finite(lateness_s.max()),
        },
        "mean_overrun_s": _mean((finished["completion_s"] - finished["deadline_s"]).clip(lower=0)),
        "mean_completion_s": _mean(finished["completion_s"]),
        "predicted_mean_completion_s": _mean(finished["predicted_completion_s"]),
        "energy_per_job_j": _mean(jobs["energy_j"]),
        "predicted_energy_per_job_j": _mean(jobs["predicted_energy_j"].dropna()),
        "energy_per_job_by_part_j": {stage: _mean(jobs[f"{stage}_j"]) for stage in STAGES},
        "handovers": int(periods["handovers"].sum()),
        "ping_pongs": int(periods["ping_pongs"].sum()),
        "jobs_dropped_on_leaving": int(jobs["user_left"].sum()),
        "warnings": list(troubles(scenario, tables)),
    }
    summary["shortfall"] = shortfall(scenario, summary)
    if scenario.policy.on_time_target:
        summary["on_time_target"] = scenario.policy.on_time_target
    if (life_s := tables.devices["projected_life_s"]).notna().any():
        summary["battery"] = {
            "empty": int(tables.devices["empty_s"].notna().sum()),
            "least_life_s": _finite(life_s.min()),
            "median_life_s": _finite(life_s.quantile(0.5, interpolation="lower")),
        }
    if scenario.bound:
        # The bound is on feasible plans, so it says nothing about the others.
        bounded = periods[(periods["infeasible_jobs"] == 0) & (periods["lower_bound_j"] > 0)]
        summary["mean_gap"] = _mean(bounded["planned_energy_j"] / bounded["lower_bound_j"] - 1)
    if scenario.ideal:
        agreement = check_agreement(tables.jobs)
        summary["agreement"] = {
            "holds": agreement.holds,
            "tolerance": TOLERANCE,
            "time_error": _finite(agreement.time_error),
            "energy_error": _finite(agreement.energy_error),
            "worst_job": agreement.worst_job,
        }
    return summary


def _busiest(stations: pd.DataFrame) -> dict[str, Any] | None:
    """Of the bands, and the CPUs and links that have a limit."""
    shares = stations[[f"{resource}_utilization" for resource in RESOURCES]].fillna(0).to_numpy()
    station, resource = np.unravel_index(shares.argmax(), shares.shape)
    found = {"resource": RESOURCES[resource], "station": int(station)}
    return found | {"utilization": float(shares.max())} if shares.any() else None


def _mean(values: Any) -> float | None:
    return _finite(np.mean(values)) if len(values) else None


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
