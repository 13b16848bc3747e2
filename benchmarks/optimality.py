"""How far the policies' plans are from the lower bound: python benchmarks/optimality.py

It prints the tables of docs/optimality.md. Times are CPU seconds, once the code is compiled.
"""

import argparse
import time

import numpy as np
import pandas as pd

import hetnet_des as hd

KINDS = {
    "The paper's": {},
    "Deadlines of 2.5 to 4 s": {"workload.deadline": {"uniform": ["2.5 s", "4 s"]}},
    "Tasks of 500 to 1,000 KB": {"workload.size": {"uniform": ["500 KB", "1000 KB"]}},
}
OTHER_NETWORKS = {
    "400 users": {"users.count": 400},
    "400 users, 60 small cells, a 3 km square": {
        "users.count": 400,
        "small_cells.count": 60,
        "area": "3 km",
    },
    "Small cells of 1 GHz at 0.2 W/GHz": {
        "small_cells": {"cpu": "1 GHz", "energy_per_cycle": "0.2 W/GHz"}
    },
}
POLICIES = ["po", "juaco", "juaco-plus"]


def timed(function, *arguments):
    began_s = time.process_time()
    return function(*arguments), time.process_time() - began_s


def measure(changes):
    """Each policy's gap on one snapshot of `paper`, which is NaN if a user is late."""
    snapshot = hd.Simulation(hd.load_scenario("paper", changes)).snapshot
    bound_j, bound_s = timed(hd.lower_bound_j, snapshot)
    measured = {"bound_s": bound_s}
    for policy in POLICIES:
        plan, measured[f"{policy}_s"] = timed(hd.solve, snapshot, policy)
        late_users, energy_j = hd.evaluate(snapshot, plan).score
        measured[policy] = np.nan if late_users else energy_j / bound_j - 1
    return measured


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def show(networks, seeds):
    names = (f"`{policy}`" for policy in POLICIES)
    row("Network", *names, "Its worst", "Time of `juaco-plus`", "Time of the bound")
    for label, changes in networks.items():
        draws = pd.DataFrame(measure(changes | {"seed": seed}) for seed in seeds)
        means = draws.mean(skipna=False)
        gaps = (*means[POLICIES], draws["juaco-plus"].max(skipna=False))
        times = (f"{time_s:.1f} s" for time_s in means[["juaco-plus_s", "bound_s"]])
        row(label, *(f"{gap:.2%}" for gap in gaps), *times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=5, help="of each network")
    parser.add_argument("--first-seed", type=int, default=101)
    options = parser.parse_args()
    for changes in (*KINDS.values(), OTHER_NETWORKS["Small cells of 1 GHz at 0.2 W/GHz"]):
        measure(changes | {"users.count": 8})  # compiles
    show(KINDS | OTHER_NETWORKS, range(options.first_seed, options.first_seed + options.draws))


if __name__ == "__main__":
    main()
