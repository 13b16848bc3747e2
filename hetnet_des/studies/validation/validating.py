"""Running the steps of a validation."""

import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

from hetnet_des.run import require_scenario, simulate_observed
from hetnet_des.run_result import Result
from hetnet_des.scenario.effects import Effect, with_pacing
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.validation.chance_checks import check_fading, check_load
from hetnet_des.studies.validation.result import Validation
from hetnet_des.studies.validation.steps import Step, steps
from hetnet_des.studies.validation.verdict import by_user, judge
from hetnet_des.support.progress import progress_if
from hetnet_des.support.wording import ended_jobs

_MEASURES = ("jobs", "on_time_share", "energy_per_job_j", "mean_overrun_s", "handovers")
_COLUMNS = ["step", *_MEASURES[:2], "on_time_low", "on_time_high", *_MEASURES[2:], "ended_jobs"]


def validate(scenario: Scenario, *, progress: bool = False) -> Validation:
    """Check the simulator against the model, add the effects one by one, and judge the target."""
    require_scenario(scenario)
    with progress_if(progress, scenario.periods * run_count(scenario), "periods") as advance:
        return run_steps(scenario, advance)


def run_steps(
    scenario: Scenario, on_period: Callable[[], None], on_drain: Callable[[int], None] | None = None
) -> Validation:
    """The last step is the scenario as `run` runs it. Only that step's warnings are passed on.

    If that is not paced, one more step shows what pacing would do. It is kept apart, in the
    summary's `if_paced`, so that the table's last row is always what the verdict is about.
    """

    def simulate(scenario: Scenario, step: Step, warns: bool) -> Result:
        with warnings.catch_warnings():
            if not warns:
                warnings.simplefilter("ignore", UserWarning)
            return simulate_observed(
                scenario, None, lambda _: on_period(), step.effects, on_drain=on_drain
            )

    scenario = scenario.model_copy(update={"ideal": False, "bound": False})
    rows, all_steps = [], list(steps(scenario))
    checks: dict[str, Any] = {"fading_check": None, "load_check": None}
    for step in all_steps:
        result = simulate(scenario, step, warns=step is all_steps[-1])
        summary = result.summary
        rows.append(_row(step, summary))
        if step.name == "fading":
            checks["fading_check"] = check_fading(result)
        elif step.name == "queues":
            checks["load_check"] = check_load(result)
    table, if_paced = pd.DataFrame(rows)[_COLUMNS], None
    table = table.astype(dict.fromkeys(_MEASURES[1:4], float))
    table["on_time_change"] = table["on_time_share"].diff()
    table["energy_change_j"] = table["energy_per_job_j"].diff()
    if not scenario.policy.pacing:
        step = Step("pacing", ~Effect(0))
        paced = _row(step, simulate(with_pacing(scenario), step, warns=False).summary)
        if_paced = {name: paced[name] for name in _COLUMNS}
    target = scenario.policy.on_time_target
    users = by_user(result, target)
    kept = (
        "format",
        "policy",
        "seed",
        "jobs",
        "on_time_share",
        "on_time_ci95",
        "warnings",
        "versions",
    )
    about = {
        "agreement": rows[0]["agreement"],
        "on_time_target": target,
        **judge(result, users, target),
        "users_below_target": users.loc[users["misses_target"], "user"].tolist(),
        "periods": scenario.periods,
        **checks,
        "if_paced": if_paced,
    }
    return Validation(scenario, table, users, {name: summary[name] for name in kept} | about)


def run_count(scenario: Scenario) -> int:
    """How many runs `run_steps` makes."""
    return len(list(steps(scenario))) + (not scenario.policy.pacing)


def _row(step: Step, summary: dict[str, Any]) -> dict[str, Any]:
    low, high = summary["on_time_ci95"]
    return {
        "step": step.name,
        "on_time_low": low,
        "on_time_high": high,
        "ended_jobs": ended_jobs(summary),
    } | summary
