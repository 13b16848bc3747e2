"""A policy that plans for where cars will be: python examples/look_ahead.py

It extrapolates each user's motion, corrects the gains for the new distances, and gives that
snapshot to `juaco`. It cannot foresee turns or shadowing.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import hetnet_des as hd

PATH_LOSS_EXPONENT = 3.7
NEAREST_M = 10.0
SEEDS = range(101, 121)
SETTINGS = {"period": "10 s", "periods": 5, "users.count": 20}


def gain_after(snapshot: hd.Snapshot, seconds: np.ndarray) -> np.ndarray:
    """(users, stations) The gains once each user has gone straight on for its seconds."""
    later_m = snapshot.position_m + snapshot.velocity_mps * seconds[:, None]
    now_m, then_m = (
        np.linalg.norm(place[:, None] - snapshot.station_position_m, axis=2).clip(NEAREST_M)
        for place in (snapshot.position_m, later_m)
    )
    return snapshot.gain * (now_m / then_m) ** PATH_LOSS_EXPONENT


def look_ahead(snapshot: hd.Snapshot) -> hd.Plan:
    """Plan for the moment when half of each job's time is up."""
    return hd.solve(replace(snapshot, gain=gain_after(snapshot, snapshot.deadline_s / 2)))


def measured(policy, seeds) -> pd.DataFrame:
    scenarios = (hd.load_scenario("vehicular", SETTINGS | {"seed": seed}) for seed in seeds)
    return pd.DataFrame(hd.simulate(scenario, policy=policy).summary for scenario in scenarios)


def main(seeds=SEEDS) -> None:
    plain, ahead = measured(None, seeds), measured(look_ahead, seeds)
    print(f"{'':<17}  juaco  look-ahead  difference (95%)")
    for name in ("on_time_share", "mean_overrun_s", "energy_per_job_j"):
        low, high = stats.ttest_rel(ahead[name], plain[name]).confidence_interval()
        means = f"{plain[name].mean():6.3f}  {ahead[name].mean():10.3f}"
        print(f"{name:<17} {means}  {low:+.3f} to {high:+.3f}")


if __name__ == "__main__":
    main()
