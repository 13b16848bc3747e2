"""The measured uplinks that a run replayed, as rows of the uplinks table."""

import numpy as np
import pandas as pd

from hetnet_des.simulation.job import Outcome
from hetnet_des.world.world import World

_MOST_BINS, _MOST_ROWS = 500, 100_000
_LEAST_STEPS = 10  # in a bin


def uplink_table(world: World, jobs: pd.DataFrame) -> pd.DataFrame:
    """Each traced user's rate, alone and at full power, and its missed jobs that were then open."""
    missed = jobs[jobs["outcome"] != Outcome.ON_TIME]
    spans_s = np.array([missed["release_s"], missed["release_s"] + missed["deadline_s"]], float)
    end_s, parts = max(world.scenario.horizon_s, spans_s.max(initial=0)), []
    for user, replay in world.replays.items():
        bins = min(
            _MOST_BINS, _MOST_ROWS / len(world.replays), end_s / replay.source.step / _LEAST_STEPS
        )
        edges_s = np.linspace(0, end_s, max(1, int(bins)) + 1)
        release_s, due_s = np.sort(spans_s[:, missed["user"].to_numpy() == user])
        own = {
            "user": user,
            "file": replay.course.name,
            "start_s": edges_s[:-1],
            "end_s": edges_s[1:],
        }
        own["in_file_s"] = (replay.start_s + edges_s[:-1]) % replay.course.times_s[-1]
        own["rate_bps"] = replay.mean_bps(edges_s[:-1], edges_s[1:])
        own["missed_jobs"] = release_s.searchsorted(edges_s[1:]) - due_s.searchsorted(
            edges_s[:-1], "right"
        )
        parts.append(pd.DataFrame(own))
    columns = ["user", "file", "start_s", "end_s", "in_file_s", "rate_bps", "missed_jobs"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
