"""What goes into a run's folder."""

from dataclasses import fields
from pathlib import Path

from hetnet_des.model.plan_file import plan_json
from hetnet_des.model.snapshot_file import snapshot_json
from hetnet_des.output.files import json_text, write_csv, write_text
from hetnet_des.records.tables import Tables
from hetnet_des.run import Result
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.simulation.controller import Decision


def write_result(folder: Path, result: Result) -> None:
    write_text(folder / "scenario.yaml", scenario_yaml(result.scenario))
    for table in fields(Tables):
        write_csv(folder / f"{table.name}.csv", getattr(result, table.name))
    write_text(folder / "summary.json", json_text(result.summary))


def write_decision(folder: Path, decision: Decision, policy: str) -> None:
    """One period's snapshot and plan."""
    plans = folder / "plans"
    plans.mkdir(exist_ok=True)
    for kind, content in (
        ("snapshot", snapshot_json(decision.snapshot)),
        ("plan", plan_json(decision.snapshot, decision.plan, policy)),
    ):
        write_text(plans / f"{decision.period:04}.{kind}.json", json_text(content))
