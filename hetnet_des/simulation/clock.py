"""Waiting on the SimPy clock: until an exact time, or on an alarm that others can move."""

import math
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

Process = Generator[simpy.Event, Any, None]

# The order of things within one instant. Releases and completions come between the first two.
PRESENCE = URGENT
LOOK = EventPriority(NORMAL + 1)
CUT_OFF = EventPriority(NORMAL + 2)
BOUNDARY = EventPriority(NORMAL + 3)


def start(env: simpy.Environment, process: Process) -> simpy.Process:
    """Start a process that may call users' code, whose exceptions must reach them unchanged.

    SimPy would raise a copy, made from the exception's `args`. That fails for many classes.
    """
    started = env.process(process)
    started.callbacks.append(_raise_failure)
    return started


def resume(process: Process, _: object = None) -> None:
    """Run a process that nobody waits for or interrupts, up to its next event. `close` ends it.

    `env.process` would spend two events on its start and its end, and a task has few others.
    """
    for event in process:
        if event.callbacks is not None:  # or else it has come already
            event.callbacks.append(partial(resume, process))
            return


def _raise_failure(process: simpy.Event) -> None:
    if not process.ok and isinstance(process.value, BaseException):
        raise process.value


class At(simpy.Event):
    """A timeout that ends at exactly this time, with a priority among the events of that instant.

    SimPy takes only delays, and now + (t − now) can round to a neighbour of t. The wait is then
    made in two steps. The second begins past t / 2, where the subtraction is exact.
    """

    def __init__(self, env: simpy.Environment, time_s: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None  # as in simpy.Timeout
        delay_s = max(0.0, time_s - env.now)
        if delay_s == 0 or env.now + delay_s == time_s:
            env.schedule(self, priority, delay_s)
        else:
            most_of_the_way = env.timeout(0.75 * delay_s)
            most_of_the_way.callbacks.append(
                lambda _: env.schedule(self, priority, time_s - env.now)
            )


def after(now_s: float, delay_s: float) -> float:
    """The sum, rounded down. Plans end at the deadline, and rounding must not make them late."""
    end_s = now_s + delay_s
    return end_s if end_s - now_s <= delay_s or end_s == math.inf else math.nextafter(end_s, 0)


def until(env: simpy.Environment, time_s: float) -> simpy.Event:
    """A timeout until this time, to within rounding. At infinity it never ends."""
    if time_s == math.inf:
        return simpy.Event(env)
    delay_s = time_s - env.now
    return simpy.Timeout(env, delay_s if delay_s > 0 else 0)


class Alarm:
    """A process that calls `ring` at a time which new work can change, and sleeps otherwise.

    `ring` returns the next such time, which may be infinite. An interrupt does no harm.
    """

    def __init__(self, env: simpy.Environment, ring: Callable[[], float]) -> None:
        self._env = env
        self._ring = ring
        self._time_s = math.inf
        self._asleep_until_s = -math.inf  # and so it stays while the process is awake
        self.process = start(env, self._run())

    def move(self, time_s: float) -> None:
        self._time_s = time_s
        if time_s < self._asleep_until_s:
            self._asleep_until_s = -math.inf
            self.process.interrupt()

    def _run(self) -> Process:
        while True:
            self._asleep_until_s = time_s = self._time_s
            try:
                yield until(self._env, time_s)
            except simpy.Interrupt:
                continue
            self._asleep_until_s = -math.inf
            if time_s == self._time_s:  # or it has been moved on meanwhile
                self._time_s = self._ring()
