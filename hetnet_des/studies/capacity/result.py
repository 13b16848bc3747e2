"""What a search for capacity returns, and what its folder holds."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hetnet_des.report import save_with_report
from hetnet_des.report.notebook import as_html, named_figure
from hetnet_des.report.pages.capacity import capacity_overview, page_of_capacity
from hetnet_des.results.folders.files import json_text, write_text
from hetnet_des.results.folders.staging import replacing
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.folder import FINISHED, SweepFolder
from hetnet_des.studies.sweep.worker import Reply

MARKER = "capacity.json"


@dataclass(frozen=True, eq=False, repr=False)
class Capacity:
    """`summary` is the content of `capacity.json`. Values are in SI units."""

    scenario: Scenario
    summary: dict[str, Any]
    _finished: list[Reply]

    @property
    def capacity(self) -> float | None:
        """The last value that met the goal."""
        return self.summary["capacity"]  # type: ignore[no-any-return]

    @property
    def missed_at(self) -> float | None:
        """The nearest value beyond it that did not."""
        return self.summary["missed_at"]  # type: ignore[no-any-return]

    @property
    def limited_by(self) -> str | None:
        """The resource that ran out there."""
        return self.summary["limited_by"]  # type: ignore[no-any-return]

    @property
    def points(self) -> pd.DataFrame:
        """A row for each value that was tried, in rising order."""
        return pd.json_normalize(self.summary["points"])

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `hetnet-des capacity` does into a new or empty folder, and return its path."""

        def write(path: Path) -> None:
            (path / FINISHED).mkdir()
            for reply in self._finished:
                SweepFolder(path).save(reply)
            self.write(path)

        return save_with_report(folder, write)

    def plot(self, name: str = "capacity") -> Figure:
        """The figure of `plots/`, which is `capacity`."""
        return named_figure(lambda: page_of_capacity(self.summary), name)

    def write(self, folder: Path) -> None:
        """The files that the report is built from, each in one step."""
        for name, text in (
            ("scenario.yaml", scenario_yaml(self.scenario)),
            (MARKER, json_text(self.summary)),
        ):
            with replacing(folder / name) as staging:
                write_text(staging, text)

    def __repr__(self) -> str:
        return f"<Capacity: {self.summary['answer']}>"

    def _repr_html_(self) -> str:
        return as_html(capacity_overview(self.summary))
