"""Each user's energy over the whole run, as rows of the devices table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hetnet_des.simulation.job import STAGES
from hetnet_des.support.arrays import Floats, ratio
from hetnet_des.world.world import World


def device_table(
    world: World, jobs: pd.DataFrame, end_s: float, empty_s: Mapping[int, float]
) -> pd.DataFrame:
    """For a run that ended at `end_s`. The warm-up counts, since it drains the battery too."""
    users, flat_s = world.user_count, np.full(world.user_count, np.nan)
    flat_s[list(empty_s)] = list(empty_s.values())
    on_s = _present_s(world, np.fmin(flat_s, end_s))
    owner = jobs["user"].to_numpy(np.int64)
    parts = {
        f"{stage}_j": np.bincount(owner, jobs[f"{stage}_j"].to_numpy(float), users).astype(float)
        for stage in STAGES
    }
    idle_j = world.idle_w * on_s
    drawn_j = parts["device_cpu_j"] + parts["radio_j"] + parts["downlink_j"] + idle_j
    battery_j = np.where(world.battery_j < np.inf, world.battery_j, np.nan)
    # Jobs are released only up to the horizon, so their energy is spread over that time alone.
    busy_s = _present_s(world, np.fmin(flat_s, world.scenario.horizon_s))
    mean_w = ratio(drawn_j - idle_j, busy_s) + world.idle_w
    names = world.city.user_names
    return pd.DataFrame(
        {
            "user": np.arange(users),
            "name": np.array(names[:users] if names else [""] * users, object),
            "group": np.array([group.name for group in world.group_of], object),
            "on_s": on_s,
            **parts,
            "idle_j": idle_j,
            "battery_j": np.where(np.isnan(flat_s), np.maximum(battery_j - drawn_j, 0), 0),
            "empty_s": flat_s,
            "projected_life_s": np.where(np.isnan(flat_s), ratio(battery_j, mean_w), on_s),
        }
    )


def _present_s(world: World, until_s: Floats) -> Floats:
    """(N,) The time for which each user was on the map, up to its own end."""
    present_s, is_there = until_s * world.present_at_start, world.present_at_start.copy()
    for time_s, enters, user in world.comings_and_goings:
        if enters != is_there[user]:
            present_s[user] += (1 if enters else -1) * max(0.0, until_s[user] - time_s)
            is_there[user] = enters
    return np.asarray(present_s)
