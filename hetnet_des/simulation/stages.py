"""A graph's life: the device's CPU, uplink, network and downlink each serve its tasks in order."""

import math
from collections import deque

import numpy as np
import simpy

from hetnet_des.model.pace import GraphProgress, Pacer
from hetnet_des.simulation.clock import Process, after, until
from hetnet_des.simulation.execution import Hardware
from hetnet_des.simulation.job import Job, Task
from hetnet_des.simulation.network import Piece
from hetnet_des.simulation.staged_task import StagedTask


class Stages:
    """A job that is not a plain chain. Like an `Execution`, it can be stopped and run on."""

    def __init__(self, hardware: Hardware, job: Job) -> None:
        graph = job.demand.graph
        assert graph is not None
        self._hardware, self._job, self._after = hardware, job, graph.after
        self.tasks = [
            StagedTask(hardware, job, task, placement != "split")
            for task, placement in zip(job.tasks, graph.placement, strict=True)
        ]
        self._followers: list[list[StagedTask]] = [[] for _ in self.tasks]
        for own, earlier in zip(self.tasks, graph.after, strict=True):
            for index in earlier:
                self._followers[index].append(own)
        self._planned: list[StagedTask] = []
        # Each stage's line, and the event that ends its work on the first in it, if that has begun
        self._to_compute: deque[StagedTask] = deque()
        self._to_send: deque[StagedTask] = deque()
        self._to_serve: deque[tuple[StagedTask, Piece]] = deque()
        self._to_receive: deque[StagedTask] = deque()
        self._computed: simpy.Event | None = None
        self._sent: simpy.Event | None = None
        self._received: simpy.Event | None = None
        self._landing: list[StagedTask] = []  # results that were in flight at the latest plan
        self._next_look: simpy.Event | None = None
        self._sent_bits = self._sent_s = 0.0  # since the last look

    def run(self) -> Process:
        """Carry the plan out. It ends with the job, or earlier if a piece has been lost."""
        env, job, battery = self._hardware.env, self._job, self._hardware.battery
        self._planned = [self.tasks[task.index] for task in job.open_tasks]
        for own in self._planned:
            own.divide(own.task.split.offloaded_bits, own.task.split.local_hz)
        self._line_up()
        while job.open_tasks:
            if job.pacer and not (self._next_look and not self._next_look.processed):
                self._look(job.pacer)
            if not (under_way := self._begin_work()):
                break
            if battery:
                battery.reconsider()
            under_way += [self._next_look] if self._next_look else []
            yield env.any_of(under_way) if len(under_way) > 1 else under_way[0]
            self._finish_work()

    def _line_up(self) -> None:
        planned = self._planned
        self._to_compute = deque(own for own in planned if own.local_bits)
        self._to_send = deque(own for own in planned if own.send_bits)
        self._to_receive = deque(own for own in planned if own.task.result_bits)
        for own in planned:
            self._end_if_done(own)

    def _begin_work(self) -> list[simpy.Event]:
        """Each idle stage takes the first in its line, if it is ready. Returns what they await."""
        if not self._computed and self._to_compute and self._is_ready(self._to_compute[0].task):
            self._computed = self._to_compute[0].compute()
        if not self._sent and self._to_send and self._is_ready(self._to_send[0].task):
            self._sent = self._to_send[0].send()
        while not self._received and self._to_receive:
            own = self._to_receive[0]
            if own.is_outbound or (own.result_left_bits and own in self._landing):
                break
            if own.result_left_bits:
                self._received = own.receive()
            else:
                self._to_receive.popleft()
        under_way = [self._computed, self._sent, self._serve(), self._received]
        return [event for event in under_way if event] + [own.receive() for own in self._landing]

    def _serve(self) -> simpy.Event | None:
        return self._to_serve[0][0].let_go(self._to_serve[0][1]) if self._to_serve else None

    def _finish_work(self) -> None:
        touched = []
        if self._computed and self._computed.processed:
            touched.append(own := self._to_compute.popleft())
            own.end_computing(is_done=True)
            self._computed = None
        if self._sent and self._sent.processed:
            self._end_sending(own := self._to_send.popleft())
            self._release(own)
        touched += self._collect()
        if self._received and self._received.processed:
            touched.append(own := self._to_receive[0])
            own.end_receiving()
            self._received = own.receive() if own.download else None
        for own in [own for own in self._landing if own.receive().processed]:
            own.end_receiving()
            self._landing.remove(own)
            touched.append(own)
        for own in touched:
            self._end_if_done(own)

    def _collect(self) -> list[StagedTask]:
        """Take the piece that the network is through with out of its line."""
        if not self._to_serve or self._to_serve[0][1] in self._to_serve[0][0].pieces:
            return []
        own, piece = self._to_serve.popleft()
        if self._to_serve and not math.isnan((behind := self._to_serve[0][0]).delivered_s):
            behind.delivered_s = self._hardware.env.now
        if not piece.open_legs() and all(leg.span.served for leg in piece.legs()):
            own.note_served(piece)
        return [own]

    def _end_sending(self, own: StagedTask) -> None:
        self._sent = None
        if span := own.end_sending():
            self._sent_bits, self._sent_s = (
                self._sent_bits + span.served,
                self._sent_s + span.busy_s,
            )

    def _release(self, own: StagedTask) -> None:
        if piece := own.release():
            self._to_serve.append((own, piece))

    def _is_ready(self, task: Task) -> bool:
        return not any(math.isnan(self.tasks[k].task.end_s) for k in self._after[task.index])

    def _end_if_done(self, own: StagedTask) -> None:
        """An empty task ends as soon as it is ready."""
        waiting, now_s = [own], self._hardware.env.now
        while waiting:
            task = (own := waiting.pop()).task
            if math.isnan(task.end_s) and own.is_done and self._is_ready(task):
                task.start_s, task.end_s = (
                    now_s if math.isnan(task.start_s) else task.start_s,
                    now_s,
                )
                self._job.open_tasks.remove(task)
                waiting += self._followers[task.index]

    def _halt(self) -> None:
        """Stop the device's CPU and its upload where they stand."""
        if self._computed:
            self._to_compute[0].end_computing(is_done=False)
            self._computed = None
        if self._sent:
            self._end_sending(own := self._to_send[0])
            if not own.send_bits:
                self._release(own)
        self._collect()

    def _look(self, pacer: Pacer) -> None:
        """The device sets its clocks and its power, and may keep bits that it was to send."""
        env, air, user = self._hardware.env, self._hardware.air, self._job.user
        self._halt()
        while True:
            columns = np.array(
                [
                    (
                        own.local_bits,
                        own.send_bits,
                        own.task.held_bits,
                        own.away_bits,
                        own.delivered_s,
                    )
                    for own in self._planned
                ]
            ).T.copy()
            progress = env.now, *columns, air.sinr_per_w(user), self._sent_bits, self._sent_s
            step = pacer.look_over(GraphProgress._make(progress))
            self._sent_bits = self._sent_s = 0.0
            for own, send_bits, hz in zip(
                self._planned, step.send_bits.tolist(), step.local_hz.tolist(), strict=True
            ):
                if step.gives_up:
                    own.take_back_all()
                elif own.is_whole and not send_bits:
                    own.take_back_held()
                own.divide(send_bits, hz)
                if not own.send_bits:
                    self._release(own)
            if not step.gives_up:
                break
            self._to_serve.clear()
            self._received, self._landing = None, []
        air.set_power(user, step.power_w)
        self._line_up()
        if self._received:  # a download that is under way stays first in line
            self._to_receive.appendleft(
                next(own for own in self._planned if own.download and own not in self._landing)
            )
        self._next_look = until(env, after(env.now, step.duration_s))

    def stop(self) -> None:
        """Stop computing, sending and receiving. What the network has goes on through it.

        So do the delivered bits of a divisible task. Those of a whole one wait for the rest.
        """
        self._halt()
        if self._received and not (own := self._to_receive[0]).download[0].span.is_latency:
            own.end_receiving()
        self._landing = [own for own in self._planned if own.download]
        self._received = self._next_look = None
        for own in self._planned:
            if not own.is_whole:
                self._release(own)
            own.task.left_bits += own.local_bits + own.send_bits
            own.local_bits = own.send_bits = 0.0
            own.has_sent, own.delivered_s = False, math.nan
        self._serve()

    @property
    def pieces(self) -> list[Piece]:
        """In the order in which the network takes them."""
        return [piece for own, piece in self._to_serve if piece in own.pieces]

    def unsent_tasks(self) -> list[Task]:
        return [task for task in self._job.open_tasks if not self.tasks[task.index].has_sent]

    def lose(self, cell: int) -> bool:
        has_lost = any([own.lose(cell) for own in self._planned])  # noqa: C419
        self._to_serve = deque(pair for pair in self._to_serve if pair[1] in pair[0].pieces)
        return has_lost

    def abandon(self) -> None:
        for own in self._planned:
            own.abandon()
            while own.download:
                own.end_receiving()

    def metered(self) -> tuple[float, float, float]:
        lines = self._to_compute, self._to_send, self._to_receive
        meters = [own.metered() for own in dict.fromkeys(line[0] for line in lines if line)]
        spent_j, watts, steady_until_s = zip((0.0, 0.0, math.inf), *meters, strict=True)
        return sum(spent_j), sum(watts), min(steady_until_s)
