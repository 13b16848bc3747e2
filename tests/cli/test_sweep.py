import json
import os
import shlex
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from helpers.sweeps import saved_runs, started, tables, tiny, wait_until
from scipy import stats

import hetnet_des as hd
from hetnet_des.support.wording import amount


def write_study(*arguments, **fixed):
    Path("study.yaml").write_text(json.dumps(tiny(*arguments, **fixed)))


def test_a_sweep_saves_tables_figures_and_a_page_that_report_rebuilds(command):
    write_study({"channel.noise": ["-110 dBm", "-90 dBm"], "policy.name": ["local", "fo"]})
    ended = command("sweep", "study.yaml", "--jobs", 1)
    folder = Path("runs/study")
    assert (ended.status, ended.out.splitlines()[-1]) == (0, f"Saved in {folder}")
    assert [len(pd.read_csv(folder / f"{n}.csv")) for n in ("runs", "summary")] == [8, 4]
    assert (folder / "plots/energy_per_job_j_difference.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "plots/on_time_share.png").read_bytes().startswith(b"\x89PNG")

    drawn = {path: path.read_bytes() for path in (folder / "report.html", *folder.glob("plots/*"))}
    for path in (*drawn, *saved_runs(folder), Path("study.yaml")):
        path.unlink()
    assert command("report", folder).status == 0
    assert {path: path.read_bytes() for path in drawn} == drawn

    write_study()
    assert command("sweep", "study.yaml", "--jobs", 1).status == 0
    assert not [*folder.rglob("*difference*")]


def test_one_bad_point_stops_the_sweep_before_it_starts(command):
    write_study({"users.count": [1, 2, 0]})
    ended = command("sweep", "study.yaml")
    assert ended.status == 2
    assert "study.yaml:1: users.count" in ended.err
    assert not Path("runs").exists()


@pytest.mark.parametrize("failing", [{2}, {1, 2}])
def test_a_failed_run_comes_with_the_command_that_repeats_it(command, monkeypatch, failing):
    simulate = hd.simulate
    monkeypatch.setattr(
        "hetnet_des.run.simulate", lambda s: 1 / 0 if s.users.count in failing else simulate(s)
    )
    write_study({"users.count": [1, 2]}, 1)
    ended = command("sweep", "study.yaml", "--jobs", 1, "--out", "out")
    assert ended.status == 1
    assert f"{len(failing)} of 2 runs failed" in Path("out/report.html").read_text()
    repeat = pd.read_csv("out/failures.csv")["command"].iloc[-1]
    assert repeat in ended.err
    assert "local, 2 jobs" in command(*shlex.split(repeat)[1:], "--no-report").out


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_two_processes_stopped_and_killed_end_with_the_results_of_one(command, monkeypatch):
    monkeypatch.setattr("hetnet_des.report.write_report", lambda folder: None)
    write_study({"policy.name": ["juaco", "fo"]}, 30, periods=2)
    arguments = ("sweep", "study.yaml", "--out", "many", "--jobs")
    for stop, status in ((os.killpg, signal.SIGINT), 130), ((os.kill, signal.SIGKILL), -9):
        enough = len(saved_runs("many")) + 4
        process = started("hetnet_des", *arguments, 2, stderr=subprocess.PIPE, process_group=0)
        wait_until(lambda enough=enough: len(saved_runs("many")) >= enough)
        send, number = stop
        send(process.pid, number)
        # The workers hold the pipe too, so this returns only when they have ended.
        said = process.communicate(timeout=60)[1].decode()
        assert process.returncode == status
        assert number == signal.SIGKILL or ("Interrupted" in said and "Traceback" not in said)
    saved = len(saved_runs("many"))
    assert f"{saved} already saved, {60 - saved} to do" in command(*arguments, 1).err
    command("sweep", "study.yaml", "--out", "one", "--jobs", 1)
    assert tables("many") == tables("one") != {}


def test_a_scenario_is_swept_without_a_file_and_the_differences_are_printed(command, monkeypatch):
    monkeypatch.setattr("hetnet_des.report.write_report", lambda folder: None)
    flags = ["--set", "users.count=2", "--set", "periods=1", "--replications", 3, "--jobs", 1]
    ended = command("sweep", "paper", "--vary", "policy.name=local,fo", *flags)
    (folder,) = Path("runs").iterdir()
    energy_j = pd.read_csv(folder / "runs.csv").groupby("policy.name")["energy_per_job_j"]
    test = stats.ttest_rel(energy_j.get_group("fo"), energy_j.get_group("local"))
    (row,) = [line for line in ended.out.splitlines() if line.split()[:2] == ["fo", "local"]]
    for end in test.confidence_interval():
        assert amount(end, "J") in row
