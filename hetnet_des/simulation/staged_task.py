"""One task of a graph: the parts of an `Execution`, each begun when its stage has time for it."""

import math

import simpy

from hetnet_des.simulation.clock import until
from hetnet_des.simulation.execution import Execution, Hardware
from hetnet_des.simulation.job import Job, Span, Task
from hetnet_des.simulation.network import Leg, Piece


class StagedTask(Execution):
    """While a plan is carried out, the bits that are left are `local_bits` and `send_bits`."""

    __slots__ = (
        "_last_spans",
        "delivered_s",
        "download",
        "has_computed",
        "is_whole",
        "local_bits",
        "local_hz",
        "result_left_bits",
        "send_bits",
        "served",
    )

    def __init__(self, hardware: Hardware, job: Job, task: Task, is_whole: bool) -> None:
        super().__init__(hardware, job, task)
        task.start_s = self.delivered_s = math.nan
        self.is_whole, self.has_computed = is_whole, False
        self.local_bits = self.send_bits = self.local_hz = 0.0
        self.served: list[Piece] = []
        """Those that the network is through with, and whose result has not come back."""
        self.result_left_bits = 0.0
        """What is left to transfer of that result."""
        self.download: list[Leg] = []
        self._last_spans: dict[int, Span] = {}

    def divide(self, send_bits: float, local_hz: float) -> None:
        """What is left is to be sent, up to so much, and otherwise computed."""
        task = self.task
        left_bits, task.left_bits = task.left_bits + self.local_bits + self.send_bits, 0.0
        if self.is_whole:
            send_bits = left_bits * (send_bits > left_bits / 2)
        self.send_bits, self.local_hz = min(send_bits, left_bits), local_hz
        self.local_bits = left_bits - self.send_bits

    @property
    def is_outbound(self) -> bool:
        """Whether bits have yet to be sent, or to get through the network."""
        return bool(self.send_bits or self._upload or self.pieces)

    @property
    def is_done(self) -> bool:
        is_computing = self.local_bits or self._local or self.task.left_bits
        return not (is_computing or self.is_outbound or self.result_left_bits or self.download)

    @property
    def away_bits(self) -> float:
        return sum((piece.bits for piece in self.pieces + self.served), 0.0)

    def result_of(self, bits: float) -> float:
        return self.task.result_bits * bits / self.task.bits if bits else 0.0

    def compute(self) -> simpy.Event:
        self._begin()
        self._start_computing(self.local_bits, self.local_hz)
        self.local_bits = 0.0
        return until(self._hardware.env, self._local_end_s)

    def end_computing(self, is_done: bool) -> None:
        task, span = self.task, self._local
        self._stop_computing(is_done or self._local_end_s <= self._hardware.env.now)
        self.has_computed |= bool(span and span.served)
        self.local_bits, task.left_bits = self.local_bits + task.left_bits, 0.0

    def send(self) -> simpy.Event:
        self._begin()
        self._upload, arrived = self._hardware.air.send(self.task, self.send_bits)
        self.send_bits = 0.0
        return arrived

    def end_sending(self) -> Span | None:
        """The station holds what it got."""
        task, span = self.task, self._off_the_air()
        self.send_bits, task.left_bits = self.send_bits + task.left_bits, 0.0
        if span:
            task.held_bits += span.served
            self._record(span)
        return span

    def release(self) -> Piece | None:
        """The held bits go on into the network, from the station that the user has now."""
        task, hardware = self.task, self._hardware
        self.has_sent = not self.send_bits
        if not task.held_bits:
            return None
        piece = hardware.network.piece(task, hardware.air.station.item(task.user), task.held_bits)
        self.pieces.append(piece)
        task.held_bits, self.delivered_s = 0.0, hardware.env.now
        return piece

    def note_served(self, piece: Piece) -> None:
        if self.task.result_bits:
            self.served.append(piece)
            self.result_left_bits += self.result_of(piece.bits)

    def receive(self) -> simpy.Event:
        """The next leg of the download, which begins now unless it has."""
        task, hardware = self.task, self._hardware
        if not self.download:
            station, bits = hardware.air.station.item(task.user), self.result_left_bits
            self.download = hardware.network.download(task, station, bits, hardware.receive_w)
        return self.download[0].serve()

    def end_receiving(self) -> None:
        """End the present leg of the download. If it is not through, the download ends too."""
        leg = self.download.pop(0)
        if leg.done and not leg.span.is_over:
            leg.server.withdraw(leg.span)
        if (span := leg.span).is_over:
            span.energy_j += span.watts * span.queued_s  # the modem is on while others are served
            self._job.spans.append(span)
        if span.served < span.amount:
            self.download = []
        if not span.is_latency:
            self.result_left_bits = span.amount - span.served
        if span.served == span.amount and not self.download:
            self.served = self.served if self.result_left_bits else []

    def metered(self) -> tuple[float, float, float]:
        spent_j, watts, steady_until_s = super().metered()
        if self.download and self.download[0].done:
            span = self.download[0].span
            spent_j += span.watts * (self._hardware.env.now - span.start_s)
            watts += span.watts
        return spent_j, watts, steady_until_s

    def lose(self, cell: int) -> bool:
        """Also what the user's own cell holds, and results that it has computed and not sent."""
        lost_bits = self.task.lost_bits
        if self._hardware.air.station[self.task.user] == cell:
            self.take_back_held()
            unsent = [] if self.download else self.served
            self._take_back_served([p for p in unsent if p.station == cell and p.small_cell])
        return super().lose(cell) or self.task.lost_bits > lost_bits

    def take_back_held(self) -> None:
        self._write_off(self.task.held_bits, [])
        self.task.held_bits = 0.0

    def take_back_all(self) -> None:
        """The device will compute all that has not come back."""
        self.take_back_held()
        while self.pieces:
            self.take_back(self.pieces[-1])
        while self.download:
            self.end_receiving()
        self._take_back_served(self.served[:])

    def _take_back_served(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self.served.remove(piece)
            self._write_off(piece.bits, piece.legs())
            due_bits = sum(self.result_of(other.bits) for other in self.served)
            self.result_left_bits = min(self.result_left_bits, due_bits)

    def _begin(self) -> None:
        if math.isnan(self.task.start_s):
            self.task.start_s = self._hardware.env.now

    def _record(self, span: Span) -> None:
        """Work that goes on without a break, after a look or a plan, stays one span."""
        last = self._last_spans.get(span.stage)
        if last and last.station == span.station and last.end_s >= math.nextafter(span.start_s, 0):
            last.extend(span)
        else:
            self._last_spans[span.stage] = span
            self._job.spans.append(span)
