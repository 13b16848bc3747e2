"""What a run returns."""

from dataclasses import dataclass
from typing import Any

from hetnet_des.results.records.tables import Tables
from hetnet_des.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Result(Tables):
    """A run's tables as DataFrames, and the content of its `summary.json`."""

    scenario: Scenario
    summary: dict[str, Any]
