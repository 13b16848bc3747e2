"""One run, from a scenario to its tables and summary."""

import platform
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from hetnet_des import __version__
from hetnet_des.analysis.summary import summarize
from hetnet_des.policy import Policy, make_policy
from hetnet_des.records.recorder import Recorder
from hetnet_des.records.tables import Tables
from hetnet_des.scenario.schema import PolicySettings, Scenario
from hetnet_des.simulation import schedule
from hetnet_des.simulation.controller import Decision, Planners
from hetnet_des.world.world import World

_PACKAGES = ("numpy", "scipy", "numba", "simpy", "pandas", "networkx", "cvxpy")


@dataclass(frozen=True, eq=False)
class Result(Tables):
    """A run's tables as DataFrames, and the content of its `summary.json`."""

    scenario: Scenario
    summary: dict[str, Any]


def simulate(scenario: Scenario, *, policy: Policy | None = None) -> Result:
    """Run a scenario, with its own policy or with any function from `Snapshot` to `Plan`.

    Raises `PlanError` if that function returns a plan that cannot be executed.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"simulate needs the result of load_scenario, not {scenario!r}")
    return simulate_observed(scenario, policy, None)


def simulate_observed(
    scenario: Scenario, policy: Policy | None, on_period: Callable[[Decision], None] | None
) -> Result:
    """`simulate`, with a function that is shown each period's snapshot and plan."""
    planners = Planners(
        policy=make_policy(scenario.policy, scenario.seed) if policy is None else policy,
        on_pinned_station=make_policy(PolicySettings(name="po"), scenario.seed),
    )
    started_s = time.perf_counter()
    world = World(scenario)
    recorder = Recorder(world, on_period)
    schedule.run(world, planners, recorder)
    wall_s = time.perf_counter() - started_s

    tables = recorder.tables()
    custom_name = getattr(policy, "__name__", type(policy).__name__)
    summary = {
        "format": 1,
        "policy": scenario.policy.name if policy is None else custom_name,
        "seed": scenario.seed,
        "ideal": scenario.ideal,
        **summarize(scenario, tables),
        "planning_s": recorder.planning_s,
        "simulation_s": wall_s - recorder.planning_s,
        "versions": {"hetnet-des": __version__, "python": platform.python_version()}
        | {package: version(package) for package in _PACKAGES},
    }
    if unfinished := summary["outcomes"]["unfinished"]:
        warnings.warn(
            f"{unfinished} of {summary['jobs']} jobs were unfinished when the run ended, and count "
            "as misses. The network is overloaded or out of reach; `drain` sets how long to wait.",
            stacklevel=3,
        )
    return Result(**vars(tables), scenario=scenario, summary=summary)
