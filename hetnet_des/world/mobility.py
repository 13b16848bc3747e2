"""Mobility models. Each yields one user's waypoints, joined by straight legs at constant speed."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hetnet_des.arrays import Floats
from hetnet_des.scenario.schema import Mobility
from hetnet_des.world.sampling import draw, quantile

_CANDIDATES = 256


class Waypoint(NamedTuple):
    time_s: float
    x_m: float
    y_m: float


def standing(position: Floats) -> Iterator[Waypoint]:
    yield Waypoint(0.0, *position)
    yield Waypoint(math.inf, *position)


def random_waypoint(
    mobility: Mobility, area_m: float, rng: np.random.Generator
) -> Iterator[Waypoint]:
    """Go straight to a uniform point, pause, and repeat, at a speed drawn for each leg.

    The walk starts in its stationary state (Le Boudec and Vojnović, 2005): the first trip is
    drawn in proportion to its duration, and time 0 falls uniformly within it.
    """
    origin, target, speed = _trip_in_progress(mobility, area_m, rng)
    time_s = -rng.random() * (math.dist(origin, target) / speed + mobility.pause)
    yield Waypoint(time_s, *origin)
    while True:
        time_s += math.dist(origin, target) / speed
        yield Waypoint(time_s, *target)
        if mobility.pause:
            time_s += mobility.pause
            yield Waypoint(time_s, *target)
        origin, target, speed = target, area_m * rng.random(2), draw(mobility.speed, rng)


def _trip_in_progress(
    mobility: Mobility, area_m: float, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    longest_s = area_m * math.sqrt(2) / mobility.speed.low + mobility.pause
    while True:
        origin, target = area_m * rng.random((2, _CANDIDATES, 2))
        speed = quantile(mobility.speed, rng.random(_CANDIDATES))
        duration_s = np.hypot(*(target - origin).T) / speed + mobility.pause
        for accepted in np.flatnonzero(rng.random(_CANDIDATES) * longest_s < duration_s):
            return origin[accepted], target[accepted], float(speed[accepted])
