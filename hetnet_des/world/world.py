"""One scenario and seed, drawn."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hetnet_des.arrays import Floats, frozen
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world import layout, mobility
from hetnet_des.world.fading import block_at, make_fading
from hetnet_des.world.motion import Motion
from hetnet_des.world.propagation import Propagation
from hetnet_des.world.sampling import quantile
from hetnet_des.world.streams import Purpose, stream

FRAME_M = 1.0  # links' gains are refreshed each time the fastest user has moved this far

_CACHED_GAINS = 20_000_000


class World:
    """Everything that no policy can change. Under ideal conditions it stays as it is at time 0."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.stations = layout.station_positions(scenario)
        self.fading = make_fading(scenario)
        users = scenario.users
        uniform = stream(scenario.seed, Purpose.DEVICE).random((users.count, 3))
        self.max_power_w = frozen(quantile(users.max_power, uniform[:, 0]))
        self.cpu_hz = frozen(quantile(users.cpu, uniform[:, 1]))
        self.capacitance = frozen(quantile(users.capacitance, uniform[:, 2]))

        self._motion = Motion([self._path(user) for user in range(users.count)])
        self._propagation = Propagation(scenario, self.stations)
        self._moves = scenario.mobility.moves and not scenario.ideal
        top_speed = float(quantile(scenario.mobility.speed, np.array([0.99]))[0])
        self._frame_s = FRAME_M / top_speed if self._moves else math.inf
        frames = min(256, 2 + _CACHED_GAINS // (users.count * len(self.stations)))
        self._cached_gains = lru_cache(frames)(self._gains)

    def positions(self, time_s: float) -> Floats:
        """(N, 2) in metres."""
        return self._motion.positions(time_s if self._moves else 0.0)

    def gains(self, time_s: float) -> Floats:
        """(N, S) The large-scale gain at this instant."""
        return self._cached_gains(time_s if self._moves else 0.0)

    def frame(self, time_s: float) -> tuple[Floats, float]:
        """The gains that links have now, which are those of the frame's middle, and its end."""
        if not self._moves:
            return self.gains(0.0), math.inf
        number = block_at(time_s, self._frame_s)
        return self.gains((number + 0.5) * self._frame_s), (number + 1) * self._frame_s

    def _gains(self, time_s: float) -> Floats:
        return frozen(self._propagation.gains(self.positions(time_s)))

    def _path(self, user: int) -> Iterator[mobility.Waypoint]:
        scenario = self.scenario
        if not scenario.mobility.moves:
            return mobility.standing(layout.user_position(scenario, user, self.stations))
        rng = stream(scenario.seed, Purpose.MOTION, user)
        return mobility.random_waypoint(scenario.mobility, scenario.area, rng)
