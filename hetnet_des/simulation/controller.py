"""The controller: asks the policy for plans and hands them to the devices."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import simpy

from hetnet_des.errors import PlanError
from hetnet_des.model.constraints import require_well_formed, resource_violations
from hetnet_des.model.plan import TASK_FIELDS, Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.infrastructure import Infrastructure
from hetnet_des.simulation.job import Job, Split
from hetnet_des.simulation.survey import Survey
from hetnet_des.world.world import World


@dataclass(frozen=True)
class Decision:
    """One answer of the policy."""

    period: int
    at_boundary: bool
    time_s: float
    snapshot: Snapshot
    plan: Plan
    jobs: Mapping[int, Job]
    """The jobs that were planned, by user."""
    wall_s: float


class Observer(Protocol):
    """Hears what the simulation does, and has no way to change it."""

    def planned(self, decision: Decision) -> None: ...

    def ended(self, job: Job) -> None: ...


@dataclass(frozen=True)
class Planners:
    policy: Callable[[Snapshot], Plan]
    on_pinned_station: Callable[[Snapshot], Plan]
    """Plans a job between boundaries if the policy tries to change its station."""


class Controller:
    """Builds the network's processes in one environment, and plans for them."""

    def __init__(
        self, env: simpy.Environment, world: World, planners: Planners, observer: Observer
    ) -> None:
        self.env = env
        self._planners = planners
        self._observer = observer
        self._air = Air(env, world)
        network = Infrastructure(env, world.scenario)
        self.devices = [
            Device(user, capacitance, self._air, network, self._plan_one_job, observer.ended)
            for user, capacitance in enumerate(world.capacitance.tolist())
        ]
        self._survey = Survey(world, self._air, network, self.devices)
        self._period = 0
        self._next_boundary_s = 0.0

    def plan_period(self, period: int, until_s: float = math.inf) -> None:
        """Associate every user and plan every job that is running or about to."""
        self._period, self._next_boundary_s = period, until_s
        for device in self.devices:
            device.pause()
        snapshot = self._survey.at_boundary()
        started_s = time.perf_counter()
        plan = self._ask(self._planners.policy, snapshot)
        self._air.associate(plan.station, until_s)
        self._apply(snapshot, plan, self.devices, True, started_s)

    def _plan_one_job(self, device: Device) -> None:
        if self.env.now >= self._next_boundary_s:
            return  # the boundary of this very instant will plan it with all the others
        snapshot = self._survey.for_one_job(device)
        started_s = time.perf_counter()
        plan = self._ask(self._planners.policy, snapshot)
        if plan.station[device.user] != snapshot.pinned_station[device.user]:
            plan = self._ask(self._planners.on_pinned_station, snapshot)
        own = np.arange(snapshot.user_count) == device.user
        plan = replace(
            plan,
            station=snapshot.pinned_station,
            power_w=plan.power_w * own,
            **{name: getattr(plan, name) * own[:, None] for name in TASK_FIELDS},
        )
        self._apply(snapshot, plan, [device], False, started_s)

    def _ask(self, policy: Callable[[Snapshot], Plan], snapshot: Snapshot) -> Plan:
        try:
            plan = policy(snapshot)
            if not isinstance(plan, Plan):
                raise PlanError(f"the policy returned {type(plan).__name__}, not a Plan")
            require_well_formed(snapshot, plan)
        except PlanError as error:
            raise PlanError(f"period {self._period}: {error}") from None
        return plan

    def _apply(
        self,
        snapshot: Snapshot,
        plan: Plan,
        devices: list[Device],
        at_boundary: bool,
        started_s: float,
    ) -> None:
        wall_s = time.perf_counter() - started_s
        for violation in resource_violations(snapshot, plan):
            raise PlanError(f"period {self._period}: {violation}")
        jobs = {device.user: device.jobs[0] for device in devices if device.jobs}
        self._observer.planned(
            Decision(self._period, at_boundary, self.env.now, snapshot, plan, jobs, wall_s)
        )
        splits = np.stack([getattr(plan, name) for name in TASK_FIELDS], axis=-1)
        for device in devices:
            self._air.set_power(device.user, plan.power_w[device.user])
            if device.jobs:
                device.follow([Split(*split) for split in splits[device.user].tolist()])
