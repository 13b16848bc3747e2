"""CPUs and wired links: SimPy processes that work through amounts of cycles or bits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from itertools import count

import simpy

from hetnet_des.simulation.clock import Alarm, Process, after
from hetnet_des.simulation.job import Task


class Work:
    """Cycles or bits of one task, at one server."""

    __slots__ = (
        *("server", "task", "stage", "amount", "speed", "joules_per_unit", "counts"),
        *("left", "arrival_s", "on_done"),
    )

    arrival_s: float
    on_done: Callable[[], None]

    def __init__(
        self,
        server: "Server",
        task: Task,
        stage: int,
        amount: float,
        speed: float,
        joules_per_unit: float,
        counts: bool = True,
    ) -> None:
        self.server = server
        self.task = task
        self.stage = stage
        self.amount = self.left = amount
        self.speed = speed
        """Its speed when nothing is in its way."""
        self.joules_per_unit = joules_per_unit
        self.counts = counts
        """False where the same bits have been counted on an earlier hop."""

    def log(self, now_s: float, busy_s: float, queued_s: float) -> None:
        served = self.amount - self.left if self.counts else 0.0
        watts = self.speed * self.joules_per_unit
        task, start_s = self.task, self.arrival_s
        task.spans += (
            task.index,
            self.stage,
            start_s,
            now_s,
            served,
            busy_s,
            queued_s,
            watts * busy_s,
        )


class Server(ABC):
    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._alarm = Alarm(env)
        self._has_started = False

    def submit(self, work: Work, on_done: Callable[[], None]) -> None:
        if not self._has_started:  # many links of a large network are never used
            self._has_started = True
            self._env.process(self._run())
        work.arrival_s, work.on_done = self._env.now, on_done
        self._admit(work)

    @abstractmethod
    def withdraw(self, work: Work) -> None:
        """Take work away unfinished."""

    @abstractmethod
    def time_left_s(self, work: Work) -> float:
        """How much longer the work needs, if nothing is in its way."""

    def reserved_speed(self) -> float:
        return 0.0

    @abstractmethod
    def _admit(self, work: Work) -> None: ...

    @abstractmethod
    def _run(self) -> Process: ...


class Reserved(Server):
    """Every piece of work runs at its own speed, whatever else is there."""

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self._by_end: list[tuple[float, int, Work]] = []
        self._order = count()

    def withdraw(self, work: Work) -> None:
        self._by_end = [entry for entry in self._by_end if entry[2] is not work]
        heapify(self._by_end)
        elapsed_s = self._env.now - work.arrival_s
        work.left = max(0.0, work.amount - work.speed * elapsed_s)
        work.log(self._env.now, *((elapsed_s, 0.0) if work.speed else (0.0, elapsed_s)))

    def time_left_s(self, work: Work) -> float:
        return max(0.0, alone_s(work) - (self._env.now - work.arrival_s))

    def reserved_speed(self) -> float:
        return sum(work.speed for _, _, work in self._by_end)

    def _admit(self, work: Work) -> None:
        end_s = after(work.arrival_s, alone_s(work))
        heappush(self._by_end, (end_s, next(self._order), work))
        if end_s < self._alarm.time_s:
            self._alarm.move(end_s)

    def _run(self) -> Process:
        while True:
            yield self._alarm.wait(self._by_end[0][0] if self._by_end else math.inf)
            now_s = self._env.now
            while self._by_end and self._by_end[0][0] <= now_s:
                work = heappop(self._by_end)[2]
                work.left = 0.0
                work.log(now_s, work.amount / work.speed, 0.0)
                work.on_done()


class Contended(Server):
    """A server whose work gets in each other's way. Time lost to that counts as queueing."""

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self._work: list[Work] = []
        self._speeds: list[float] = []
        self._settled_s = env.now

    @abstractmethod
    def _divide(self, work: list[Work]) -> list[float]:
        """The speeds of the first few pieces of work, in order of arrival. The others wait."""

    def withdraw(self, work: Work) -> None:
        self._settle()
        self._remove(work)
        self._alarm.move(self._env.now)

    def time_left_s(self, work: Work) -> float:
        self._settle()
        return alone_s(work)

    def _admit(self, work: Work) -> None:
        self._settle()
        self._work.append(work)
        self._speeds = self._divide(self._work)
        self._alarm.move(min(self._ends_s()))

    def _run(self) -> Process:
        while True:
            yield self._alarm.wait(min(self._ends_s(), default=math.inf))
            ends = zip(self._work, self._ends_s(), strict=False)
            done = [work for work, end_s in ends if end_s <= self._env.now]
            self._settle()
            for work in done:
                work.left = 0.0
                self._remove(work)
            for work in done:
                work.on_done()

    def _ends_s(self) -> list[float]:
        return [
            after(self._settled_s, work.left / speed) if speed else math.inf
            for work, speed in zip(self._work, self._speeds, strict=False)
        ]

    def _settle(self) -> None:
        elapsed_s, self._settled_s = self._env.now - self._settled_s, self._env.now
        for work, speed in zip(self._work, self._speeds, strict=False):
            work.left = max(0.0, work.left - speed * elapsed_s)

    def _remove(self, work: Work) -> None:
        self._work.remove(work)
        self._speeds = self._divide(self._work)
        busy_s = (work.amount - work.left) / work.speed if work.speed else 0.0
        work.log(self._env.now, busy_s, max(0.0, self._env.now - work.arrival_s - busy_s))


class Sharing(Contended):
    """Processor sharing: equal parts of a total speed, but no more than each piece can use."""

    def __init__(self, env: simpy.Environment, total_speed: float) -> None:
        super().__init__(env)
        self._total_speed = total_speed

    def _divide(self, work: list[Work]) -> list[float]:
        return [min(piece.speed, self._total_speed / len(work)) for piece in work]


class Fifo(Contended):
    """One queue in front of several cores."""

    def __init__(self, env: simpy.Environment, cores: int) -> None:
        super().__init__(env)
        self._cores = cores

    def _divide(self, work: list[Work]) -> list[float]:
        return [piece.speed for piece in work[: self._cores]]


def alone_s(work: Work) -> float:
    return work.left / work.speed if work.speed > 0 else math.inf
