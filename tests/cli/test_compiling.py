import subprocess
import sys
from contextlib import nullcontext

import joblib
import numba
import pytest
from numba.core.registry import CPUDispatcher

import hetnet_des as hd
from hetnet_des.cli import compiling, rehearsal
from hetnet_des.support.compiled import compiled
from hetnet_des.support.compiled.linking import Kernel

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
def test_the_simulators_scene_uploads(name):
    """Otherwise it would leave the air interface's kernels uncompiled."""
    result = rehearsal.scenes_of(hd.load_scenario(name, SMALL))[0]()
    assert result.jobs["radio_j"].sum() > 0


@pytest.mark.parametrize(
    ("name", "policy", "count"),
    [("paper", "po", 1), ("paper", "juaco", 2), ("ar", "heft", 1), ("ar", "po", 2)],
)
def test_only_what_the_policy_needs_is_rehearsed(name, policy, count):
    assert (
        len(rehearsal.scenes_of(hd.load_scenario(name, SMALL | {"policy.name": policy}))) == count
    )


@pytest.mark.parametrize("name", ["paper", "ar"])
def test_the_planners_scenes_call_kernels_only_as_the_run_does(name, monkeypatch):
    """A kernel that the run never calls, or calls with other types, would be compiled in vain."""
    scenario, calls = hd.load_scenario(name, {"periods": 1}), set()
    scenes = rehearsal.scenes_of(scenario)[1:]

    def spy(kernel, *given):
        calls.add((kernel.py_func, tuple(map(numba.typeof, given))))
        return CPUDispatcher.__call__(kernel, *given)

    monkeypatch.setattr(Kernel, "__call__", spy, raising=False)
    for scene in scenes:
        scene()
    rehearsed = set(calls)
    calls.clear()
    hd.simulate(scenario)
    assert rehearsed
    assert rehearsed <= calls


def test_a_users_own_model_is_not_rehearsed():
    scenario = hd.load_scenario("paper")
    own = scenario.channel.model_copy(update={"path_loss": "mine:loss_db"})
    assert not rehearsal.scenes_of(scenario.model_copy(update={"channel": own}))


def test_a_rehearsal_does_not_import_the_report():
    script = "import sys, hetnet_des.cli.rehearsal; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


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


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.parametrize(("ending", "status"), [("os.kill(os.getpid(), 9)", -9), ("pass", 0)])
def test_no_scene_outlives_the_command(ending, status, tmp_path):
    """Each of two scenes would take a minute, and holds the command's output open."""
    script = f"""
import os, subprocess, time, hetnet_des as hd
from hetnet_des.cli import compiling
subprocess.DEVNULL = None
slow = '''import time, hetnet_des.cli.rehearsal as module
    scene = lambda: (os.mkdir(str(os.getpid())), time.sleep(60))
    module.scenes_of = lambda _: [scene, scene]
    os._exit(rehearse'''
compiling._REHEARSAL = compiling._REHEARSAL.replace("os._exit(rehearse", slow)
with compiling.rehearsal(hd.load_scenario("paper")):
    while len(os.listdir()) < 2:
        time.sleep(0.01)
    {ending}
"""
    command = [sys.executable, "-c", script]
    ended = subprocess.run(command, capture_output=True, timeout=30, cwd=tmp_path)
    assert (ended.returncode, ended.stderr) == (status, b"")
