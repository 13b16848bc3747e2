"""All that a run leaves behind."""

from dataclasses import dataclass
from typing import Any

from hetnet_des.results.records.tables import Tables
from hetnet_des.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class RunData(Tables):
    """A run's tables as DataFrames, its scenario, and the content of its `summary.json`."""

    scenario: Scenario
    summary: dict[str, Any]
