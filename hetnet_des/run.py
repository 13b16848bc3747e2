"""One run, from a scenario to its tables and summary."""

import platform
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from threadpoolctl import ThreadpoolController

from hetnet_des import __version__
from hetnet_des.analysis.summary import summarize
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy import Policy, is_built_in, policy_for
from hetnet_des.records.recorder import Recorder, Spill
from hetnet_des.records.tables import Tables
from hetnet_des.scenario.effects import Effect
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation import schedule
from hetnet_des.simulation.controller import Decision, Planner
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
    return simulate_observed(scenario, policy, None)


def simulate_observed(
    scenario: Scenario,
    policy: Policy | None,
    on_period: Callable[[Decision], None] | None,
    effects: Effect | None = None,
    spill: Spill | None = None,
) -> Result:
    """`simulate`, with a function that is shown each period's snapshot and plan."""
    run = Run(scenario, policy, on_period, effects, spill)
    while run.snapshot is not None:
        run.step()
    result = run.result()
    for trouble in result.summary["warnings"]:
        warnings.warn(trouble, stacklevel=3)
    return result


class Run:
    """A run that stops at each boundary. `snapshot` is None once it is over."""

    def __init__(
        self,
        scenario: Scenario,
        policy: Policy | None = None,
        on_period: Callable[[Decision], None] | None = None,
        effects: Effect | None = None,
        spill: Spill | None = None,
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise TypeError(f"a run needs the result of load_scenario, not {scenario!r}")
        self._scenario, self._on_period, self._wall_s = scenario, on_period, 0.0
        self._name = scenario.policy.name
        if policy is not None:
            self._name = getattr(policy, "__name__", type(policy).__name__)
        with self._working():
            self.world = World(scenario, effects)
            is_own = policy is not None or not is_built_in(scenario.policy.name)
            self._planner = Planner(
                policy_for(self.world, policy), policy_for(self.world, "po") if is_own else None
            )
            self.recorder = Recorder(self.world, self._observe, spill)
            self._boundaries = schedule.boundaries(self.world, self._planner, self.recorder)
            self.snapshot: Snapshot | None = next(self._boundaries)

    def step(self, plan: Plan | None = None) -> None:
        """Go on to the next boundary with this plan, or with the policy's."""
        snapshot, self.snapshot = self.snapshot, None
        if snapshot is None:
            raise RuntimeError("the run is over")
        with self._working():
            plan = self._planner.plan(snapshot) if plan is None else plan
            with suppress(StopIteration):
                self.snapshot = self._boundaries.send(plan)

    def result(self) -> Result:
        with self._working():
            tables = self.recorder.tables()
        summary = {
            "format": 1,
            "policy": self._name,
            "seed": self._scenario.seed,
            "ideal": self.world.scenario.ideal,
            **summarize(self.world.scenario, tables),
            "planning_s": self._planner.wall_s,
            "simulation_s": self._wall_s - self._planner.wall_s,
            "versions": dict(_versions()),
        }
        return Result(**vars(tables), scenario=self._scenario, summary=summary)

    def _observe(self, decision: Decision) -> dict[str, float]:
        started_s, columns = time.perf_counter(), {}
        if self._scenario.bound:
            from hetnet_des.policy.bound import lower_bound_j

            columns["lower_bound_j"] = lower_bound_j(decision.snapshot) if decision.jobs else 0.0
        if self._on_period:
            self._on_period(decision)
        self._wall_s -= time.perf_counter() - started_s  # neither planning nor simulation
        return columns

    @contextmanager
    def _working(self) -> Iterator[None]:
        """On one thread: small matrices gain nothing from more, and sums then keep their order."""
        with _thread_pools().limit(limits=1, user_api="blas"):
            started_s = time.perf_counter()
            yield
            self._wall_s += time.perf_counter() - started_s


_thread_pools = cache(ThreadpoolController)


@cache
def _versions() -> dict[str, str]:
    ours = {"hetnet-des": __version__, "python": platform.python_version()}
    return ours | {package: version(package) for package in _PACKAGES}
