"""The executor: a job's tasks on their way through the four stages, for the length of one step."""

import math
from collections.abc import Callable

import simpy

from hetnet_des.model.pace import Step
from hetnet_des.simulation.clock import LOOK, At, Process, after, start
from hetnet_des.simulation.job import Job, Task
from hetnet_des.simulation.stages import Stages


class Execution:
    """It lasts from a plan or a look until the next, or until the job has ended.

    It keeps nothing. What has been done is counted in the tasks, and the next step goes on from it.
    """

    def __init__(
        self,
        env: simpy.Environment,
        stages: Stages,
        job: Job,
        step: Step,
        on_end: Callable[[Job], None],
    ) -> None:
        self.over = simpy.Event(env)
        self._env, self._stages, self._job, self._on_end = env, stages, job, on_end
        self._is_tentative, self._is_stopped = step.is_tentative, False
        self._lives: list[Process] = []
        cpu, uplink, downlink = stages.on_device
        uplink.until_s, uplink.is_muted = after(env.now, step.duration_s), step.power_w == 0
        if uplink.until_s < math.inf:
            At(env, uplink.until_s, LOOK).callbacks.append(self.stop)
        for task in job.open_tasks:
            if task.local_bits:
                cpu.line.append(task)
            if task.send_bits:
                uplink.line.append(task)
            if task.result_bits and self._expects_result(task):
                downlink.line.append(task)
            if not task.waits_for:
                self._begin(task)

    def _life(self, task: Task) -> Process:
        """A task, from when all that it follows have ended. Its local part runs beside the rest."""
        stages, watched = self._stages, self._watched
        computed = watched(stages.cpu.serve(task)) if task.local_bits else None

        if task.send_bits:
            yield watched(stages.uplink.serve(task))
        task.has_sent |= not self._is_tentative
        if task.held_bits:
            stages.network.take(task)
        while served := stages.network.serve(task):  # with what earlier plans have sent
            yield watched(served)
        if landed := stages.downlink.landing(task):
            yield watched(landed)
        if task.returning_bits:
            yield watched(stages.downlink.serve(task))

        if computed:
            yield computed
        self._end(task)

    def stop(self, _: object = None) -> None:
        """The device stops computing, sending and receiving. The network goes on."""
        if not self._is_stopped:
            self._is_stopped = True
            for life in self._lives:
                life.close()
            for stage in self._stages.on_device:
                stage.stop()
            self.over.succeed()

    def _begin(self, task: Task) -> None:
        self._lives.append(life := self._life(task))
        start(self._env, life)

    def _watched(self, part: simpy.Event) -> simpy.Event:
        """The end of any part also ends a tentative step."""
        if self._is_tentative:
            part.callbacks.append(self.stop)
        return part

    def _end(self, task: Task) -> None:
        job, task.end_s = self._job, self._env.now
        if math.isnan(task.start_s):  # it had nothing to do
            task.start_s = task.end_s
        job.open_tasks.remove(task)
        for index in job.graph.followers[task.index]:
            follower = job.tasks[index]
            follower.waits_for -= 1
            if not follower.waits_for:
                self._begin(follower)
        if not job.open_tasks:
            self._is_stopped = True
            self.over.succeed()
            self._on_end(job)

    def _expects_result(self, task: Task) -> bool:
        in_network = any(piece.task is task for piece in self._stages.network.pieces)
        return bool(task.send_bits or task.held_bits or task.returning_bits or in_network)
