import time

import numba
from helpers import pencil
from helpers.build import simulate_quietly
from numba.core.compiler_lock import global_compiler_lock

from hetnet_des.support import terminal
from hetnet_des.support.compiled import working_time_s


def compile_for(seconds, monkeypatch):
    """Holds Numba's lock as a function with one callee does, while the clock jumps ahead."""
    before = time.perf_counter
    with global_compiler_lock, global_compiler_lock:
        monkeypatch.setattr(time, "perf_counter", lambda: before() + seconds)


def test_the_working_clock_stands_while_numba_compiles():
    function = numba.njit(lambda x: x + 1)
    working_s, wall_s = working_time_s(), time.perf_counter()
    function(1)
    # The compiler takes tens of milliseconds, and the call around it well under one.
    assert 0 < working_time_s() - working_s < (time.perf_counter() - wall_s) / 2


def test_a_runs_wall_times_leave_compiling_out(monkeypatch):
    def policy(snapshot):
        compile_for(1000, monkeypatch)
        return pencil.policy(snapshot)

    summary = simulate_quietly(pencil.pencil_scenario(), policy).summary
    assert 0 < summary["planning_s"] < 100
    assert 0 < summary["simulation_s"] < 100


def test_the_time_left_leaves_compiling_out(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_LOG_INTERVAL_S", 0)
    with terminal.periods_bar(3) as bar:
        compile_for(1000, monkeypatch)
        compiled = time.perf_counter
        monkeypatch.setattr(time, "perf_counter", lambda: compiled() + 10)
        bar()
    assert "1/3 periods, about 0:00:20 left" in capsys.readouterr().err


def test_the_drain_is_shown_with_the_jobs_that_are_left(command, monkeypatch):
    monkeypatch.setattr(terminal, "_LOG_INTERVAL_S", 0)
    # Four jobs in the one period, each of which takes the device 1.2 s at its full clock
    work = "{tasks: 1, size: 12 Mbit, cycles_per_bit: 100, interval: 0.25 s, deadline: 0.1 s}"
    settings = ["periods=1", "period=1 s", "users.count=1", "policy.name=local", f"workload={work}"]
    ended = command("run", "paper", "--no-report", *(f"--set={text}" for text in settings))
    shown = [line.split(": ")[1] for line in ended.err.splitlines() if "periods, draining" in line]
    assert shown == ["4 jobs left", "3 jobs left", "2 jobs left", "1 job left"]
