"""Planning under load, on `busy`: python benchmarks/load.py [model] [cliffs] [cost]"""

import sys
import warnings
from typing import Any

from race import NETWORKS

import hetnet_des as hd
from hetnet_des.support.compiled import working_time_s

PROTECTIONS = {
    "none": {},
    "50%": {"on_time_target": 0.5},
    "99%": {"on_time_target": 0.99},
    "paced": {"pacing": True},
    "sure": {"service": "sure"},
}


def summary(users: int, changes: dict[str, Any], jobs: int = 600) -> dict[str, Any]:
    size = {"users.count": users, "periods": max(2, jobs // users)}
    return hd.simulate(hd.load_scenario("busy", changes | size)).summary


def model() -> None:
    """The expected share on time against the measured one."""
    for name, (changes, counts) in NETWORKS.items():
        for policy in ("juaco", "greedy", "fo"):
            run = summary(counts[2], changes | {"policy.name": policy})
            expected, measured = run["expected_on_time_share"], run["on_time_share"]
            print(
                f"{name:<16}{counts[2]:>4} users, {policy:<7} {run['busiest']['utilization']:4.0%} "
                f"used: {expected:6.1%} expected, {measured:6.1%} measured"
            )


def cliffs() -> None:
    """More protection should never put fewer jobs on time."""
    for users in (60, 240, 600):
        runs = {name: summary(users, {"policy": policy}) for name, policy in PROTECTIONS.items()}
        cells = (
            f"{name} {run['on_time_share']:.1%} {run['energy_per_job_j']:.3f} J"
            for name, run in runs.items()
        )
        print(f"{users:>4} users: {' | '.join(cells)}")


def cost() -> None:
    def took_s(jobs: int, service: str) -> float:
        started_s = working_time_s()
        summary(120, {"policy.service": service}, jobs)
        return working_time_s() - started_s

    took_s(240, "likely"), took_s(240, "sure")
    sure_s, short_s, long_s = took_s(600, "sure"), took_s(600, "likely"), took_s(6000, "likely")
    print(f"likely over sure: {short_s / sure_s:.2f}; ten times the jobs: {long_s / short_s:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in sys.argv[1:] or ("model", "cliffs", "cost"):
        {"model": model, "cliffs": cliffs, "cost": cost}[part]()
