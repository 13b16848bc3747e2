"""Running the steps, and what a validation's folder holds."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hetnet_des.results.folders.files import json_text, write_csv, write_text
from hetnet_des.run import simulate_observed
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.validation.steps import steps
from hetnet_des.studies.validation.verdict import by_user, judge

_MEASURES = ("jobs", "on_time_share", "energy_per_job_j", "mean_overrun_s", "handovers")


@dataclass(frozen=True, eq=False)
class Validation:
    scenario: Scenario
    steps: pd.DataFrame
    users: pd.DataFrame
    summary: dict[str, Any]

    @property
    def passes(self) -> bool:
        return bool(self.summary["agreement"]["holds"]) and self.summary["verdict"] != "missed"

    def write(self, folder: Path) -> None:
        write_text(folder / "scenario.yaml", scenario_yaml(self.scenario))
        write_csv(folder / "steps.csv", self.steps)
        write_csv(folder / "users.csv", self.users)
        write_text(folder / "validation.json", json_text(self.summary))


def validate(scenario: Scenario, on_period: Callable[[], None] = lambda: None) -> Validation:
    """The last step is the scenario as `run` runs it. Only that step's warnings are passed on."""
    scenario = scenario.model_copy(update={"ideal": False, "bound": False})
    rows, all_steps = [], list(steps(scenario))
    for step in all_steps:
        with warnings.catch_warnings():
            if step is not all_steps[-1]:
                warnings.simplefilter("ignore", UserWarning)
            result = simulate_observed(scenario, None, lambda _: on_period(), step.effects)
        summary = result.summary
        low, high = summary["on_time_ci95"]
        rows.append({"step": step.name, "on_time_low": low, "on_time_high": high} | summary)
    table = pd.DataFrame(rows)[
        ["step", *_MEASURES[:2], "on_time_low", "on_time_high", *_MEASURES[2:]]
    ]
    table = table.astype(dict.fromkeys(_MEASURES[1:4], float))
    table["on_time_change"] = table["on_time_share"].diff()
    table["energy_change_j"] = table["energy_per_job_j"].diff()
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
    }
    return Validation(scenario, table, users, {name: summary[name] for name in kept} | about)
