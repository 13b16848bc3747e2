"""A user's device: runs its jobs one at a time, and each job's tasks in order."""

from collections import deque
from collections.abc import Callable

import simpy

from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.infrastructure import Infrastructure, Piece
from hetnet_des.simulation.job import Job, Outcome, Split, Stage, Task
from hetnet_des.simulation.server import Process, Processor, Work


class Device:
    """A task's local part runs beside its remote path, and the next task starts when both end."""

    def __init__(
        self,
        user: int,
        capacitance: float,
        air: Air,
        network: Infrastructure,
        request_plan: Callable[["Device"], None],
        report: Callable[[Job], None],
    ) -> None:
        self.env: simpy.Environment = air.env
        self.user = user
        self.jobs: deque[Job] = deque()
        """The job being run, then those waiting."""
        self.pieces: list[Piece] = []
        self._capacitance = capacitance
        self._air = air
        self._network = network
        self._request_plan = request_plan
        self._report = report
        self._cpu = Processor(self.env)
        self._task: Task | None = None
        self._local: Work | None = None
        self._upload: Work | None = None
        self._signal = self.env.event()
        self.env.process(self._run())

    def release(self, job: Job) -> None:
        self.jobs.append(job)
        if len(self.jobs) == 1:
            self._proceed()

    def pause(self) -> None:
        """Stop computing and sending, to be re-planned. Bits already delivered go on computing."""
        task = self._task
        if task is None:
            return
        task.left_bits = 0.0
        if self._local:
            self._cpu.withdraw(self._local)
            task.left_bits += self._local.left / task.cycles_per_bit
        if self._upload:
            self._air.withdraw(self._upload)
            task.left_bits += self._upload.left
            self._commit(task, task.split.offloaded_bits - self._upload.left)
        self._local = self._upload = None

    def follow(self, splits: list[Split]) -> None:
        """Adopt a plan for the current job's open tasks, and carry on."""
        job = self.jobs[0]
        for task, split in zip(job.open_tasks, splits, strict=False):
            task.split = split
        job.plans += 1
        if job.plans == 1:
            job.station = int(self._air.station[self.user])
        if self._task:
            self._launch(self._task)
        else:
            self._proceed()

    def promised_hz(self) -> float:
        """The small-cell clocks that are reserved for bits not yet delivered."""
        return sum(
            task.split.small_cell_hz
            for task in self.jobs[0].open_tasks
            if task is not self._task or self._upload
        )

    def abandon(self) -> None:
        """The run is over: report the jobs that are left as unfinished."""
        self.pause()
        for piece in self.pieces:
            piece.cancel()
        for job in self.jobs:
            if not job.plans:
                job.station = int(self._air.station[self.user])
            self._report(job)

    def _run(self) -> Process:
        while True:
            while not self.jobs:
                yield self._wait()
            job = self.jobs[0]
            if not job.plans:
                self._request_plan(self)
            while not job.plans:
                yield self._wait()
            for task in job.tasks:
                self._task, task.start_s = task, self.env.now
                finished = self._wait()
                self._launch(task)
                yield finished
                self._task, task.end_s = None, self.env.now
            job.end_s = self.env.now
            on_time = job.end_s - job.release_s <= job.demand.deadline_s * (1 + TOLERANCE)
            job.outcome = Outcome.ON_TIME if on_time else Outcome.LATE
            self._report(self.jobs.popleft())

    def _wait(self) -> simpy.Event:
        self._signal = self.env.event()
        return self._signal

    def _proceed(self) -> None:
        if not self._signal.triggered:
            self._signal.succeed()

    def _launch(self, task: Task) -> None:
        split = task.split
        local_cycles = (task.left_bits - split.offloaded_bits) * task.cycles_per_bit
        if local_cycles > 0:
            self._local = Work(
                local_cycles,
                task.meters[Stage.DEVICE_CPU],
                self._computed,
                reserved_speed=split.local_hz,
                joules_per_unit=self._capacitance * split.local_hz**2,
            )
            self._cpu.submit(self._local)
        if split.offloaded_bits > 0:
            meter = task.meters[Stage.RADIO]
            self._upload = Work(split.offloaded_bits, meter, lambda: self._sent(task), self.user)
            self._air.submit(self._upload)
        self._end_task_if_done()

    def _computed(self) -> None:
        self._local = None
        self._end_task_if_done()

    def _sent(self, task: Task) -> None:
        self._upload = None
        self._commit(task, task.split.offloaded_bits)

    def _commit(self, task: Task, bits: float) -> None:
        if bits > 0:
            station = int(self._air.station[self.user])
            piece = Piece(self._network, task, station, bits, self._piece_done)
            self.pieces.append(piece)
            piece.start()

    def _piece_done(self, piece: Piece) -> None:
        self.pieces.remove(piece)
        self._end_task_if_done()

    def _end_task_if_done(self) -> None:
        if not (self._local or self._upload or self.pieces):
            self._proceed()
