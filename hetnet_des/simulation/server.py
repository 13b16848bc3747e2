"""SimPy processes that work through amounts of cycles or bits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass

import simpy

from hetnet_des.simulation.job import Meter

Process = Generator[simpy.Event, object, None]


@dataclass(slots=True, eq=False)
class Work:
    """Cycles or bits at one server."""

    left: float
    meter: Meter
    on_done: Callable[[], None]
    user: int = -1
    reserved_speed: float = 0.0
    joules_per_unit: float = 0.0
    speed: float = 0.0
    arrival_s: float = 0.0


def timeout(env: simpy.Environment, delay_s: float) -> simpy.Event:
    """A timeout that the clock's rounding may shorten by one tick but never lengthens.

    Plans end exactly at the deadline, and rounding must not be what makes them late.
    """
    if delay_s == math.inf:
        return env.event()
    end_s = env.now + delay_s
    if end_s - env.now > delay_s:
        delay_s = math.nextafter(end_s, 0) - env.now
    return env.timeout(delay_s)


class Server(ABC):
    """Sleeps until its first piece of work will be done, or until its work changes."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.work: list[Work] = []
        self._settled_s = env.now
        self._awake = True
        self._process = env.process(self._run())

    def submit(self, work: Work) -> None:
        self.wake()
        work.arrival_s = self.env.now
        self.work.append(work)

    def withdraw(self, work: Work) -> None:
        """Take work away unfinished. Its `left` and its meter are up to date afterwards."""
        self.wake()
        self._remove(work)

    def wake(self) -> None:
        """Account for the time so far and have the server look again. Call before any change."""
        if self.work and self.env.now > self._settled_s:
            self._serve(self.env.now - self._settled_s)
        self._settled_s = self.env.now
        if not self._awake:
            self._awake = True
            self._process.interrupt()

    @abstractmethod
    def _time_to_next(self) -> float:
        """How long until some work is done, if nothing changes."""

    @abstractmethod
    def _serve(self, elapsed_s: float) -> None:
        """Serve from the last settlement for this long, which is at most `_time_to_next`."""

    def _run(self) -> Process:
        while True:
            # Let everything that happens at this instant arrive before looking ahead.
            if self.work and self.env.peek() == self.env.now:
                yield self.env.timeout(0)
            delay_s = self._time_to_next() if self.work else math.inf
            self._awake = False
            try:
                yield timeout(self.env, delay_s)
            except simpy.Interrupt:
                continue
            self._awake = True
            self._serve(delay_s)
            self._settled_s = self.env.now
            for work in [work for work in self.work if work.left == 0]:
                self._remove(work)
                work.on_done()

    def _remove(self, work: Work) -> None:
        self.work.remove(work)
        work.meter.spans.append((work.arrival_s, self.env.now))


class Processor(Server):
    """A CPU or a wired link, on which each piece of work runs at its reserved speed."""

    def _time_to_next(self) -> float:
        for work in self.work:
            work.speed = work.reserved_speed
        return min(_time_needed(work) for work in self.work)

    def _serve(self, elapsed_s: float) -> None:
        for work in self.work:
            meter = work.meter
            if work.speed == 0:
                meter.queued_s += elapsed_s
                continue
            served = work.left if _time_needed(work) <= elapsed_s else work.speed * elapsed_s
            work.left = max(0.0, work.left - served)
            meter.served += served
            meter.busy_s += elapsed_s
            meter.energy_j += work.speed * work.joules_per_unit * elapsed_s


def _time_needed(work: Work) -> float:
    return work.left / work.speed if work.speed > 0 else math.inf
