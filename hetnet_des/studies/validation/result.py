"""What a validation returns, and what its folder holds."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hetnet_des.report import save_with_report
from hetnet_des.report.notebook import as_html, named_figure
from hetnet_des.report.pages.validation import page_of_validation, validation_overview
from hetnet_des.results.folders.files import json_text, write_csv, write_text
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.scenario.schema import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """The tables of `steps.csv` and `users.csv`, and the content of `validation.json`."""

    scenario: Scenario
    steps: pd.DataFrame
    users: pd.DataFrame
    summary: dict[str, Any]
    uplinks: pd.DataFrame
    """As a run's, of the last step."""

    @property
    def verdict(self) -> str:
        """On the on-time target: `met`, `missed`, `too_few_samples` or `no_target`."""
        return str(self.summary["verdict"])

    @property
    def passes(self) -> bool:
        """Whether the simulator agrees with the model, and the target is not missed."""
        return bool(self.summary["agreement"]["holds"]) and self.verdict != "missed"

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `hetnet-des validate` does into a new or empty folder, and return its path."""
        return save_with_report(folder, self.write)

    def plot(self, name: str) -> Figure:
        """A figure of `plots/`: `effects` or, on a trace, `uplinks`."""
        return named_figure(
            lambda: page_of_validation(self.summary, self.steps, self.users, self.uplinks), name
        )

    def write(self, folder: Path) -> None:
        """The files that the report is built from."""
        write_text(folder / "scenario.yaml", scenario_yaml(self.scenario))
        write_csv(folder / "steps.csv", self.steps)
        write_csv(folder / "users.csv", self.users)
        if len(self.uplinks):
            write_csv(folder / "uplinks.csv", self.uplinks)
        write_text(folder / "validation.json", json_text(self.summary))

    def __repr__(self) -> str:
        check = "passed" if self.summary["agreement"]["holds"] else "FAILED"
        return f"<Validation of {self.summary['policy']}: model check {check}, {self.verdict}>"

    def _repr_html_(self) -> str:
        return as_html(validation_overview(self.summary, self.steps))
