"""What users stored with format 1 opens whole. The files in format_1*/ are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest

import hetnet_des as hd
from hetnet_des.studies.sweep.study_file import load_study


@pytest.fixture(params=["format_1", "format_1_graphs"])
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "stored")


def test_a_scenario_opens_as_written_and_as_resolved(stored):
    written = hd.load_scenario(stored / "scenario.yaml")
    assert written == hd.load_scenario(stored / "run/scenario.yaml")
    assert hd.simulate(written).summary["jobs"] > 0


def test_scenarios_keep_their_values():
    first, graphs = (
        hd.load_scenario(Path(__file__).with_name(name) / "scenario.yaml")
        for name in ("format_1", "format_1_graphs")
    )
    assert (first.period, first.groups["cars"].mobility.speed.values) == (4, (10,))
    assert (graphs.downlink.rate, graphs.users.cpu_limit) == (2e7, "each")
    assert hd.simulate(graphs).tasks["after"].tolist()[:4] == ["", "0", "0", "1 2"]


def test_a_snapshot_and_its_plan_give_the_energy_and_verdicts_in_the_plan(stored):
    snapshot, plan = (stored / f"run/plans/0001.{kind}.json" for kind in ("snapshot", "plan"))
    evaluation = hd.evaluate(hd.load_snapshot(snapshot), hd.load_plan(plan))
    content = json.loads(plan.read_text())
    assert evaluation.score.energy_j == pytest.approx(content["energy_j"], rel=1e-12)
    assert evaluation.feasible.tolist() == [user["feasible"] for user in content["users"]]


def test_a_run_folder_opens_with_every_row_and_column(stored):
    result = hd.load_result(stored / "run")
    for path in (stored / "run").glob("*.csv"):
        header, *rows = path.read_text().splitlines()
        table = getattr(result, path.stem)
        assert set(header.split(",")) <= set(table)
        assert len(table) == len(rows)
    assert result.jobs["energy_j"].mean() == pytest.approx(result.summary["energy_per_job_j"])


def test_a_study_opens(stored):
    names = [point.scenario.policy.name for point in load_study(stored / "study.yaml").points]
    assert names in (["po", "local"], ["juaco", "heft"])


@pytest.mark.parametrize("folder", ["run", "sweep", "validation"])
def test_each_kind_of_folder_gives_its_report(stored, command, folder):
    assert command("report", stored / folder).status == 0
    assert "on time" in (stored / folder / "report.html").read_text(encoding="utf-8")


def test_a_run_folder_explains_its_jobs_and_says_what_it_lacks(stored, command):
    ended = command("explain", stored / "run", "--job", 0)
    assert ended.status == 0
    assert ended.out.startswith("Job 0 of user 0")
    assert "from an earlier release" in ended.out
    assert (stored / "run/plots/job_0.png").is_file()
    result = hd.load_result(stored / "run")
    assert result.explain(0) in ended.out
    assert f"of {result.summary['jobs']} jobs missed" in result.explain()
