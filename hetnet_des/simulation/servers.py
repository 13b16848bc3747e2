"""The CPUs and wired links, which work through spans of cycles or bits."""

import math
from abc import ABC, abstractmethod

import simpy

from hetnet_des.simulation.clock import Alarm, after, until
from hetnet_des.simulation.job import Span


class Server(ABC):
    def __init__(self, env: simpy.Environment) -> None:
        self._env = env

    @abstractmethod
    def serve(self, span: Span) -> simpy.Event:
        """Take the span on. The event comes when it has been served in full."""

    @abstractmethod
    def finish(self, span: Span) -> None:
        """Close a span whose event has come."""

    @abstractmethod
    def withdraw(self, span: Span) -> None:
        """Close a span that is being served, where it stands."""

    @abstractmethod
    def time_left_s(self, span: Span) -> float:
        """How much longer a span that is being served needs, if nothing is in its way."""


class Reserved(Server):
    """Every span runs at its own speed, whatever else is there. So serving is one timeout."""

    def serve(self, span: Span) -> simpy.Event:
        span.start_s = now_s = self._env.now
        return until(self._env, after(now_s, span.alone_s()))

    def finish(self, span: Span) -> None:
        span.close(self._env.now, span.amount, span.alone_s())

    def withdraw(self, span: Span) -> None:
        now_s = self._env.now
        elapsed_s = now_s - span.start_s
        busy_s = elapsed_s if span.speed else 0.0
        span.close(now_s, min(span.amount, span.speed * busy_s), busy_s, elapsed_s - busy_s)

    def time_left_s(self, span: Span) -> float:
        return max(0.0, span.alone_s() - (self._env.now - span.start_s))


class Contended(Server):
    """A process that divides its speed among spans. The time that they lose counts as queueing."""

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self._alarm = Alarm(env, self._ring)
        self._done: dict[Span, simpy.Event] = {}  # in order of arrival
        self._speeds: list[float] = []
        self._settled_s = env.now

    @abstractmethod
    def _divide(self, spans: list[Span]) -> list[float]:
        """The speeds of the first few spans, in order of arrival. The others wait."""

    def serve(self, span: Span) -> simpy.Event:
        self._settle()
        span.start_s, self._done[span] = self._env.now, self._env.event()
        self._redivide()
        return self._done[span]

    def finish(self, span: Span) -> None:
        """It was closed when the others got its share."""

    def withdraw(self, span: Span) -> None:
        self._settle()
        self._close(span)

    def time_left_s(self, span: Span) -> float:
        self._settle()
        return span.alone_s()

    def _ring(self) -> float:
        """Close the spans that end now. Returns when the next one ends."""
        ends = zip(self._done, self._ends_s(), strict=False)
        finished = [span for span, end_s in ends if end_s <= self._env.now]
        self._settle()
        for span in finished:
            span.served = span.amount
            self._close(span).succeed()
        return min(self._ends_s(), default=math.inf)

    def _ends_s(self) -> list[float]:
        """When each span in service ends, unless another comes or goes first."""
        return [
            after(self._settled_s, (span.amount - span.served) / speed) if speed else math.inf
            for span, speed in zip(self._done, self._speeds, strict=False)
        ]

    def _settle(self) -> None:
        """Serve up to now."""
        elapsed_s, self._settled_s = self._env.now - self._settled_s, self._env.now
        for span, speed in zip(self._done, self._speeds, strict=False):
            span.served = min(span.amount, span.served + speed * elapsed_s)

    def _redivide(self) -> None:
        self._speeds = self._divide(list(self._done))
        self._alarm.move(min(self._ends_s(), default=math.inf))

    def _close(self, span: Span) -> simpy.Event:
        now_s, busy_s = self._env.now, span.served / span.speed if span.speed else 0.0
        span.close(now_s, span.served, busy_s, max(0.0, now_s - span.start_s - busy_s))
        done = self._done.pop(span)
        self._redivide()
        return done


class ProcessorSharing(Contended):
    """Equal parts of a total speed for each user, but no more than its span can use.

    A user's spans take their turns, so that sending in many pieces wins no larger share.
    """

    def __init__(self, env: simpy.Environment, total_speed: float) -> None:
        super().__init__(env)
        self._total_speed = total_speed

    def _divide(self, spans: list[Span]) -> list[float]:
        first = {span.user: span for span in reversed(spans)}
        share = self._total_speed / max(1, len(first))
        return [min(span.speed, share) if first[span.user] is span else 0.0 for span in spans]


class Queue(Contended):
    """One queue in front of several cores: first come first served, or earliest deadline first.

    Under the second, a span that is due sooner takes the core of the one that is due last.
    """

    def __init__(self, env: simpy.Environment, cores: int, by_deadline: bool) -> None:
        super().__init__(env)
        self._cores, self._by_deadline = cores, by_deadline

    def _divide(self, spans: list[Span]) -> list[float]:
        if not self._by_deadline:
            return [span.speed for span in spans[: self._cores]]
        served = sorted(spans, key=lambda span: span.due_s)[: self._cores]
        return [span.speed if span in served else 0.0 for span in spans]
