"""How far the policies' plans are from the lower bounds, on reference cases and fresh draws.

    python benchmarks/optimality.py [--draws 5] [--juaco-draws 20] [--first-seed 101]

HETNET_DES_CASES may name a folder of snapshots with a known.csv. Times are CPU seconds.
"""

import argparse
import csv
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

import hetnet_des as hd
from hetnet_des.policy.juaco.allocation.power_control import PowerControl
from hetnet_des.policy.juaco.allocation.small_cell_cpu import equal_clocks
from hetnet_des.policy.juaco.start import strongest_signal
from hetnet_des.policy.juaco_plus import juaco_plus
from hetnet_des.policy.lower_bound import lower_bound_j, simple_bound_j
from hetnet_des.policy.single_user.links import Links
from hetnet_des.scenario.policy import Start
from hetnet_des.simulation.snapshots import first_snapshot
from hetnet_des.world.world import World

KINDS = {
    "paper": {},
    "tight": {"workload.deadline": {"uniform": ["2.5 s", "4 s"]}},
    "heavy": {"workload.size": {"uniform": ["500 KB", "1000 KB"]}},
}
GAP_TARGETS = {"paper": 1, "tight": 10, "heavy": 10}  # per cent
SELFISH_ROUNDS = 8


def drawn(seeds):
    for kind, changes in KINDS.items():
        for seed in seeds:
            scenario = hd.load_scenario("paper", {**changes, "seed": seed})
            yield f"{kind}-{seed}", first_snapshot(World(scenario))


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def selfish_score(snapshot):
    """Strongest signal; from silence, all users answer the last round's interference at once."""
    station = strongest_signal(snapshot)
    control, cell_hz = PowerControl(snapshot, station), equal_clocks(snapshot, station)
    links = Links.between(snapshot, station, np.arange(snapshot.user_count), station)
    power_w = np.zeros(snapshot.user_count)
    for round_number in range(SELFISH_ROUNDS + 1):  # the last pass only fits splits to the powers
        links = links.solved(
            choose_power=round_number < SELFISH_ROUNDS,
            power_w=power_w,
            sinr_per_w=control.own_gain / control.heard_w(power_w)[station],
            cell_hz=cell_hz,
        )
        power_w = links["power_w"]
    return hd.evaluate(snapshot, links.plan(snapshot, station)).score


def measure(name, snapshot):
    po = hd.evaluate(snapshot, hd.solve(snapshot, "po")).score
    plan, juaco_s = timed(hd.solve, snapshot, "juaco")
    juaco = hd.evaluate(snapshot, plan).score
    plan, plus_s = timed(juaco_plus, snapshot, Start())
    plus = hd.evaluate(snapshot, plan).score
    simple_j = simple_bound_j(snapshot)
    bound_j, bound_s = timed(lower_bound_j, snapshot)
    return {
        "case": name,
        "late": f"{po.infeasible_users}/{juaco.infeasible_users}/{plus.infeasible_users}",
        "po_j": po.energy_j,
        "juaco_j": juaco.energy_j,
        "plus_j": plus.energy_j,
        "simple_j": simple_j,
        "bound_j": bound_j,
        "saving_%": 100 * (1 - plus.energy_j / juaco.energy_j),
        "simple_gap_%": np.nan if plus.infeasible_users else 100 * (plus.energy_j / simple_j - 1),
        "gap_%": np.nan if plus.infeasible_users else 100 * (plus.energy_j / bound_j - 1),
        "juaco_s": juaco_s,
        "plus_s": plus_s,
        "bound_s": bound_s,
    }


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def kinds(table):
    return table.groupby(table.index.str.split("-").str[0], sort=False)


def show_gaps(title, snapshots):
    table = pd.DataFrame(measure(*named) for named in snapshots).set_index("case")
    show(f"{title} (late users: po/juaco/juaco-plus)", table)
    means = kinds(table)[["saving_%", "simple_gap_%", "gap_%", "plus_s", "bound_s"]].mean()
    means["worst_gap_%"] = kinds(table)["gap_%"].max()
    means["target_for_mean_gap_%"] = pd.Series(GAP_TARGETS)
    show("Means", means)
    return table


def show_references(folder):
    with (folder / "known.csv").open() as file:
        known = pd.DataFrame(csv.DictReader(file)).set_index("case").astype(float)
    snapshots = {name: hd.load_snapshot(folder / f"{name}.json") for name in known.index}
    table = show_gaps("Reference cases", snapshots.items())
    selfish = [selfish_score(snapshot) for snapshot in snapshots.values()]
    ratios = {
        "plus/best_known": table["plus_j"] / known["best_known_j"],
        "simple/lower_bound": table["simple_j"] / known["lower_bound_j"],
        "juaco/strongest_signal": table["juaco_j"] / known["strongest_signal_j"],
        "selfish/strongest_signal": [s.energy_j for s in selfish] / known["strongest_signal_j"],
        "selfish_late": [score.infeasible_users for score in selfish],
    }
    show("Against known.csv", pd.DataFrame(ratios))


def show_juaco_targets(snapshots):
    rows = {}
    for name, snapshot in snapshots:
        juaco = hd.evaluate(snapshot, hd.solve(snapshot, "juaco")).score
        selfish = selfish_score(snapshot)
        rows[name] = {
            "late": juaco.infeasible_users > 0,
            "selfish_late": selfish.infeasible_users > 0,
            "gap": 100 * (juaco.energy_j / simple_bound_j(snapshot) - 1),
            "ratio": juaco.energy_j / selfish.energy_j,
        }
    summary = kinds(pd.DataFrame.from_dict(rows, orient="index")).agg(
        draws=("late", "size"),
        infeasible=("late", "sum"),
        selfish_infeasible=("selfish_late", "sum"),
        mean_simple_gap_percent=("gap", "mean"),
        worst_ratio_to_selfish=("ratio", "max"),
    )
    show("juaco (targets: none infeasible; mean gap 3% on paper; worst ratio 1.01)", summary)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=5, help="of each kind, for the gaps")
    parser.add_argument("--juaco-draws", type=int, default=20, help="of each kind, for juaco alone")
    parser.add_argument("--first-seed", type=int, default=101)
    options = parser.parse_args()
    first = options.first_seed
    measure("warm-up", first_snapshot(World(hd.load_scenario("loaded", {"users.count": 8}))))
    if os.environ.get("HETNET_DES_CASES"):
        show_references(Path(os.environ["HETNET_DES_CASES"]))
    if options.draws:
        show_gaps("Fresh draws", drawn(range(first, first + options.draws)))
    if options.juaco_draws:
        show_juaco_targets(drawn(range(first, first + options.juaco_draws)))


if __name__ == "__main__":
    main()
