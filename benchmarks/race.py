"""Paced `juaco` against rules that need no optimizer: python benchmarks/race.py [load] [mixes[=N]]

It is to have at most one point fewer jobs on time than the best rival, and to spend at most 3% more
than `greedy` wherever that has 99% on time. All policies meet the same random numbers.
"""

import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import hetnet_des as hd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers.realistic import realistic_mix

HURRY = {"time_price": "100 W"}
RUNNERS = {
    "juaco": {"name": "juaco", "pacing": True},
    "greedy": {"name": "greedy"},
    "fo": {"name": "fo", **HURRY},
    "po": {"name": "po", **HURRY},
}
POINTS, ENERGY, RELIABLE = 0.01, 0.03, 0.99
LEAST_JOBS = 200  # in a mix, so that a point is more than one job

# What runs out first, as changes to `busy`, and the numbers of users to try
NETWORKS: dict[str, tuple[dict[str, Any], tuple[int, ...]]] = {
    "as bundled": ({}, (60, 120, 240, 400, 600, 900)),
    "narrow bands": (
        {"macro.bandwidth": "2 MHz", "small_cells.bandwidth": "1 MHz"},
        (30, 60, 120, 240),
    ),
    "small CPUs": ({"macro.cpu": "10 GHz", "small_cells.cpu": "5 GHz"}, (30, 60, 120, 240, 400)),
    "queueing cells": ({"macro.cpu": "10 GHz", "small_cells.scheduling": "fifo"}, (60, 120, 240)),
    "uneven cells": ({"users.placement": "hotspots", "hotspots.count": 1}, (60, 120, 240, 400)),
    "interference": ({"area": "300 m", "small_cells.count": 20}, (120, 240, 480)),
    "weak signals": ({"area": "2000 m"}, (30, 60, 120)),
    "fixed shares": ({"channel.band_sharing": "associated"}, (15, 30, 60, 120)),
}


class Finish(NamedTuple):
    jobs: int
    on_time: float
    energy_j: float


def race(name: str, changes: dict[str, Any]) -> dict[str, Finish]:
    warnings.simplefilter("ignore", UserWarning)
    finishes = {}
    for runner, policy in RUNNERS.items():
        summary = hd.simulate(hd.load_scenario(name, changes | {"policy": policy})).summary
        finishes[runner] = Finish(*map(summary.get, ("jobs", "on_time_share", "energy_per_job_j")))
    return finishes


def behind(finishes: dict[str, Finish]) -> float:
    return (
        max(finishes[rival].on_time for rival in ("greedy", "fo", "po")) - finishes["juaco"].on_time
    )


def dearer(finishes: dict[str, Finish]) -> float:
    """Than `greedy`, or NaN where that is not reliable."""
    ours, floor = finishes["juaco"], finishes["greedy"]
    return ours.energy_j / floor.energy_j - 1 if floor.on_time >= RELIABLE else np.nan


def is_lost(finishes: dict[str, Finish]) -> bool:
    return behind(finishes) > POINTS or dearer(finishes) > ENERGY


def line(label: str, finishes: dict[str, Finish]) -> str:
    cells = [f"{name} {one.on_time:6.1%} {one.energy_j:7.3g} J" for name, one in finishes.items()]
    return f"{label:<26}{' | '.join(cells)}{'  LOST' * is_lost(finishes)}"


def load() -> None:
    cases = {
        f"{name}, {users}": changes | {"users.count": users, "periods": max(2, 600 // users)}
        for name, (changes, counts) in NETWORKS.items()
        for users in counts
    }
    results = Parallel(n_jobs=-1)(delayed(race)("busy", changes) for changes in cases.values())
    print("\n".join(map(line, cases, results)))
    print(f"lost {sum(map(is_lost, results))} of {len(results)}")


def long_mix(seed: int) -> dict[str, Any]:
    """Without batteries, whose end no plan can put off."""
    mix = realistic_mix(seed) | {"ideal": False}
    mix["users"] |= {"count": max(mix["users"]["count"], 5), "battery": None}
    period_s, interval_s = (
        float(text.split()[0]) for text in (mix["period"], mix["workload"]["interval"])
    )
    periods = LEAST_JOBS * interval_s / mix["users"]["count"] / period_s
    return mix | {"periods": max(2, round(periods))}


def mixes(count: str = "100", first: str = "1") -> None:
    seeds = range(int(first), int(first) + int(count))
    results = Parallel(n_jobs=-1)(delayed(race)("paper", long_mix(seed)) for seed in seeds)
    for seed, finishes in zip(seeds, results, strict=True):
        if is_lost(finishes):
            print(line(f"mix {seed}", finishes))
    gaps, more = np.array([(behind(one), dearer(one)) for one in results]).T
    print(
        f"{len(seeds)} mixes: ahead of every rival by over a point in {(gaps < -POINTS).sum()}, "
        f"behind one in {(gaps > POINTS).sum()}, by at most {100 * gaps.max():.1f} points"
    )
    more = more[~np.isnan(more)]
    print(
        f"greedy is reliable in {len(more)}: {(more > ENERGY).sum()} cost over 3% more, "
        f"at most {more.max():+.1%}, in the median {np.median(more):+.1%}"
    )


if __name__ == "__main__":
    for part, *settings in (argument.split("=") for argument in sys.argv[1:] or ("load", "mixes")):
        {"load": load, "mixes": mixes}[part](*settings)
