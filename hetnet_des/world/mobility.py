"""Mobility models. Each yields one user's waypoints, joined by straight legs at constant speed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from hetnet_des.scenario.population import Mobility
from hetnet_des.support import plugins
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError
from hetnet_des.world.layout import PointDistribution, reflected
from hetnet_des.world.sampling import draw, quantile

_CANDIDATES = 256  # trips that rejection sampling draws at once
_GAUSS_MARKOV_STEP_S = 1.0  # between changes of speed and heading
_TOP_SPEED_QUANTILE = 0.99
_TOP_SPEED_DEVIATIONS = 2  # of a Gauss-Markov speed, above its mean
_LEAST_TURN_WEIGHT = 1e-12  # so that a user who never turns still does at the map's edge


class Waypoint(NamedTuple):
    time_s: float
    x_m: float
    y_m: float


Trajectory = Iterator[Waypoint]
"""One user's waypoints. They start at or before time 0, and never end."""


def trajectory(
    mobility: Mobility,
    places: PointDistribution,
    start: Floats,
    start_is_given: bool,
    rng: np.random.Generator,
) -> Trajectory:
    """The scenario's model. Random waypoint uses the start only if a file has stated it."""
    match mobility.model:
        case "static" | "random_waypoint" | "gauss_markov" | "manhattan" if not mobility.mean_speed:
            return through([(0.0, *start)])
        case "random_waypoint":
            return random_waypoint(mobility, places, start if start_is_given else None, rng)
        case "gauss_markov":
            return gauss_markov(mobility, start, places.size_m, rng)
        case "manhattan":
            return manhattan(mobility, start, places.size_m, rng)
    model = plugins.load("mobility", mobility.model, mobility.options)
    return through(_checked(model(start.copy(), places.size_m.copy(), rng), mobility.model))


def top_speed(mobility: Mobility) -> float:
    """A speed in m/s that is rarely exceeded. It decides how often gains are refreshed."""
    if not mobility.mean_speed:
        return 0.0
    spread = mobility.speed_spread if mobility.model == "gauss_markov" else 0.0
    high_speed = float(quantile(mobility.speed, np.array([_TOP_SPEED_QUANTILE]))[0])
    return (1 + _TOP_SPEED_DEVIATIONS * spread) * max(mobility.mean_speed, high_speed)


def through(points: Iterable[Sequence[float]]) -> Trajectory:
    """Stand at the first (time, x, y) until its time, and at the last for ever."""
    rest = (Waypoint(*point) for point in points)
    last = next(rest)
    if last.time_s > 0:
        yield last._replace(time_s=0.0)
    yield last
    for last in rest:
        yield last
    yield last._replace(time_s=math.inf)


def random_waypoint(
    mobility: Mobility, places: PointDistribution, start: Floats | None, rng: np.random.Generator
) -> Trajectory:
    """Go straight to a random point, pause, and repeat, at a speed drawn for each leg.

    Without a start, it begins in its stationary state (Le Boudec and Vojnović, 2005): the first
    trip is drawn in proportion to its duration, and time 0 falls uniformly within it.
    """
    origin, target, speed = _trip_in_progress(mobility, places, rng)
    time_s = -rng.random() * (math.dist(origin, target) / speed + mobility.pause)
    if start is not None:
        origin, time_s = start, 0.0
    yield Waypoint(time_s, *origin)
    while True:
        time_s += math.dist(origin, target) / speed
        yield Waypoint(time_s, *target)
        if mobility.pause:
            time_s += mobility.pause
            yield Waypoint(time_s, *target)
        origin, target, speed = target, places.points(rng, 1)[0], draw(mobility.speed, rng)


def gauss_markov(
    mobility: Mobility, start: Floats, size_m: Floats, rng: np.random.Generator
) -> Trajectory:
    """Speed and heading wander about their means, each as a stationary first-order process.

    Once a second, each one's standardized deviation becomes z′ = ρ·z + √(1 − ρ²)·w, with w standard
    normal and ρ = exp(−1 s / memory). The speed is mean·(1 + speed_spread·z), and counts as zero
    if negative. The heading is mean + heading_spread·z. The map's edges are mirrors, which keeps a
    uniform crowd uniform.
    """
    mean_speed, mean_heading = draw(mobility.speed, rng), 2 * math.pi * rng.random()
    correlation = math.exp(-_GAUSS_MARKOV_STEP_S / mobility.memory)
    deviation, position = rng.standard_normal(2), start
    yield Waypoint(0.0, *start)
    for step in count():
        speed = mean_speed * max(0.0, 1 + mobility.speed_spread * deviation[0])
        heading = mean_heading + mobility.heading_spread * deviation[1]
        move = speed * _GAUSS_MARKOV_STEP_S * np.array([math.cos(heading), math.sin(heading)])
        for share in (*_edge_crossings(position, move, size_m), 1.0):
            time_s = (step + share) * _GAUSS_MARKOV_STEP_S
            yield Waypoint(time_s, *reflected(position + share * move, size_m))
        position = position + move
        deviation = correlation * deviation + math.sqrt(1 - correlation**2) * rng.standard_normal(2)


def manhattan(
    mobility: Mobility, start: Floats, size_m: Floats, rng: np.random.Generator
) -> Trajectory:
    """Follow a grid of streets at one speed, turning at crossings and never leaving the map.

    Blocks are stretched so that a whole number of them fills each side.
    """
    blocks = np.maximum(1, np.round(size_m / mobility.block))
    block_m, speed = size_m / blocks, draw(mobility.speed, rng)
    step = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)][rng.integers(4)])
    at = np.where(step == 0, np.round(start / block_m), start / block_m)  # in blocks
    crossing = np.where(step > 0, np.ceil(at), np.floor(at))
    time_s, turning = 0.0, mobility.turn_probability
    yield Waypoint(time_s, *at * block_m)
    while True:
        time_s += math.dist(at * block_m, crossing * block_m) / speed if speed else math.inf
        yield Waypoint(time_s, *crossing * block_m)
        ways = np.array([step, (-step[1], step[0]), (step[1], -step[0])])
        is_open = ((crossing + ways >= 0) & (crossing + ways <= blocks)).all(axis=1)
        chances = (np.array([1 - turning, turning / 2, turning / 2]) + _LEAST_TURN_WEIGHT) * is_open
        step = ways[rng.choice(3, p=chances / chances.sum())]
        at, crossing = crossing, crossing + step


def _trip_in_progress(
    mobility: Mobility, places: PointDistribution, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """The origin, target and speed of a trip, drawn in proportion to its duration by rejection."""
    longest_s = math.hypot(*places.size_m) / mobility.speed.low + mobility.pause
    while True:
        origin, target = places.points(rng, _CANDIDATES), places.points(rng, _CANDIDATES)
        speed = quantile(mobility.speed, rng.random(_CANDIDATES))
        duration_s = np.hypot(*(target - origin).T) / speed + mobility.pause
        for accepted in np.flatnonzero(rng.random(_CANDIDATES) * longest_s < duration_s):
            return origin[accepted], target[accepted], float(speed[accepted])


def _edge_crossings(position: Floats, move: Floats, size_m: Floats) -> list[float]:
    """The shares of a move at which it meets an edge of the map or of its mirror images."""
    return sorted(
        (edge * side - start) / change
        for start, change, side in zip(position.tolist(), move.tolist(), size_m, strict=True)
        for edge in range(
            math.floor(min(start, start + change) / side) + 1,
            math.ceil(max(start, start + change) / side),
        )
    )


def _checked(points: Iterable[Sequence[float]], model: str) -> Iterator[Sequence[float]]:
    """The waypoints of a user's own model, until one is unusable. Raises `InputError`."""
    before_s = -math.inf
    for point in points if isinstance(points, Iterable) else ():
        is_numeric = np.shape(point) == (3,) and np.asarray(point).dtype.kind in "iuf"
        if not (is_numeric and np.isfinite(point).all() and point[0] > before_s):
            raise InputError(
                f"mobility.model '{model}' gave {point!r}. "
                "Each waypoint must be a finite (time, x, y), later than the one before."
            )
        before_s = point[0]
        yield point
    if before_s == -math.inf:
        raise InputError(f"mobility.model '{model}' gave no waypoint. Give at least one.")
