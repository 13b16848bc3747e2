"""How fast and how well task graphs are planned: python benchmarks/graphs.py

Graphs are random, with whole tasks that add up to a job of `paper`. Times are CPU time, once the
code is compiled.
"""

import sys
import time
from pathlib import Path

import numpy as np

import hetnet_des as hd
from hetnet_des.run import policy_for
from hetnet_des.world.world import World

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers.build import drawn_snapshot
from helpers.graphs import enumerated, graph_snapshot

SEEDS = range(101, 111)
SMALL_JOBS = range(101, 131)


def mean_ms(snapshots: list[hd.Snapshot]) -> float:
    started_s = time.process_time()
    for snapshot in snapshots:
        hd.solve(snapshot)
    return 1000 * (time.process_time() - started_s) / len(snapshots)


def speed() -> None:
    chains = [drawn_snapshot(seed=seed) for seed in SEEDS]
    mean_ms([*chains[:2], graph_snapshot(0, 4)])
    paper_ms = mean_ms(chains)
    print(f"a snapshot of paper: {paper_ms:.0f} ms")
    for users, sizes in ((40, (5, 20, 50, 100, 200)), (1, (5, 20, 50, 100, 200))):
        for tasks in sizes:
            took_ms = mean_ms([graph_snapshot(seed, users, tasks) for seed in SEEDS])
            print(f"{users} x {tasks} tasks: {took_ms:.1f} ms, {took_ms / paper_ms:.1f} times that")
    divisible = [graph_snapshot(seed, 40, 5, ("split",)) for seed in SEEDS]
    print(f"40 x 5 divisible tasks: {mean_ms(divisible):.0f} ms")


def between() -> None:
    """The plans, within a run of `ar`, for single jobs that start between boundaries."""
    scenario = hd.load_scenario("ar")
    policy, took_s = policy_for(World(scenario)), []

    def timed(snapshot: hd.Snapshot) -> hd.Plan:
        started_s = time.process_time()
        plan = policy(snapshot)
        if snapshot.user_count == 1:
            took_s.append(time.process_time() - started_s)
        return plan

    timed.is_built_in = True  # or such jobs would be planned by `po`
    means_ms = []
    for _ in range(4):  # the first may compile
        took_s.clear()
        hd.simulate(scenario, policy=timed)
        means_ms.append(1000 * np.mean(took_s))
    print(f"one job of ar between boundaries: {min(means_ms):.2f} ms, the mean of {len(took_s)}")


def gaps() -> None:
    """One user with six tasks, against every placement and order at its strongest station."""
    energy, earliest = [], []
    for seed in SMALL_JOBS:
        job = graph_snapshot(seed, tasks=6, each=seed % 2 == 0)
        best = min(evaluation.score for evaluation in enumerated(job))
        ours = hd.evaluate(job, hd.solve(job, "po")).score
        is_later = ours.infeasible_users > best.infeasible_users
        energy.append(np.inf if is_later else ours.energy_j / best.energy_j - 1)
        job = graph_snapshot(seed, tasks=6, each=seed % 2 == 0, time=1e-3)
        best_s = min(evaluation.completion_s[0] for evaluation in enumerated(job))
        earliest.append(hd.evaluate(job, hd.solve(job, "po")).completion_s[0] / best_s - 1)
    for name, gap in (("energy", energy), ("earliest finish", earliest)):
        print(f"{name} above enumeration: mean {np.mean(gap):.3%}, worst {max(gap):.3%}")


def savings() -> None:
    """Mean late users and energy of a snapshot."""
    networks = {
        "40 x 20 tasks": [graph_snapshot(seed, 40, 20) for seed in SEEDS],
        "ar": [drawn_snapshot("ar", seed=seed) for seed in SEEDS],
    }
    for name, snapshots in networks.items():
        for policy in ("juaco", "po", "local", "fo", "heft"):
            scores = [hd.evaluate(one, hd.solve(one, policy)).score for one in snapshots]
            late, energy_j = np.mean(scores, axis=0)
            print(f"{name}, {policy}: {late:.1f} late, {energy_j:.4g} J")


if __name__ == "__main__":
    for part in (speed, between, savings, gaps):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
