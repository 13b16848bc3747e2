"""A task's life under `policy.pacing`: the same parts, in steps between the device's looks."""

import math

from hetnet_des.model.pace import Progress, Step
from hetnet_des.simulation.clock import Process, after, until
from hetnet_des.simulation.execution import Execution, Hardware
from hetnet_des.simulation.job import RADIO, Job, Span, Task


class PacedExecution(Execution):
    """CPU and radio draw on one pool of bits. The station holds them until the upload ends."""

    __slots__ = ("_computed", "_held")

    def __init__(self, hardware: Hardware, job: Job, task: Task) -> None:
        super().__init__(hardware, job, task)
        self._held: Span | None = None  # the steps of the upload so far, as one span
        self._computed: Span | None = None  # and those of the local part

    def run(self) -> Process:
        env, air, *_ = self._hardware
        pacer, number = self._job.pacer, self.task.index - self._job.first_planned
        assert pacer is not None
        task, sent_bits, sent_s = self.task, 0.0, 0.0
        while task.left_bits > 0 or self._held or self.pieces:
            step = pacer.look(
                Progress(
                    now_s=env.now,
                    task=number,
                    left_bits=task.left_bits,
                    held_bits=self._held.served if self._held else 0.0,
                    away_bits=sum([piece.bits for piece in self.pieces], 0.0),
                    sinr_per_w=air.sinr_per_w(task.user),
                    sent_bits=sent_bits,
                    sent_s=sent_s,
                )
            )
            if not step.send_bits:
                self._stop_sending()
            while step.gives_up and self.pieces:
                self.take_back(self.pieces[-1])
            if not step.gives_up:
                yield from self._take(step)
            burst = self._hold_burst()
            sent_bits, sent_s = (burst.served, burst.busy_s) if burst else (0.0, 0.0)

    def _take(self, step: Step) -> Process:
        env, air, *_ = self._hardware
        task, is_on_air = self.task, step.send_bits > 0 and step.power_w > 0
        local_bits = task.left_bits - step.send_bits
        task.left_bits = 0.0 if is_on_air else step.send_bits
        self._start_computing(local_bits, step.local_hz)
        until_s = after(env.now, step.duration_s)
        if self._local:
            until_s = min(until_s, self._local_end_s)
        self._let_pieces_go()

        if is_on_air:
            air.set_power(task.user, step.power_w)
            self._upload, over = air.send(task, step.send_bits, until_s)
        if self._hardware.battery:
            self._hardware.battery.reconsider()
        if is_on_air:
            yield over
        elif self.pieces and (back := self.pieces[-1].process):
            yield back | until(env, until_s)
        elif self._local or step.send_bits:
            self._note_silence(until_s if step.send_bits else env.now)
            yield until(env, until_s)
        self._stop_computing(is_done=self._local_end_s <= math.nextafter(env.now, math.inf))

    def metered(self) -> tuple[float, float, float]:
        spent_j, watts, steady_until_s = super().metered()
        return spent_j + (self._held.energy_j if self._held else 0.0), watts, steady_until_s

    def _note_silence(self, until_s: float) -> None:
        """An upload that waits for the end of a handover counts as queueing, as it does unpaced."""
        env, air, *_ = self._hardware
        task = self.task
        if not self._held and (wait_s := min(until_s, air.silent_until_s[task.user]) - env.now) > 0:
            station = air.station.item(task.user)
            self._held = Span(task, RADIO, station, 0.0, math.nan, 0.0)
            self._held.start_s = env.now
            self._held.close(env.now + wait_s, 0.0, 0.0, wait_s)

    def _hold_burst(self) -> Span | None:
        if burst := super()._off_the_air():
            if self._held:
                self._held.extend(burst)
            else:
                self._held = burst
        return burst

    def _off_the_air(self) -> Span | None:
        self._hold_burst()
        span, self._held = self._held, None
        if span and span.end_s > self._hardware.env.now:  # stopped within a handover
            span.end_s = self._hardware.env.now
            span.queued_s = span.end_s - span.start_s
        return span

    def _record(self, local: Span) -> None:
        if self._computed and self._computed.end_s >= math.nextafter(local.start_s, 0):
            self._computed.extend(local)
        else:
            self._computed = local
            super()._record(local)
