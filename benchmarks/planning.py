"""How long planning takes, in CPU time. Run it with OMP_NUM_THREADS=1.

    python benchmarks/planning.py [SITES.csv USERS.csv]

The two files add a network of real positions, such as EUA's Melbourne. Compilation is timed in a
process with an empty cache, and is left out of every other figure.
"""

import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from unittest import mock

import hetnet_des as hd
from hetnet_des.policy.registry import Policy, make_policy
from hetnet_des.run import policy_for
from hetnet_des.scenario.policy import PolicySettings
from hetnet_des.simulation.world_snapshots import first_snapshot
from hetnet_des.world.world import World

KINDS: dict[str, dict[str, object]] = {
    "paper": {},
    "tight": {"workload.deadline": {"uniform": ["2.5 s", "4 s"]}},
    "heavy": {"workload.size": {"uniform": ["500 KB", "1000 KB"]}},
}
TENFOLD = {"users.count": 400, "small_cells.count": 60, "area": "3162 m"}
CITY = {"users.count": 2000, "small_cells.count": 200, "area": "5774 m"}
DRAWS = 10


def draws(changes: dict[str, object], count: int) -> list[hd.Snapshot]:
    scenarios = (hd.load_scenario("paper", changes | {"seed": 1 + n}) for n in range(count))
    return [first_snapshot(World(scenario)) for scenario in scenarios]


def met_in_a_run(name: str, changes: dict[str, object]) -> list[hd.Snapshot]:
    """The snapshots that a run plans at its boundaries and between them, as `juaco` sees them."""
    juaco, met = named("juaco"), []

    def noting(snapshot: hd.Snapshot) -> hd.Plan:
        met.append(snapshot)
        return juaco(snapshot)

    # A policy that is handed to `simulate` counts as a user's own, and is shown every user.
    with mock.patch("hetnet_des.run.make_policy", return_value=noting):
        hd.simulate(hd.load_scenario(name, changes))
    return met


def named(name: str) -> Policy:
    return make_policy(PolicySettings(name=name), seed=1)


def mean_s(policy: Policy, snapshots: Sequence[hd.Snapshot]) -> float:
    started_s = time.process_time()
    for snapshot in snapshots:
        policy(snapshot)
    return (time.process_time() - started_s) / len(snapshots)


def compilation_s() -> float:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, __file__, "--first-plan"]
        return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))


def show(what: str, seconds: float, remark: str = "") -> None:
    print(f"{what:46}{1000 * seconds:9.1f} ms  {remark}".rstrip(), flush=True)


def main(files: Sequence[str]) -> None:
    juaco, po, printed = named("juaco"), named("po"), named("juaco-printed")
    small = {kind: draws(changes, DRAWS) for kind, changes in KINDS.items()}
    mean_s(juaco, small["tight"])  # loads the kernels
    print(f"CPU time for one plan, on {platform.machine()}")
    took_s = {kind: mean_s(juaco, snapshots) for kind, snapshots in small.items()}
    for kind, snapshots in small.items():
        show(f"juaco, 40 users, {kind}", took_s[kind], f"po: {1000 * mean_s(po, snapshots):.1f} ms")

    jobs = met_in_a_run("paper", {"workload.arrivals": "poisson", "periods": 5})
    show("one job between boundaries", mean_s(juaco, [s for s in jobs if s.user_count == 1]))
    periods = met_in_a_run("vehicular", {"periods": 20})
    show("a period of vehicular", mean_s(juaco, [s for s in periods if s.user_count > 1]))
    guarded = policy_for(World(hd.load_scenario("paper", {"policy.on_time_target": 0.99})))
    guarded(small["paper"][0])
    show("40 users with on_time_target 0.99", mean_s(guarded, small["paper"][:1] * 3))

    large = [draws(TENFOLD, 3), draws(CITY, 1)]
    if files:
        large.append(draws({"small_cells": {"file": files[0]}, "users": {"file": files[1]}}, 1))
    for snapshots in large:
        size = f"{snapshots[0].user_count} users, {snapshots[0].station_count - 1} cells"
        seconds = mean_s(juaco, snapshots)
        show(size, seconds, f"{seconds / took_s['paper']:.0f} times 40 users")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, elsewhere KiB
    print(f"peak memory so far: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MiB")

    printed(draws({"users.count": 3}, 1)[0])  # loads cvxpy
    printed_s, juaco_s = (mean_s(policy, small["paper"][:2]) for policy in (printed, juaco))
    show("juaco-printed, 40 users", printed_s, f"{printed_s / juaco_s:.0f} times juaco")
    show("the first plan, with compilation", compilation_s())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    if sys.argv[1:] == ["--first-plan"]:
        print(mean_s(named("juaco"), draws({}, 1)))
    else:
        main(sys.argv[1:])
