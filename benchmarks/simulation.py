"""The simulator's own part of a run, without planning: python benchmarks/simulation.py"""

from __future__ import annotations

import warnings
from statistics import fmean
from unittest.mock import patch

import simpy
from timeouts import bare_timeout_s
from whole_runs import run

import hetnet_des as hd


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
        run("paper", changes | {"periods": 1})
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
            result = run("paper", long | {"channel.coherence_time": coherence})
        print(f"events at {coherence}: {step.call_count / len(result.tasks):.2f} a task")


STEP = simpy.Environment.step

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    per_task()
    events()
