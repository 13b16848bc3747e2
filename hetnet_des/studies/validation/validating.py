"""Running a validation: its steps, its replications and its cures."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hetnet_des.results.statistics.cures import USUAL_TARGET
from hetnet_des.run import require_scenario, simulate_observed
from hetnet_des.run_result import Result
from hetnet_des.scenario.effects import Effect, with_pacing
from hetnet_des.scenario.fields import MAX_USERS
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.runner import Runner
from hetnet_des.studies.sweep.study_file import require_replications, require_share
from hetnet_des.studies.validation.chance_checks import check_fading, check_load
from hetnet_des.studies.validation.curing import Summaries, outcome, tried_cures
from hetnet_des.studies.validation.result import Validation
from hetnet_des.studies.validation.steps import Step, steps, why_it_rose
from hetnet_des.studies.validation.verdict import by_user, judge
from hetnet_des.support.progress import progress_if
from hetnet_des.support.wording import ended_jobs
from hetnet_des.world.workload import BEFORE

_MEASURES = ("jobs", "on_time_share", "energy_per_job_j", "mean_overrun_s", "handovers")
_COLUMNS = ["step", *_MEASURES[:2], "on_time_low", "on_time_high", *_MEASURES[2:], "ended_jobs"]


def validate(
    scenario: Scenario,
    *,
    on_time: float | None = None,
    replications: int = 1,
    cures: bool = False,
    jobs: int | None = None,
    progress: bool = False,
) -> Validation:
    """Check the simulator against the model, add the effects one by one, and judge the target.

    `on_time` is the share to judge by, which changes no plan. With `replications` the verdict is
    over so many seeds. `cures` tries what could reach the target. Those two use `jobs` processes,
    by default one for each core.
    """
    require_scenario(scenario)
    require_replications(replications)
    runner, on_time = Runner(jobs), require_share("--on-time", on_time)
    scenario = scenario.model_copy(update={"ideal": False, "bound": False})
    targets = scenario.targets(on_time)

    def run(scenarios: Sequence[Scenario], name: str) -> list[Summaries]:
        return runner.summaries(
            scenarios, replications, lambda n, _: progress_if(progress, n, name)
        )

    count = len(list(steps(scenario))) + (not scenario.policy.pacing)
    with progress_if(progress, scenario.periods * count, "periods") as advance:
        found, result = _run_steps(scenario, advance)
    summaries = run([scenario], "replications")[0] if replications > 1 else [result.summary]
    users = by_user(result, targets)
    about = judge(summaries, users, targets) | {"replications": replications}
    if cures:
        aims = {name: own or targets[""] or USUAL_TARGET for name, own in targets.items()}
        about["uncured"] = outcome(summaries, aims) | {"on_time_target": aims[""]}
        about["cures"] = tried_cures(
            scenario,
            summaries,
            aims,
            lambda some, k: run(some, f"runs with {k} cure{'s' * (k > 1)}"),
        )
    return replace(found, users=users, summary=found.summary | about)


def _run_steps(scenario: Scenario, on_period: Callable[[], None]) -> tuple[Validation, Result]:
    """The last step is the scenario as `run` runs it. Only that step's warnings are passed on.

    If that is not paced, one more step shows what pacing would do. It is kept apart, in the
    summary's `if_paced`, so that the table's last row is always what the verdict is about.
    """

    def simulate(scenario: Scenario, step: Step, warns: bool) -> Result:
        with warnings.catch_warnings():
            if not warns:
                warnings.simplefilter("ignore", UserWarning)
            on_drain = getattr(on_period, "drain", None)
            return simulate_observed(
                scenario, None, lambda _: on_period(), step.effects, on_drain=on_drain
            )

    rows: list[dict[str, Any]] = []
    checks: dict[str, Any] = {"fading_check": None, "load_check": None, "if_paced": None}
    for step in (all_steps := list(steps(scenario))):
        result = simulate(scenario, step, warns=step is all_steps[-1])
        rows.append(_row(step, result.summary, rows[-1] if rows else None))
        if step.name == "fading":
            checks["fading_check"] = check_fading(result)
        elif step.name == "queues":
            checks["load_check"] = check_load(result)
    table = pd.DataFrame(rows)[_COLUMNS].astype(dict.fromkeys(_MEASURES[1:4], float))
    table["on_time_change"] = table["on_time_share"].diff()
    table["energy_change_j"] = table["energy_per_job_j"].diff()
    table["why"] = [row["why"] for row in rows]
    if not scenario.policy.pacing:
        step = Step("pacing", ~Effect(0))
        paced = _row(step, simulate(with_pacing(scenario), step, warns=False).summary, rows[-1])
        checks["if_paced"] = {name: paced[name] for name in (*_COLUMNS, "why")}
    summary = {name: result.summary[name] for name in ("format", "policy", "seed", "warnings")}
    summary |= {"agreement": rows[0]["agreement"], **checks, "versions": result.summary["versions"]}
    summary |= {"periods": scenario.periods, "duration_s": scenario.duration}
    summary["length_factor"] = _length_factor(scenario)
    return Validation(scenario, table, pd.DataFrame(), summary, result.uplinks), result


def _length_factor(scenario: Scenario) -> float:
    """A run that ends within an interval has the periodic jobs of one this many times as long."""
    groups = (g for g in scenario.populations(MAX_USERS) if g.workload.arrivals == "periodic")
    counts = (scenario.horizon_s / group.interval_s for group in groups)
    return max((math.ceil(count * BEFORE) / count for count in counts), default=1.0)


def _row(step: Step, summary: dict[str, Any], before: dict[str, Any] | None) -> dict[str, Any]:
    low, high = summary["on_time_ci95"]
    return {
        "step": step.name,
        "on_time_low": low,
        "on_time_high": high,
        "ended_jobs": ended_jobs(summary),
        "why": why_it_rose(step.name, before, summary) if before else "",
    } | summary
