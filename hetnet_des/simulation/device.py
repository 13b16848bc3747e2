"""A user's device: runs its jobs one at a time, and each job's tasks in order."""

import math
from collections import deque
from collections.abc import Callable

from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.clock import CUT_OFF, Alarm, At, Process, after
from hetnet_des.simulation.job import DEVICE_CPU, Job, Outcome, Task
from hetnet_des.simulation.network import Network, Piece


class Device:
    """A task's local part runs beside its remote path, and the next task starts when both end."""

    def __init__(
        self,
        user: int,
        capacitance: float,
        expiry_s: Callable[[Job], float] | None,
        air: Air,
        network: Network,
        request_plan: Callable[["Device"], None],
        report: Callable[[Job], None],
    ) -> None:
        self.user = user
        self.jobs: deque[Job] = deque()
        """The job being run, then those waiting."""
        self.pieces: list[Piece] = []
        self._env = air.env
        self._capacitance = capacitance
        self._expiry_s = expiry_s
        self._air = air
        self._network = network
        self._request_plan = request_plan
        self._report = report
        self._alarm = Alarm(air.env)
        self._task: Task | None = None
        self._is_sending = self._is_paused = False
        self._local_cycles = self._local_start_s = 0.0
        self._local_end_s = math.inf  # infinite while paused, so that the task cannot end
        air.env.process(self._run())

    def release(self, job: Job) -> None:
        self.jobs.append(job)
        if len(self.jobs) == 1:
            self._alarm.move(job.release_s)
        if self._expiry_s:
            expiry = At(self._env, self._expiry_s(job), CUT_OFF)
            expiry.callbacks.append(lambda _: self.give_up(job, Outcome.DROPPED))

    def pause(self) -> None:
        """Stop computing and sending, to be re-planned. Bits already delivered go on computing."""
        task = self._task
        if task is None or self._is_paused:
            return
        self._is_paused = True
        self._alarm.move(math.inf)
        task.left_bits = self._stop_computing(task) / task.cycles_per_bit
        if self._is_sending:
            unsent_bits = self._air.withdraw(self.user)
            task.left_bits += unsent_bits
            self._commit(unsent_bits)

    def lose_pieces(self, cell: int) -> None:
        """What a paused device has at this cell is gone, and must be done again."""
        for piece in [piece for piece in self.pieces if piece.station == cell and piece.is_at_cell]:
            task = self.jobs[0].open_tasks[0]
            task.lost_cycles += piece.cancel()
            task.lost_bits += piece.bits
            task.left_bits += piece.bits
            self.pieces.remove(piece)

    def follow(self, splits: list[list[float]]) -> None:
        """Adopt a plan for the current job's open tasks, and carry on."""
        job = self.jobs[0]
        for task, split in zip(job.open_tasks, splits, strict=False):
            task.offloaded_bits, task.forwarded_bits, task.local_hz, task.small_cell_hz = split
        job.plans += 1
        if job.plans == 1:
            job.station = self._air.station.item(self.user)
        self._alarm.move(self._launch(self._task) if self._task else self._env.now)

    def promised_hz(self) -> float:
        """The small-cell clocks that are reserved for bits not yet delivered."""
        if not (self.jobs and self.jobs[0].plans):
            return 0.0
        tasks = self.jobs[0].open_tasks
        return sum(t.small_cell_hz for t in tasks if t is not self._task or self._is_sending)

    def give_up(self, job: Job, outcome: Outcome) -> None:
        """End a job where it stands, unless it has ended. The energy that it used still counts."""
        if job.outcome:
            return
        if job is self.jobs[0]:
            self.pause()
            while self.pieces:
                self.pieces.pop().cancel()
            self._task = None
            self._alarm.move(self._env.now)
        if not job.plans:
            job.station = self._air.station.item(self.user)
        job.outcome = outcome
        self.jobs.remove(job)
        self._report(job)

    def _run(self) -> Process:
        env, alarm, jobs = self._env, self._alarm, self.jobs
        while True:
            if jobs and not jobs[0].plans:
                self._request_plan(self)
            if not (jobs and jobs[0].plans):
                yield alarm.wait(math.inf)
                continue
            job = jobs[0]
            for task in job.tasks:
                self._task, task.start_s = task, env.now
                yield alarm.wait(self._launch(task))
                if job.outcome:
                    break
                self._stop_computing(task)
                self._task, task.end_s = None, env.now
                del job.open_tasks[0]
            else:
                job.end_s = env.now
                is_on_time = job.end_s - job.release_s <= job.demand.deadline_s * (1 + TOLERANCE)
                job.outcome = Outcome.ON_TIME if is_on_time else Outcome.LATE
                self._report(jobs.popleft())

    def _launch(self, task: Task) -> float:
        """Start both parts of what is left of the task. Returns when it ends, if that is known."""
        self._is_paused = False
        self._local_start_s = self._local_end_s = now_s = self._env.now
        self._local_cycles = cycles = (task.left_bits - task.offloaded_bits) * task.cycles_per_bit
        if cycles > 0:
            self._local_end_s = after(now_s, cycles / task.local_hz) if task.local_hz else math.inf
        if task.offloaded_bits > 0:
            self._is_sending = True
            self._air.send(self.user, task, self._commit)
        return math.inf if self._is_sending or self.pieces else self._local_end_s

    def _stop_computing(self, task: Task) -> float:
        """Returns the local cycles that are left."""
        cycles, hz, start_s = self._local_cycles, task.local_hz, self._local_start_s
        end_s, is_done = self._local_end_s, self._local_end_s <= self._env.now
        self._local_cycles, self._local_end_s = 0.0, math.inf
        if cycles <= 0:
            return 0.0
        end_s, busy_s = (
            (end_s, cycles / hz) if is_done else (self._env.now, self._env.now - start_s)
        )
        served, watts = cycles if is_done else min(cycles, hz * busy_s), self._capacitance * hz**3
        task.spans += task.index, DEVICE_CPU, start_s, end_s, served, busy_s, 0.0, watts * busy_s
        return cycles - served

    def _commit(self, unsent_bits: float = 0.0) -> None:
        """The upload is over: what has arrived starts computing."""
        self._is_sending = False
        task, station = self.jobs[0].open_tasks[0], self._air.station.item(self.user)
        if (bits := task.offloaded_bits - unsent_bits) > 0:
            piece = Piece(station, bits, self._network.legs(task, station, bits), self._piece_done)
            self.pieces.append(piece)
            piece.proceed()

    def _piece_done(self, piece: Piece) -> None:
        self.pieces.remove(piece)
        if not (self._is_sending or self.pieces):
            self._alarm.move(self._local_end_s)
