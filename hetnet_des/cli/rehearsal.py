"""Scenes that reach a run's later kernels early, each in a process of its own.

A scene only calls the code that the run will call, so no kernel is named here. What it compiles
goes into the cache. If it fails or misses a kernel, the run compiles that by itself.
"""

import os
import sys
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco.association.local_search import local_search
from hetnet_des.policy.juaco.association.pair_costs import excluded_pairs, price_pairs
from hetnet_des.policy.juaco.start import starting_point, strongest_signal
from hetnet_des.policy.single_user.graph.solve import exactly
from hetnet_des.policy.single_user.links import Links
from hetnet_des.run import Run, simulate
from hetnet_des.scenario import fields
from hetnet_des.scenario.policy import Start
from hetnet_des.scenario.population import changed
from hetnet_des.scenario.schema import Scenario

Scene = Callable[[], object]


def rehearse(scenario: Scenario, on_fork: Callable[[], None]) -> int:
    """Play the scenes side by side on Linux, and elsewhere only the first. Returns how many failed.

    Forks share the imports. Each calls `on_fork` first.
    """
    numba.njit(lambda: None)()  # Numba sets itself up, once for all forks
    scenes = scenes_of(scenario)
    forks = [_forked(scene, on_fork) for scene in scenes[1:] if sys.platform == "linux"]
    if scenes:
        scenes[0]()
    return sum(os.waitpid(fork, 0)[1] != 0 for fork in forks)


def scenes_of(scenario: Scenario) -> list[Scene]:
    """The simulator's is one period of `fo` or `heft`. Both upload, and neither searches.

    A user's own models are not run a second time, since they may do more than compute.
    """
    if _has_own_models(scenario):
        return []
    run = Run(_one_period(scenario, "fo"))
    snapshot, name, has_graphs = run.snapshot, scenario.policy.name, run.world.has_graphs
    scenes: list[Scene] = [partial(simulate, _one_period(scenario, "heft" if has_graphs else "fo"))]
    if snapshot and name in ("juaco", "juaco-plus") and snapshot.station_count > 1:
        scenes.append(partial(_search_association, snapshot, scenario.policy.start))
    if snapshot and name in ("juaco", "juaco-plus", "po", "a3") and has_graphs:
        scenes.append(partial(_solve_exactly, snapshot))
    return scenes


def _search_association(snapshot: Snapshot, start: Start) -> None:
    """From the starting point, without Algorithm 2, which the run is compiling meanwhile."""
    station = strongest_signal(snapshot)
    iterate = Iterate.at_powers(snapshot, station, *starting_point(snapshot, station, start))
    local_search(price_pairs(iterate, excluded_pairs(snapshot)), station)


def _solve_exactly(snapshot: Snapshot) -> None:
    station = strongest_signal(snapshot)
    links = Links.between(snapshot, station, np.arange(len(station)), station)
    links.solved(method=exactly, power_w=snapshot.max_power_w, sinr_per_w=np.ones(len(station)))


def _one_period(scenario: Scenario, policy_name: str) -> Scenario:
    policy = scenario.policy.model_copy(update={"name": policy_name})
    return scenario.model_copy(update={"policy": policy, "periods": 1})


def _has_own_models(scenario: Scenario) -> bool:
    of_groups = [changed(scenario.mobility, group.mobility) for group in scenario.groups.values()]
    return scenario.channel.path_loss not in fields.PATH_LOSS_LAWS or any(
        mobility.model not in fields.MOBILITY_MODELS for mobility in [scenario.mobility, *of_groups]
    )


def _forked(scene: Scene, on_fork: Callable[[], None]) -> int:
    if fork := os.fork():
        return fork
    status = 1
    try:
        on_fork()
        scene()
        status = 0
    finally:
        os._exit(status)
