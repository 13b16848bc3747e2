"""A user's device: runs its jobs one at a time, a chain task by task and a graph in stages."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Protocol

import simpy

from hetnet_des.model.pace import Pacer
from hetnet_des.simulation.clock import Process, start
from hetnet_des.simulation.execution import Execution, Hardware
from hetnet_des.simulation.job import Job, Outcome, Split, Task
from hetnet_des.simulation.network import Piece
from hetnet_des.simulation.paced_execution import PacedExecution
from hetnet_des.simulation.stages import Stages

_ALREADY_STOPPED = object()  # the cause of an interrupt that only has to end a wait


class Control(Protocol):
    """The controller, as a device sees it."""

    def request_plan(self, device: "Device") -> None:
        """Have `Device.follow` called, at once or at the boundary of this very instant."""

    def report(self, job: Job) -> None:
        """The job has ended, in whatever way."""


class Device:
    """It has a process while it has jobs. An interrupt has the running job planned again."""

    def __init__(self, user: int, hardware: Hardware, control: Control) -> None:
        self.user = user
        self.jobs: deque[Job] = deque()
        """The job being run, then those waiting."""
        self.execution: Execution | Stages | None = None
        """The chain's task, or the graph, that is under way."""
        self.process: simpy.Process | None = None
        self._hardware = hardware
        self._control = control
        self._has_plan = False
        self._plan_arrives: simpy.Event | None = None

    def _run(self) -> Process:
        env = self._hardware.env
        while self.jobs:
            job = self.jobs[0]
            try:
                if not self._has_plan:
                    self._control.request_plan(self)
                if not self._has_plan:
                    self._plan_arrives = env.event()
                    yield self._plan_arrives
                task = job.open_tasks[0]
                self.execution = self.execution or self._begin(job, task)
                yield from self.execution.run()
            except simpy.Interrupt as interrupt:
                if interrupt.cause is not _ALREADY_STOPPED:
                    self._stop()
                continue

            if job.is_plain and not task.left_bits:
                self.execution, task.end_s = None, env.now
                del job.open_tasks[0]
            elif job.open_tasks:  # a piece was lost on its way
                self._stop()
            if not job.open_tasks:
                self.execution, job.end_s, self._has_plan = None, env.now, False
                self._end(job, Outcome.ON_TIME if job.is_on_time() else Outcome.LATE)
        self.process = None

    def _begin(self, job: Job, task: Task) -> Execution | Stages:
        if not job.is_plain:
            return Stages(self._hardware, job)
        return (PacedExecution if job.pacer else Execution)(self._hardware, job, task)

    @property
    def pieces(self) -> list[Piece]:
        return self.execution.pieces if self.execution else []

    def metered(self) -> tuple[float, float, float]:
        """The `battery.Meter`."""
        spent_j, watts, until_s = self.execution.metered() if self.execution else (0, 0, math.inf)
        return spent_j + (self.jobs[0].device_j() if self.jobs else 0.0), watts, until_s

    def carry_on(self) -> None:
        """Run the jobs that it has been given. One that has no plan asks for it."""
        self.process = self.process or start(self._hardware.env, self._run())

    def follow(
        self, splits: Iterable[Split], order: Sequence[int] | None, pacer: Pacer | None
    ) -> None:
        """Adopt a plan for the first job's open tasks, and carry on."""
        job = self.jobs[0]
        for task, split in zip(job.open_tasks, splits, strict=False):
            task.split = split
        if order is not None and not job.is_plain:
            job.open_tasks = [job.open_tasks[k] for k in order if k < len(job.open_tasks)]
        if not job.plans:
            job.station = self._hardware.air.station.item(self.user)
        job.plans += 1
        job.first_planned, job.pacer = job.open_tasks[0].index, pacer
        self._has_plan = True
        if self._plan_arrives:
            self._plan_arrives.succeed()
            self._plan_arrives = None
        self.carry_on()

    def pause(self) -> None:
        """Stop computing and sending until the next plan. Delivered bits go on computing."""
        if self._has_plan:
            self._stop()
            self._end_wait()

    def lose_pieces(self, cell: int) -> None:
        """What a paused device has at this cell is gone, and must be done again."""
        has_lost = self.execution and self.execution.lose(cell)
        if has_lost or (self.jobs and self._hardware.air.station[self.user] == cell):
            self.jobs[0].struck_s = self._hardware.env.now

    def give_up(self, job: Job, outcome: Outcome) -> None:
        """End a job where it stands, unless it has ended. The energy that it used still counts."""
        if job.outcome:
            return
        if job is self.jobs[0]:
            self._stop()
            if self.execution:
                self.execution.abandon()
            self.execution = None
            self._end_wait()
        if not job.plans:
            job.station = self._hardware.air.station.item(self.user)
        self._end(job, outcome)

    def unsent_tasks(self) -> list[Task]:
        """Those whose planned bits are yet to be delivered, and so hold a claim on the network."""
        if not self._has_plan:
            return []
        return self.execution.unsent_tasks() if self.execution else self.jobs[0].open_tasks

    def _stop(self) -> None:
        self._has_plan, self._plan_arrives = False, None
        if self.execution:
            self.execution.stop()

    def _end_wait(self) -> None:
        if self.process:
            self.process.interrupt(_ALREADY_STOPPED)

    def _end(self, job: Job, outcome: Outcome) -> None:
        job.outcome, job.stopped_s = outcome, self._hardware.env.now
        self.jobs.remove(job)
        if self._hardware.battery:
            self._hardware.battery.pay(job.device_j())
        self._control.report(job)
