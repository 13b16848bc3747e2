"""A device's battery: its charge, and the instant at which it is empty."""

import math
from collections.abc import Callable
from typing import NamedTuple

import simpy

from hetnet_des.simulation.clock import Alarm, after

_EMPTY = 1e-12  # the share of a battery that rounding may leave


class Reading(NamedTuple):
    """Of the running job."""

    spent_j: float = 0.0
    """By the device, so far."""
    watts: float = 0.0
    """What it draws now."""
    steady_until_s: float = math.inf
    """Until then that cannot rise, unless `Battery.reconsider` is called."""


Meter = Callable[[], Reading]


class Battery:
    """It is drained by the CPU, the radio and idling, and watched all the time."""

    def __init__(
        self,
        env: simpy.Environment,
        charge_j: float,
        idle_w: float,
        meter: Meter,
        on_empty: Callable[[], None],
    ) -> None:
        self.is_empty = False
        self._env = env
        self._full_j = self._left_j = charge_j  # less all jobs that have ended, and idling until:
        self._settled_s = env.now
        self._idle_w = idle_w
        self._is_present = False
        self._meter = meter
        self._on_empty = on_empty
        self.empty_s = math.nan
        self._alarm = Alarm(env, self._check)

    def charge_j(self) -> float:
        if self.is_empty:
            return 0.0
        idle_j = self._idle_w * self._is_present * (self._env.now - self._settled_s)
        return max(0.0, self._left_j - idle_j - self._meter().spent_j)

    def set_present(self, is_present: bool) -> None:
        elapsed_s = self._is_present * (self._env.now - self._settled_s)
        self._left_j -= self._idle_w * elapsed_s
        self._settled_s, self._is_present = self._env.now, is_present and not self.is_empty
        self.reconsider()

    def pay(self, energy_j: float) -> None:
        """For a job that has ended, and that the meter no longer shows."""
        self._left_j -= energy_j

    def reconsider(self) -> None:
        """The device may be drawing more than it did."""
        if not self.is_empty:
            self._alarm.move(self._lasts_until_s())

    def _lasts_until_s(self) -> float:
        _, job_w, steady_until_s = self._meter()
        watts = job_w + self._idle_w * self._is_present
        return min(
            steady_until_s, after(self._env.now, self.charge_j() / watts) if watts else math.inf
        )

    def _check(self) -> float:
        until_s = self._lasts_until_s()
        if until_s > self._env.now and self.charge_j() > _EMPTY * self._full_j:
            return until_s
        self.is_empty, self.empty_s = True, self._env.now
        self.set_present(False)
        self._on_empty()
        return math.inf
