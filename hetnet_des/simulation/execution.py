"""The executor: jobs' tasks on their way through the four stages, for the length of one step."""

import math
from collections.abc import Callable

import simpy

from hetnet_des.model.pace import Step
from hetnet_des.simulation.clock import LOOK, At, Process, after, resume
from hetnet_des.simulation.job import Job, Task
from hetnet_des.simulation.stages import Stages


class Execution:
    """It lasts from a plan or a look until the next, or until the device's running jobs have ended.

    It keeps nothing. What has been done is counted in the tasks, and the next step goes on from it.
    """

    __slots__ = ("_env", "_is_tentative", "_jobs", "_on_ended", "_on_over", "_processes", "_stages")

    def __init__(
        self,
        env: simpy.Environment,
        stages: Stages,
        on_ended: Callable[[Job], None],
        on_over: Callable[[], None],
    ) -> None:
        self._env, self._stages, self._on_ended, self._on_over = env, stages, on_ended, on_over
        self._processes: list[Process] = []

    def begin(self, jobs: list[Job], step: Step) -> None:
        """At each stage, a job's tasks stand in line behind those of the jobs before it."""
        cpu, uplink, downlink = self._stages.on_device
        self._jobs, self._is_tentative, uplink.until_s = len(jobs), step.is_tentative, math.inf
        if step.duration_s < math.inf:
            uplink.until_s = after(self._env.now, step.duration_s)
            self.stop_at(uplink.until_s)
        ready = []
        for job in jobs:
            for task in job.open_tasks:
                if task.local_bits:
                    cpu.line.append(task)
                if task.send_bits:
                    uplink.line.append(task)
                if task.result_bits and self._expects_result(task):
                    downlink.line.append(task)
                if not task.waits_for:
                    ready.append((job, task))
        for job, task in ready:
            self._start(job, task)

    def _life(self, job: Job, task: Task | None) -> Process:
        """A task, from when all that it follows have ended. Its local part runs beside the rest.

        The process then goes on with a task that has waited for this one.
        """
        cpu, uplink, downlink = self._stages.on_device
        network, watched = self._stages.network, self._watched
        while task:
            computed = watched(cpu.serve(task)) if task.local_bits else None

            if task.send_bits:
                yield watched(uplink.serve(task))
            task.has_sent |= not self._is_tentative
            if task.held_bits:
                network.take(task)
            while network.pieces and (served := network.serve(task)):  # earlier plans' too
                yield watched(served)
            while task.returning_bits or task in downlink.under_way:
                yield watched(downlink.bring(task))

            if computed:
                yield computed
            task = self._end(job, task)

    def stop_at(self, time_s: float) -> None:
        At(self._env, time_s, LOOK).callbacks.append(self.stop)

    def stop(self, _: object = None) -> None:
        """The device stops computing, sending and receiving. The network goes on."""
        if self._processes:
            while self._processes:
                self._processes.pop().close()
            for stage in self._stages.on_device:
                stage.stop()
            self._on_over()

    def _start(self, job: Job, task: Task) -> None:
        self._processes.append(process := self._life(job, task))
        resume(process)

    def _watched(self, part: simpy.Event) -> simpy.Event:
        """The end of any part also ends a tentative step."""
        if self._is_tentative:
            part.callbacks.append(self.stop)
        return part

    def _end(self, job: Job, task: Task) -> Task | None:
        """Returns one of the tasks that are now ready, and starts the others."""
        task.end_s = self._env.now
        if math.isnan(task.start_s):  # it had nothing to do
            task.start_s = task.end_s
        job.open_tasks.remove(task)
        ready = []
        for index in job.graph.followers[task.index]:
            follower = job.tasks[index]
            follower.waits_for -= 1
            if not follower.waits_for:
                ready.append(follower)
        for follower in ready[1:]:
            self._start(job, follower)
        if not (job.open_tasks or job.outcome):
            self._jobs -= 1
            if not self._jobs:
                self._processes.clear()
                self._on_over()
            self._on_ended(job)
        return ready[0] if ready else None

    def _expects_result(self, task: Task) -> bool:
        in_network = any(piece.task is task for piece in self._stages.network.pieces)
        return bool(task.send_bits or task.held_bits or task.returning_bits or in_network)
