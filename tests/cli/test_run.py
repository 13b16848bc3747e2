import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hetnet_des as hd
from hetnet_des.results.folders import run_folder
from hetnet_des.results.folders.staging import new_folder

SMALL = ["--set", "periods=2", "--set", "users.count=6"]
QUICK = [*SMALL, "--no-report"]


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


def test_a_run_leaves_the_documented_folder_and_a_summary_of_its_tables(command):
    ended = command("run", "paper", *SMALL, "--save-plans", "--out", "out")
    assert ended.status == 0
    names = {str(path.relative_to("out")) for path in Path("out").rglob("*")}
    assert names >= {"scenario.yaml", "tasks.csv", "periods.csv", "plans/0001.plan.json"}
    assert names >= {"report.html", "plots/network_map.png", "plots/timeline.png"}
    jobs, summary = pd.read_csv("out/jobs.csv"), json.loads(Path("out/summary.json").read_text())
    assert summary["jobs"] == len(jobs) == 12
    assert summary["on_time_share"] == (jobs["outcome"] == "on_time").mean()
    assert summary["energy_per_job_j"] == pytest.approx(jobs["energy_j"].mean())
    assert "On time" in ended.out
    assert "2/2 periods" in ended.err


def test_the_same_seed_gives_the_same_bytes_in_another_process_and_from_the_saved_scenario(command):
    command("run", "hotspot", *QUICK, "--set", "periods=8", "--seed", 7, "--out", "a")
    again = [
        sys.executable,
        "-m",
        "hetnet_des",
        "run",
        "a/scenario.yaml",
        "--no-report",
        "--out",
        "b",
    ]
    subprocess.run(again, check=True, capture_output=True)
    command("run", "a/scenario.yaml", "--no-report", "--seed", 8, "--out", "c")
    assert len(tables("a")) >= 3
    assert tables("a") == tables("b")
    assert tables("a")["jobs.csv"] != tables("c")["jobs.csv"]


def test_solve_repeats_a_saved_plan_from_its_snapshot_or_its_scenario(command):
    command("run", "paper", *QUICK, "--save-plans", "--out", "a")
    assert command("solve", "a/plans/0001.snapshot.json", "--out", "plan.json").status == 0
    assert Path("plan.json").read_text() == Path("a/plans/0001.plan.json").read_text()
    assert command("solve", "a/scenario.yaml").out == Path("a/plans/0000.plan.json").read_text()


def test_solve_replaces_an_earlier_plan_but_nothing_else(command):
    Path("notes.json").write_text('{"users": []}')
    assert command("solve", "paper", "--policy", "local", "--out", "notes.json").status == 2
    assert Path("notes.json").read_text() == '{"users": []}'
    for policy in ("local", "fo"):
        assert command("solve", "paper", "--policy", policy, "--out", "plan.json").status == 0
    assert json.loads(Path("plan.json").read_text())["policy"] == "fo"


@pytest.mark.parametrize(
    "setting",
    ["users.count=1", "small_cells.count=0", "workload.tasks=1", "workload.deadline=1 ms"],
)
def test_the_smallest_cases_run(command, setting):
    assert command("run", "paper", *SMALL, "--set", setting).status == 0
    assert command("run", "paper", *QUICK, "--set", setting, "--ideal").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "papr"], "Did you mean 'paper'"),
        (["run", "paper", "--set", "users.cont=3"], "--set users.cont=3: users.cont: unknown key"),
        (["run", "paper", "--set", "period=[/b]"], "period"),
        (["run", "paper", "--set", "periods"], "write KEY=VALUE"),
        (["run", "paper", "--seed", "-1"], "--seed: seed: found -1"),
        (["solve", "paper", "--policy", "best"], "--policy: policy.name: 'best' is not known"),
        (["solve", "missing.json"], "missing.json: cannot be read"),
        (["scenarios", "lodaed"], "Did you mean 'loaded'"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(command, arguments, message):
    ended = command(*arguments)
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err
    assert not list(Path().iterdir())


def test_the_last_setting_of_a_key_wins(command):
    command("run", "paper", "--set", "users.count=x", *QUICK, "--out", "a")
    assert hd.load_scenario("a/scenario.yaml").users.count == 6


def test_a_printed_scenario_can_be_saved_and_run(command):
    for name in [line.split()[0] for line in command("scenarios").out.splitlines()]:
        Path("mine.yaml").write_text(command("scenarios", name).out, encoding="utf-8")
        assert hd.load_scenario("mine.yaml") == hd.load_scenario(name)


def test_an_earlier_result_is_never_overwritten(command):
    for _ in range(2):
        command("run", "paper", *QUICK)
    before = tables("runs/paper-1")
    assert command("run", "loaded", *QUICK, "--out", "runs/paper-1").status == 2
    assert tables("runs/paper-1") == before == tables("runs/paper-2")


def test_an_empty_folder_is_filled_in_place(command):
    assert command("run", "paper", *QUICK, "--out", ".").status == 0
    assert Path("summary.json").exists()
    assert not list(Path().glob(".*"))


def test_a_failed_write_leaves_no_half_result(command, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(run_folder, "write_text", full_disk)
    ended = command("run", "paper", *QUICK, "--out", "a")
    assert ended.status == 1
    assert "No space left" in ended.err
    assert not list(Path().iterdir())


def test_a_folder_taken_during_the_run_loses_neither_result(tmp_path):
    def race():
        with new_folder(tmp_path / "a", "") as folder:
            (folder.staging / "mine").touch()
            (tmp_path / "a").mkdir()
            (tmp_path / "a" / "theirs").touch()

    with pytest.warns(UserWarning, match="saved as"):
        race()
    assert {str(p.relative_to(tmp_path)) for p in tmp_path.glob("*/*")} == {"a/theirs", "a-2/mine"}


def test_help_and_refusals_load_no_heavy_library():
    script = (
        "import sys\nfrom hetnet_des.cli import main\n"
        "for arguments in (['--help'], ['run', 'paper', '--set', 'x=1']):\n"
        "    try: main(arguments)\n    except SystemExit: pass\n"
        "sys.exit(' '.join({'numba', 'cvxpy', 'matplotlib', 'pandas'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.skipif(os.name != "posix", reason="asks whether a process exists")
def test_what_a_killed_run_left_is_named_and_a_running_ones_is_not(tmp_path):
    with new_folder(tmp_path / "a", "") as running:
        (left := tmp_path / ".incomplete-999999999-0a").mkdir()
        with pytest.warns(UserWarning, match="killed") as said, new_folder(tmp_path / "b", ""):
            assert running.staging.exists()
    assert [str(each.message).partition(": ")[0] for each in said] == [str(left)]
