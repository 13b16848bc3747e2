import os
import subprocess
import sys
from contextlib import nullcontext

import joblib
import numba
import pytest

import hetnet_des as hd
from hetnet_des.cli import compiling
from hetnet_des.support.compiled import compiled

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SMALL = {"users.count": 3}


def compile_something():
    numba.njit(lambda x: x + 1)(1)


@pytest.fixture
def rehearsed(monkeypatch):
    """The scenarios for which a second process would have begun, on two cores."""
    scenarios = []
    monkeypatch.setattr(compiling, "rehearsal", lambda one: nullcontext(scenarios.append(one)))
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    return scenarios


def test_a_command_with_two_runs_says_once_that_it_compiles(command, monkeypatch, rehearsed):
    monkeypatch.setattr(
        "hetnet_des.support.terminal.ProgressBar.__call__", lambda _: compile_something()
    )
    settings = ["--set=periods=1", "--set=users.count=2", "--set=policy.name=local"]
    ended = command("run", "paper", "--also-paced", "--no-report", *settings)
    assert (ended.status, ended.err.count(compiling.MESSAGE)) == (0, 1)


def test_a_command_that_compiles_nothing_says_nothing_and_starts_nothing(capsys, rehearsed):
    with compiling.compiling_for(hd.load_scenario("paper")):
        pass
    assert (capsys.readouterr().err, rehearsed) == ("", [])


@pytest.mark.parametrize("obstacle", [None, "one core", "no cache", "large"])
def test_a_second_process_begins_only_where_it_can_help(obstacle, rehearsed, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    scenario = hd.load_scenario("paper", {"users.count": 2000} if obstacle == "large" else {})
    if obstacle == "one core":
        monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    with compiling.compiling_for(scenario):
        compile_something() if obstacle == "no cache" else compiled(lambda x: x + 1)(1)
    assert rehearsed == ([] if obstacle else [scenario])


@pytest.mark.parametrize("name", ["paper", "ar"])
def test_a_rehearsal_uploads(name, monkeypatch):
    """Otherwise it would leave the air interface's kernels uncompiled."""
    results = []
    simulate = hd.simulate
    monkeypatch.setattr("hetnet_des.run.simulate", lambda one: results.append(simulate(one)))
    compiling.rehearse(hd.load_scenario(name, SMALL))
    assert results[0].jobs["radio_j"].sum() > 0


def test_a_users_own_model_is_not_rehearsed(monkeypatch):
    scenario, runs = hd.load_scenario("paper"), []
    own = scenario.channel.model_copy(update={"path_loss": "mine:loss_db"})
    monkeypatch.setattr("hetnet_des.run.simulate", runs.append)
    compiling.rehearse(scenario.model_copy(update={"channel": own}))
    assert not runs


def test_the_second_process_gets_through_its_rehearsal(tmp_path, monkeypatch):
    """A failure would be silent. Its input is left open, so it ends only by itself."""
    monkeypatch.chdir(tmp_path)
    with compiling.rehearsal(hd.load_scenario("paper", SMALL)) as process:
        assert process.wait(timeout=120) == 0
    assert not list(tmp_path.iterdir())


def test_the_second_process_is_ended_with_the_command():
    with compiling.rehearsal(hd.load_scenario("paper")) as process:
        assert process.poll() is None
    assert process.returncode not in (None, 0)


@pytest.mark.skipif(os.name != "posix", reason="it inherits a pipe")
def test_the_second_process_ends_if_the_command_is_killed():
    """It is given a rehearsal of a minute, and the command's output, which it holds open."""
    script = """
import os, subprocess, hetnet_des as hd
from hetnet_des.cli import compiling
subprocess.DEVNULL = None
beginning = compiling._REHEARSAL.split("from hetnet_des")[0]
compiling._REHEARSAL = beginning + "threading.Event().wait(60)"
with compiling.rehearsal(hd.load_scenario("paper")):
    os.kill(os.getpid(), 9)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=30)
    assert (ended.returncode, ended.stderr) == (-9, b"")
