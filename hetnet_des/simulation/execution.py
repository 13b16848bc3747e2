"""One task's life: its local part, beside its upload and its way through the network."""

import math
from typing import NamedTuple

import simpy

from hetnet_des.model.snapshot import NO_STATION
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.battery import Battery
from hetnet_des.simulation.clock import Process, after, until
from hetnet_des.simulation.job import BACKHAUL, DEVICE_CPU, Job, Span, Task
from hetnet_des.simulation.network import Leg, Network, Piece


class Hardware(NamedTuple):
    """What one user's tasks run on."""

    env: simpy.Environment
    air: Air
    network: Network
    capacitance: float
    """Of the device's CPU, which draws this times the cube of its clock."""
    receive_w: float
    battery: Battery | None


class Execution:
    """A task that has begun. It can be stopped at any instant, and run on under a new plan."""

    __slots__ = (
        "_hardware",
        "_job",
        "_local",
        "_local_end_s",
        "_upload",
        "has_sent",
        "pieces",
        "task",
    )

    def __init__(self, hardware: Hardware, job: Job, task: Task) -> None:
        self.task = task
        self.has_sent = False
        """Whether it has delivered all that its present plan offloads."""
        self.pieces: list[Piece] = []
        """The delivered bits that have not come back."""
        self._hardware = hardware
        self._job = job
        self._local: Span | None = None
        self._upload: Span | None = None
        self._local_end_s = 0.0
        task.start_s = hardware.env.now

    def run(self) -> Process:
        """Do what is left of the task as its split says. It ends when both of its parts have."""
        env, air, battery = self._hardware.env, self._hardware.air, self._hardware.battery
        task, split = self.task, self.task.split
        local_bits, task.left_bits = task.left_bits - split.offloaded_bits, 0.0

        # The local part needs nobody, so it runs beside the rest without a process of its own.
        self._start_computing(local_bits, split.local_hz)

        if split.offloaded_bits > 0:
            self._upload, arrived = air.send(task, split.offloaded_bits)
        if battery:
            battery.reconsider()
        if self._upload:
            yield arrived
        self.has_sent = True
        if piece := self._stop_sending():
            yield from self._through_network(piece)

        while self.pieces and (earlier := self.pieces[-1].process):  # sent under earlier plans
            yield earlier

        if self._local_end_s > env.now:
            yield until(env, self._local_end_s)
        self._stop_computing(is_done=True)

    def _through_network(self, piece: Piece) -> Process:
        """What has reached a station passes one stage after another, as in (8)."""
        if piece.small_cell:
            yield piece.small_cell.serve()
        for hop in piece.backhaul:
            yield hop.serve()
        if piece.macro:
            yield piece.macro.serve()
        self._forget(piece)

    def _on_its_own(self, piece: Piece) -> Process:
        """A piece goes on from where it is when its task stops. An interrupt loses it."""
        try:
            if piece in self.pieces:  # or it was given up at this very instant
                yield from self._through_network(piece)
        except simpy.Interrupt:
            self.take_back(piece)

    def stop(self) -> None:
        """Stop computing and sending. Bits that were delivered go on through the network."""
        self._stop_computing(is_done=self._local_end_s <= self._hardware.env.now)
        self._stop_sending()
        self.has_sent = False
        self._let_pieces_go()

    def metered(self) -> tuple[float, float, float]:
        """The `battery.Meter` of the work that is not yet among the job's spans."""
        env, air, *_ = self._hardware
        spent_j, watts, steady_until_s = 0.0, 0.0, math.inf
        if local := self._local:
            spent_j += local.watts * (min(env.now, self._local_end_s) - local.start_s)
            watts += local.watts * (env.now < self._local_end_s)
        if upload := self._upload:
            spent_j += upload.energy_j
            if not upload.is_over and (air_s := air.air_s(self.task.user, upload)) is not None:
                spent_j, watts = spent_j + upload.watts * air_s, watts + upload.watts
            elif not upload.is_over:
                steady_until_s = air.silent_until_s.item(self.task.user)
        return spent_j, watts, steady_until_s

    def _let_pieces_go(self) -> None:
        for piece in self.pieces:
            self.let_go(piece)

    def let_go(self, piece: Piece) -> simpy.Process:
        """The piece's own process, which starts now unless it has."""
        if not piece.process:
            piece.process = self._hardware.env.process(self._on_its_own(piece))
            if piece.small_cell:  # it joins any queue now, so that a snapshot sees its place
                piece.small_cell.serve()
        return piece.process

    def unsent_tasks(self) -> list[Task]:
        """The job's tasks whose planned bits are yet to be delivered."""
        return self._job.open_tasks[self.has_sent :]

    def lose(self, cell: int) -> bool:
        """What a stopped task has at this cell must be done again. Returns whether it had any."""
        lost = [piece for piece in self.pieces if piece.station == cell and piece.is_at_cell()]
        for piece in lost:
            self.take_back(piece)
        return bool(lost)

    def abandon(self) -> None:
        """Stop what a stopped task has in the network too."""
        while self.pieces:
            self.cancel(self.pieces[-1])

    def take_back(self, piece: Piece) -> None:
        """Give up on a piece: its bits must be done again. The energy spent on it still counts."""
        if piece in self.pieces:
            self.cancel(piece)
            self._write_off(piece.bits, piece.legs())

    def _write_off(self, bits: float, legs: list[Leg]) -> None:
        self.task.lost_cycles += sum(leg.span.served for leg in legs if leg.span.stage != BACKHAUL)
        self.task.lost_bits += bits
        self.task.left_bits += bits

    def cancel(self, piece: Piece) -> None:
        """Stop a piece where it stands."""
        for leg in piece.open_legs():
            if leg.done:
                leg.server.withdraw(leg.span)
        self._forget(piece)
        if piece.process and piece.process is not self._hardware.env.active_process:
            piece.process.interrupt()

    def _start_computing(self, bits: float, hz: float) -> None:
        now_s = self._local_end_s = self._hardware.env.now
        if (cycles := bits * self.task.cycles_per_bit) > 0:
            watts = self._hardware.capacitance * hz**3
            self._local = Span(self.task, DEVICE_CPU, NO_STATION, cycles, hz, watts)
            self._local.start_s, self._local_end_s = now_s, after(now_s, self._local.alone_s())

    def _stop_computing(self, is_done: bool) -> None:
        span, self._local = self._local, None
        if span is None:
            return
        if is_done:
            span.close(self._local_end_s, span.amount, span.alone_s())
        else:
            now_s = self._hardware.env.now
            busy_s = now_s - span.start_s
            span.close(now_s, min(span.amount, span.speed * busy_s), busy_s)
            self.task.left_bits += (span.amount - span.served) / self.task.cycles_per_bit
        self._record(span)

    def _record(self, span: Span, /) -> None:
        self._job.spans.append(span)

    def _stop_sending(self) -> Piece | None:
        """End the upload. Returns what it delivered."""
        span = self._off_the_air()
        if span is None:
            return None
        self._job.spans.append(span)
        if span.served <= 0:
            return None
        piece = self._hardware.network.piece(self.task, span.station, span.served)
        self.pieces.append(piece)
        return piece

    def _off_the_air(self) -> Span | None:
        """The upload's span, closed. What it has not delivered is left to do."""
        span, self._upload = self._upload, None
        if span is not None:
            if not span.is_over:
                self._hardware.air.withdraw(self._job.user)
            self.task.left_bits += span.amount - span.served
        return span

    def _forget(self, piece: Piece) -> None:
        self.pieces.remove(piece)
        for leg in (piece.small_cell, *piece.backhaul, piece.macro):
            if leg and leg.span.is_over:
                self._job.spans.append(leg.span)
