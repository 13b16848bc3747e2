"""The simulator's speed and memory: python benchmarks/simulation.py

Ratios are taken within this run, on one core. Name parts to run only those.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from statistics import fmean
from unittest.mock import patch

import simpy

import hetnet_des as hd

MOVING = {"mobility": {"model": "random_waypoint", "speed": "30 km/h"}}


def bare_timeout_s() -> float:
    """One timeout, among 40 processes that do nothing else."""

    def looping(env: simpy.Environment) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(1)

    env = simpy.Environment()
    for _ in range(40):
        env.process(looping(env))
    started_s = time.perf_counter()
    env.run(125)
    return (time.perf_counter() - started_s) / 5000


def run(changes: dict[str, object]) -> hd.Result:
    return hd.simulate(hd.load_scenario("paper", changes))


def network(scale: int) -> dict[str, object]:
    cells = 200 if scale == 50 else 6 * scale
    return {"users.count": 40 * scale, "small_cells.count": cells, "area": f"{scale**0.5} km"}


def per_task() -> None:
    """Timeouts are timed within each call of the policy, so that both meet the same machine."""
    timeouts_s: list[float] = []

    def policy(snapshot: hd.Snapshot) -> hd.Plan:
        timeouts_s.append(bare_timeout_s())
        return hd.solve(snapshot)

    for label, changes in (
        ("ideal", {"ideal": True}),
        ("10 ms fading, co-channel", {}),
        ("Doppler fading", {"channel.fading_process": "doppler"}),
        ("paced", {"policy.pacing": True}),
    ):
        run(changes | {"periods": 1})
        timeouts_s.clear()
        result = hd.simulate(hd.load_scenario("paper", changes | {"periods": 200}), policy=policy)
        task_s, timeout_s = result.summary["simulation_s"] / len(result.tasks), fmean(timeouts_s)
        times = f"{1e6 * task_s:.1f} us a task, {1e6 * timeout_s:.2f} us a bare timeout"
        print(f"{label}: {task_s / timeout_s:.0f} timeouts ({times})")


def events() -> None:
    for coherence in ("1 ms", "1 s"):
        with patch.object(simpy.Environment, "step", autospec=True, side_effect=STEP) as step:
            # Long periods, so that both runs carry out the same plans once
            long = {"period": "100 s", "workload.interval": "100 s"}
            result = run(long | {"channel.coherence_time": coherence})
        print(f"events at {coherence}: {step.call_count / len(result.tasks):.2f} a task")


def scale() -> None:
    period_s = {}
    for size, periods, changes in ((1, 20, {}), (10, 4, {}), (50, 2, MOVING)):
        summary = run(network(size) | changes | {"periods": periods}).summary
        planning_s, simulation_s = (
            summary[key] / periods for key in ("planning_s", "simulation_s")
        )
        period_s[size] = planning_s + simulation_s
        print(
            f"{40 * size} users: a period plans {planning_s:.3f} s, simulates {simulation_s:.3f} s"
        )
    print(f"ten times the network: {period_s[10] / period_s[1]:.1f} times the time")


def command(*arguments: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of the command in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            [sys.executable, "-m", "hetnet_des", *arguments], cwd=folder, **quiet
        )
        usage = os.wait4(process.pid, 0)[2]
        return time.perf_counter() - started_s, usage.ru_maxrss / 1024


def commands() -> None:
    large = [f"--set={key}={value}" for key, value in (network(50) | MOVING).items()]
    for arguments in (
        ["--help"],
        ["run", "paper", "--set=users.cout=3"],
        ["run", "paper"],
        ["run", "paper", "--set=periods=100"],
        ["run", "paper", "--set=periods=1000"],
        ["run", "paper", "--set=periods=2", *large],
    ):
        print("{}: {:.2f} s, {:.0f} MB".format(" ".join(arguments[:4]), *command(*arguments)))
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        print("first run, compiling: {:.1f} s, {:.0f} MB".format(*command("run", "paper")))


STEP = simpy.Environment.step

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    # Commands go first: a child process starts out with its parent's peak memory.
    command("run", "paper", "--set=periods=2", "--no-report")
    for part in (commands, per_task, events, scale):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
