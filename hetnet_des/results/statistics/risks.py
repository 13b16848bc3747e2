"""Bad luck that takes many jobs at once, and how many independent draws of it a run has had.

A run that meets no outage shows no spread, and yet says nothing about outages. So each kind of
luck that the scenario has is counted in its own units, and not in jobs.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetnet_des.results.statistics.intervals import unseen_chance
from hetnet_des.simulation.census import empty_contention
from hetnet_des.simulation.job import Outcome
from hetnet_des.world.world import World

OF_LAYOUTS = ("layout", "devices")  # drawn once in a run, which is judged as it was drawn


class Risk(NamedTuple):
    exposed_share: float
    """Of all jobs: those that were on time, and that it could have made late."""
    samples: float
    usual_samples: float
    """What each stretch of this length adds to a long run."""


def risks(
    world: World, jobs: pd.DataFrame, outages: pd.DataFrame, is_own_policy: bool
) -> dict[str, dict[str, float]]:
    """By name, as the summary holds them. Those that expose no job are left out."""
    found = _risks(world, jobs, outages, is_own_policy) if len(jobs) else ()
    return {name: risk._asdict() for name, risk in found if risk.exposed_share}


def pooled_risks(summaries: Sequence[Mapping[str, Any]]) -> dict[str, Risk]:
    """Of one run, for its layout; or of several runs, over layouts."""
    jobs, pooled = sum(summary["jobs"] for summary in summaries), dict[str, Risk]()
    for summary in summaries:
        for name, own in summary.get("risks", {}).items():
            if len(summaries) > 1 or name not in OF_LAYOUTS:
                more = own["exposed_share"] * summary["jobs"] / jobs, *Risk(**own)[1:]
                pooled[name] = Risk(*np.add(pooled.get(name, 0.0), more).tolist())
    return pooled


def unseen_share(risk: Risk) -> float:
    """What luck of a kind that none of its samples had could take from the share on time."""
    return risk.exposed_share * unseen_chance(risk.samples)


def _risks(
    world: World, jobs: pd.DataFrame, outages: pd.DataFrame, is_own_policy: bool
) -> Iterator[tuple[str, Risk]]:
    scenario, user, station = world.scenario, jobs["user"].to_numpy(), jobs["station"].to_numpy()
    on_time, release_s = jobs["outcome"] == Outcome.ON_TIME, jobs["release_s"].to_numpy()
    share, span_s = float(on_time.mean()), scenario.horizon_s - scenario.warm_up
    is_local = scenario.policy.name == "local" and not is_own_policy
    exposed = float((on_time & ~jobs["guaranteed"]).mean()) * (not is_local)

    def lasting(who: Any, lasts_s: Any, exposed: float = exposed) -> Risk:
        """Luck that is drawn anew for each of these users or stations, after so long."""
        lasts_s = np.broadcast_to(lasts_s, len(jobs))
        samples = len(pd.unique(who + 1j * np.floor(release_s / lasts_s)))
        first = np.unique(who, return_index=True)[1]
        return Risk(exposed, samples, min(samples, float((span_s / lasts_s[first]).sum())))

    if is_own_policy:  # which may draw lots for a whole period
        yield "policy", lasting(0, scenario.period)
    if scenario.channel.fading != "none":
        yield "fading", lasting(user, world.fading.coherence_s[user])
    if world.moves:  # a user has new surroundings once it is as far as the next station
        spacing_m = math.sqrt(np.prod(np.broadcast_to(world.city.size_m, 2)) / world.station_count)
        moves = world.top_speed[user] > 0
        lasts_s = np.where(moves, spacing_m / np.where(moves, world.top_speed[user], 1), 1e-6)
        yield "motion", lasting(user, lasts_s)
    if empty_contention(world) or scenario.channel.band_sharing == "active":
        yield "load", lasting(station, jobs["deadline_s"].mean())
    if (up_s := scenario.outages.mean_uptime) and not scenario.ideal:
        down_s, cells = scenario.outages.mean_downtime, world.station_count - 1
        spared = up_s / (up_s + down_s) * math.exp(-jobs["deadline_s"].mean() / up_s)
        ends_s = outages[["start_s", "end_s"]].clip(scenario.warm_up, scenario.horizon_s)
        seen = min(len(outages), (ends_s["end_s"] - ends_s["start_s"]).sum() / down_s)
        yield "outages", Risk(exposed * (1 - spared**cells), seen, cells * span_s / (up_s + down_s))

    # Where cells or crowds fall at random, a bad draw takes a whole cell's users.
    is_drawn = scenario.small_cells.count and not scenario.small_cells.file
    is_drawn = is_drawn or any(group.devices.placement == "hotspots" for group in world.groups)
    yield "layout", lasting(station if is_drawn else user, math.inf)
    drawn = (getattr(g.devices, name) for g in world.groups for name in ("cpu", "max_power"))
    if any(value.low < value.high for value in drawn):
        yield "devices", lasting(user, math.inf, share)
