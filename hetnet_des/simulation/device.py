"""A user's device: has its jobs planned one at a time, and carries each plan out in steps."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Protocol

import simpy

from hetnet_des.model.pace import Pacer, Progress, Step
from hetnet_des.simulation.battery import Reading
from hetnet_des.simulation.clock import Process, start
from hetnet_des.simulation.execution import Execution
from hetnet_des.simulation.job import Job, Outcome, Split
from hetnet_des.simulation.stages import Hardware, Stages
from hetnet_des.support.errors import StallError

_AS_PLANNED = Step()

# A job has stalled after this many steps, and as many more for each task as it has parts,
_MOST_STEPS, _PARTS = 1000, 4
_NO_TIME = 1e-6  # in all of which less than this share of its deadline has passed


class Control(Protocol):
    """The controller, as a device sees it."""

    def request_plan(self, device: "Device") -> None:
        """Have `Device.follow` called, at once or at the boundary of this very instant."""

    def report(self, job: Job) -> None:
        """The job has ended, in whatever way."""


class Device:
    """A process that sleeps through each step. An interrupt has the running job planned again."""

    def __init__(self, user: int, hardware: Hardware, control: Control) -> None:
        self.user = user
        self.jobs: deque[Job] = deque()
        """The job being run, then those waiting."""
        self.stages = Stages(hardware)
        self.has_plan = False
        self.process: simpy.Process | None = None
        self._hardware = hardware
        self._control = control
        self._execution: Execution | None = None
        self._woken: simpy.Event | None = None  # None while the process is awake, or about to be
        self._stuck: tuple[object, float, int] = None, 0.0, 0  # on what, since when, and the steps

    @property
    def station(self) -> int:
        return int(self._hardware.air.station.item(self.user))

    def _run(self) -> Process:
        while True:
            while self.jobs and not self._execution and self._has_or_gets_plan():
                self._take_step(self.jobs[0])
            self._woken = simpy.Event(self._hardware.env)
            try:
                yield self._woken
            except simpy.Interrupt:
                self._woken = None
                self.pause()

    def _has_or_gets_plan(self) -> bool:
        """It gets none at once if a boundary falls on this very instant."""
        if not self.has_plan:
            self._control.request_plan(self)
        return self.has_plan

    def _take_step(self, job: Job) -> None:
        self._require_progress(job)
        step = self._look(job, job.pacer) if job.pacer else _AS_PLANNED
        if step.gives_up:
            self._take_back_all(job)
        else:
            self._execution = Execution(self._hardware.env, self.stages, job, self._after_step)
            self._execution.begin(step)

    def _after_step(self) -> None:
        job, self._execution = self.jobs[0], None
        if not job.open_tasks:
            self.has_plan, job.end_s = False, self._hardware.env.now
            self._end(job, Outcome.ON_TIME if job.is_on_time() else Outcome.LATE)
        if self.jobs:
            self.carry_on()

    def _look(self, job: Job, pacer: Pacer) -> Step:
        """The device may change its clocks and its power, and what it sends."""
        air, uplink = self._hardware.air, self.stages.uplink
        tasks = [
            (t.local_bits, t.send_bits, t.held_bits, t.away_bits, t.delivered_bits, t.delivered_s)
            for t in job.planned_tasks
        ]
        link = air.sinr_per_w(self.user), uplink.sent_bits, uplink.sent_s
        step = pacer.look(Progress(air.env.now, tasks, *link))
        uplink.sent_bits = uplink.sent_s = 0.0
        for place, send_bits, local_hz in step.changes:
            job.planned_tasks[place].divide(send_bits, local_hz)
        if step.power_w:
            air.set_power(self.user, step.power_w)
        return step

    def carry_on(self) -> None:
        """Run the jobs that it has been given. One that has no plan asks for it."""
        if woken := self._woken:
            self._woken = None
            woken.succeed()
        elif not self.process:
            self.process = start(self._hardware.env, self._run())

    def follow(
        self, splits: Iterable[Split], order: Sequence[int] | None, pacer: Pacer | None
    ) -> None:
        """Adopt a plan for the first job's open tasks, and carry on."""
        job, stages = self.jobs[0], self.stages
        for task, split in zip(job.open_tasks, splits, strict=False):
            task.split, task.has_sent, task.delivered_bits = split, not split.offloaded_bits, 0.0
            task.divide(split.offloaded_bits, split.local_hz)
        if order is not None:
            job.open_tasks = [job.open_tasks[k] for k in order if k < len(job.open_tasks)]
        if not job.plans:
            job.station = self.station
        job.plans += 1
        job.planned_tasks, job.pacer, self.has_plan = job.open_tasks[:], pacer, True
        stages.uplink.sent_bits = stages.uplink.sent_s = 0.0
        stages.cpu.last_span = stages.uplink.last_span = stages.downlink.last_span = None
        self.carry_on()

    def pause(self) -> None:
        """Stop until the next plan. Delivered bits go on, unless they are part of a whole task."""
        if self.has_plan:
            self._stop()
            for task in self.jobs[0].open_tasks:
                if task.held_bits and not (task.is_whole and task.send_bits):
                    self.stages.network.take(task)

    def lose_work_at(self, cell: int) -> None:
        """What a paused device has at this cell is gone, and must be done again.

        At its own cell that includes bits that are held, and results that have not been sent.
        """
        job, network, downlink = self.jobs[0], self.stages.network, self.stages.downlink
        lost = [piece for piece in network.pieces if piece.station == cell and piece.is_at_cell()]
        if is_own := self.station == cell:
            lost += [p for p in network.computed_at(cell) if p.task not in downlink.under_way]
            for task in job.open_tasks:
                task.take_back_held()
        network.take_back(lost)
        if lost or is_own:
            job.struck_s = self._hardware.env.now

    def give_up(self, job: Job, outcome: Outcome) -> None:
        """End a job where it stands, unless it has ended. The energy that it used still counts."""
        if job.outcome:
            return
        if job is self.jobs[0]:
            self._stop()
            self.stages.network.abandon()
            self.stages.downlink.abandon()
        if not job.plans:
            job.station = self.station
        self._end(job, outcome)
        if self.jobs:
            self.carry_on()

    def metered(self) -> Reading:
        """The `battery.Meter`."""
        spent_j, watts, until_s = zip(
            *(own.metered() for own in self.stages.on_device), strict=True
        )
        recorded_j = self.jobs[0].device_j() if self.jobs else 0.0
        return Reading(sum(spent_j) + recorded_j, sum(watts), min(until_s))

    def _take_back_all(self, job: Job) -> None:
        """The device will compute all that has not come back."""
        network = self.stages.network
        self.stages.downlink.abandon()
        network.take_back(network.pieces + network.served)
        for task in job.open_tasks:
            task.take_back_held()

    def _stop(self) -> None:
        self.has_plan = False
        if self._execution:
            self._execution.stop()

    def _end(self, job: Job, outcome: Outcome) -> None:
        job.outcome, job.stopped_s = outcome, self._hardware.env.now
        self.jobs.remove(job)
        if self._hardware.battery:
            self._hardware.battery.pay(job.device_j())
        self._control.report(job)

    def _require_progress(self, job: Job) -> None:
        """Every step should advance the clock or end some work. This is the last guard."""
        (last, since_s, steps), now_s = self._stuck, self._hardware.env.now
        work = job.number, len(self.jobs)
        if work != last or now_s - since_s > _NO_TIME * job.demand.deadline_s:
            since_s, steps = now_s, 0
        self._stuck = work, since_s, steps + 1
        if steps > _MOST_STEPS + _PARTS * len(job.tasks):
            raise StallError(
                f"the clock stands still at {now_s:.9g} s: job {job.number} of user {self.user} "
                f"has taken {steps:,} steps without getting on. That is a fault of hetnet-des. "
                "Please report it, with the scenario."
            )
