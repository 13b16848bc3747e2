"""Waiting on the SimPy clock."""

import math
from collections.abc import Generator

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

Process = Generator[simpy.Event, object, None]

# The order of things within one instant. Releases and completions come between the first two.
PRESENCE = URGENT
CUT_OFF = EventPriority(NORMAL + 1)
BOUNDARY = EventPriority(NORMAL + 2)


class Stopwatch(simpy.Environment):
    """A clock that can be set back, so that a short job's times keep all their digits."""

    def rewind(self) -> None:
        """Run out what is scheduled, and start again from 0. Sleeping processes sleep on."""
        self.run()
        self._now = 0.0


class At(simpy.Event):
    """A timeout until a given time, with a priority."""

    def __init__(self, env: simpy.Environment, time_s: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None  # as simpy.Timeout does
        env.schedule(self, priority, max(0.0, time_s - env.now))


def after(now_s: float, delay_s: float) -> float:
    """The sum, rounded down. Plans end at the deadline, and rounding must not make them late."""
    end_s = now_s + delay_s
    return end_s if end_s - now_s <= delay_s or end_s == math.inf else math.nextafter(end_s, 0)


class Alarm:
    """What a process sleeps on. Others can move it, for a fraction of an interrupt's cost."""

    __slots__ = ("_env", "_event", "_never", "time_s")

    def __init__(self, env: simpy.Environment) -> None:
        self.time_s = math.inf
        self._env = env
        self._event = self._never = env.event()

    def wait(self, time_s: float) -> simpy.Event:
        """The event for the process to yield. The time may be infinite."""
        self.time_s = time_s
        if time_s == math.inf:
            self._event = event = self._never
        else:
            delay_s = time_s - self._env.now
            self._event = event = simpy.Timeout(self._env, delay_s if delay_s > 0 else 0)
        return event

    def move(self, time_s: float) -> None:
        """Wake the process at this time instead. Does nothing unless it is asleep."""
        old = self._event
        if old.callbacks and time_s != self.time_s:
            new = self.wait(time_s)
            new.callbacks, old.callbacks = old.callbacks, new.callbacks
