"""One scenario to one `Result`, whole or step by step."""

import platform
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version
from math import inf
from typing import Any

import pandas as pd
from threadpoolctl import ThreadpoolController

from hetnet_des.model.constraints import require_executable
from hetnet_des.model.evaluation import times_per_bit
from hetnet_des.model.link import ceiling_nats
from hetnet_des.model.pace import Pacer
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.prices import with_slack
from hetnet_des.policy.registry import Policy, is_built_in, make_policy
from hetnet_des.policy.sprints import without_vain_sprints
from hetnet_des.results.records.recorder import Recorder, RowSink
from hetnet_des.results.statistics.summary import summarize
from hetnet_des.run_result import Result
from hetnet_des.scenario.effects import Effect
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation import schedule
from hetnet_des.simulation.controller import Decision, Planner, PolicyError
from hetnet_des.simulation.world_snapshots import channel_statistics
from hetnet_des.support.compiled import working_time_s
from hetnet_des.support.errors import PlanError
from hetnet_des.support.garbage import collecting_rarely
from hetnet_des.support.progress import progress_if
from hetnet_des.support.version import __version__
from hetnet_des.world.world import World

_PACKAGES = ("numpy", "scipy", "numba", "simpy", "pandas", "networkx", "cvxpy")


def simulate(scenario: Scenario, *, policy: Policy | None = None, progress: bool = False) -> Result:
    """Run a scenario, with its own policy or with any function from `Snapshot` to `Plan`.

    `progress` shows a bar. Raises `PlanError` for a plan that cannot be executed.
    """
    require_scenario(scenario)
    with progress_if(progress, scenario.periods, "periods") as advance:
        return simulate_observed(scenario, policy, lambda _: advance())


def simulate_observed(
    scenario: Scenario,
    policy: Policy | None,
    on_period: Callable[[Decision], None] | None,
    effects: Effect | None = None,
    sink: RowSink | None = None,
    on_drain: Callable[[int], None] | None = None,
) -> Result:
    """`simulate`, with a function that is shown each period's snapshot and plan.

    After the last period, `on_drain` is told at each boundary how many jobs are left.
    """
    return Run(scenario, policy, on_period, effects, sink, on_drain).finish()


def require_scenario(scenario: object) -> None:
    """Names and paths are easily passed in its place."""
    if not isinstance(scenario, Scenario):
        raise TypeError(f"a run needs the result of load_scenario, not {scenario!r}")


def policy_for(world: World, instead: Policy | str | None = None) -> Policy:
    """The scenario's policy, or another under the scenario's settings, with any margins."""
    scenario, settings = world.scenario, world.scenario.policy
    if isinstance(instead, str):
        settings = settings.model_copy(update={"name": instead})
    policy = make_policy(settings, scenario.seed, instead if callable(instead) else None)
    is_ours = (
        not callable(instead) and settings.name != "juaco-printed" and is_built_in(settings.name)
    )
    if settings.pacing and settings.service == "likely" and (world.links_vary or world.moves):
        policy = with_slack(policy, channel_statistics(world))
    elif settings.service == "likely" and world.links_vary and is_ours:
        always_on = scenario.channel.transmitters == "always"
        policy = without_vain_sprints(policy, channel_statistics(world), always_on)
    if not world.target.any():
        return policy
    from hetnet_des.policy.margins import with_margins
    from hetnet_des.policy.margins.risks import Risks

    most_nats = ceiling_nats(scenario.channel.rate_factor, scenario.channel.max_efficiency or inf)
    risks = Risks(channel_statistics(world), world.target, scenario.period, most_nats)
    return with_margins(policy, risks)


def planner_for(world: World, policy: Policy | None) -> Planner:
    """With this policy or the scenario's, under the scenario's settings.

    A job that starts between boundaries is shown by itself to the package's policies. Those that
    have no name in a scenario are marked with `is_built_in`.
    """
    is_named = policy is None and is_built_in(world.scenario.policy.name)
    is_own = not (is_named or getattr(policy, "is_built_in", False))
    on_pinned_station = policy_for(world, "po") if is_own else None
    times = times_per_bit if any(group.workload.in_flight > 1 for group in world.groups) else None
    return Planner(policy_for(world, policy), on_pinned_station, _pacers(world), times)


def _pacers(world: World) -> Callable[[Snapshot, Plan], Mapping[int, Pacer]] | None:
    if not world.scenario.policy.pacing:
        return None
    from hetnet_des.policy.pacing.briefing import pacers

    return partial(pacers, coherence_s=world.coherence_s)


class Simulation:
    """Stops at each period's boundary, and waits for a plan.

    Everything else is planned by `policy`, or by the scenario's: jobs that start between
    boundaries, the network after an outage, and jobs left after the last period.
    """

    def __init__(self, scenario: Scenario, *, policy: Policy | None = None) -> None:
        self._run = Run(scenario, policy)
        self._run.recorder.keep_recent_jobs()
        self._result: Result | None = None

    @property
    def done(self) -> bool:
        return self._run.snapshot is None

    @property
    def snapshot(self) -> Snapshot:
        """The network at the boundary where the run stands."""
        if self._run.snapshot is None:
            raise RuntimeError("the run is over, and has no further boundary")
        return self._run.snapshot

    def step(self, plan: Plan | None = None) -> pd.DataFrame:
        """Run one period with this plan, or the policy's. Returns the jobs that ended in it.

        The last step also waits for the jobs that are left. After a `PlanError` for this plan,
        the run stands where it stood.
        """
        self._run.step(plan)
        return pd.DataFrame(self._run.recorder.recent_jobs())

    def result(self) -> Result:
        """The tables and summary, once the run is done."""
        if not self.done:
            raise RuntimeError("the run is not over. Step until `done` first")
        self._result = self._result or self._run.finish()
        return self._result


class Run:
    """A run that stops at each boundary. `snapshot` is None once it is over."""

    def __init__(
        self,
        scenario: Scenario,
        policy: Policy | None = None,
        on_period: Callable[[Decision], None] | None = None,
        effects: Effect | None = None,
        sink: RowSink | None = None,
        on_drain: Callable[[int], None] | None = None,
    ) -> None:
        require_scenario(scenario)
        self._scenario, self._on_period, self._wall_s = scenario, on_period, 0.0
        self._has_failed, self._period = False, 0
        self._name = scenario.policy.name
        if policy is not None:
            self._name = getattr(policy, "__name__", type(policy).__name__)
        with self._working():
            self.world = World(scenario, effects)
            self._planner = planner_for(self.world, policy)
            self.recorder = Recorder(self.world, self._observe, sink, on_drain)
            self._boundaries = schedule.boundaries(self.world, self._planner, self.recorder)
            self.snapshot: Snapshot | None = next(self._boundaries)

    def step(self, plan: Plan | None = None) -> None:
        """Go on to the next boundary with this plan, or with the policy's."""
        with self._working():
            self._advance(plan)

    def finish(self) -> Result:
        """Run what is left with the policy, and warn of any trouble. Call it once."""
        with self._working():
            while self.snapshot is not None:
                self._advance(None)
            tables = self.recorder.tables()
        summary: dict[str, Any] = {
            "format": 1,
            "policy": self._name,
            "seed": self._scenario.seed,
            "ideal": self.world.scenario.ideal,
            **summarize(self.world, tables, self._planner.on_pinned_station is not None),
            "planning_s": self._planner.wall_s,
            "simulation_s": self._wall_s - self._planner.wall_s,
            "versions": dict(_versions()),
        }
        for trouble in summary["warnings"]:
            warnings.warn(trouble, stacklevel=4)
        return Result(**vars(tables), scenario=self._scenario, summary=summary)

    def _advance(self, plan: Plan | None) -> None:
        if self.snapshot is None:
            raise RuntimeError("the run is over")
        if self._has_failed:
            raise RuntimeError("the run has failed, and cannot go on")
        try:
            if plan is not None:
                require_executable(self.snapshot, plan)  # refused before anything has changed
            self._has_failed = True  # until this step is through
            plan = self._planner.plan(self.snapshot) if plan is None else plan
            self.snapshot = self._boundaries.send(plan)
        except StopIteration:
            self.snapshot = None
        except PolicyError as carrier:
            raise carrier.args[0] from carrier.args[0].__cause__
        except PlanError as error:
            if type(error) is not PlanError:  # a policy's own kind
                raise
            raise PlanError(f"period {self._period}: {error}") from error
        self._has_failed, self._period = False, self._period + 1

    def _observe(self, decision: Decision) -> dict[str, float]:
        started_s, columns = working_time_s(), {}
        if self._scenario.bound:
            from hetnet_des.policy.lower_bound import lower_bound_j

            columns["lower_bound_j"] = (
                lower_bound_j(decision.snapshot, decision.plan) if decision.jobs else 0.0
            )
        if self._on_period:
            self._on_period(decision)
        self._wall_s -= working_time_s() - started_s  # neither planning nor simulation
        return columns

    @contextmanager
    def _working(self) -> Iterator[None]:
        """On one thread: small matrices gain nothing from more."""
        started_s = working_time_s()
        try:
            with collecting_rarely(), _thread_pools().limit(limits=1, user_api="blas"):
                yield
        finally:
            self._wall_s += working_time_s() - started_s


_thread_pools = cache(ThreadpoolController)


@cache
def _versions() -> dict[str, str]:
    ours = {"hetnet-des": __version__, "python": platform.python_version()}
    return ours | {package: version(package) for package in _PACKAGES}
