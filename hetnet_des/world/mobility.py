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
from hetnet_des.world.layout import Placement, folded
from hetnet_des.world.sampling import draw, quantile

_CANDIDATES = 256
_GAUSS_MARKOV_STEP_S = 1.0


class Waypoint(NamedTuple):
    time_s: float
    x_m: float
    y_m: float


Path = Iterator[Waypoint]
"""It starts at or before time 0, and never ends."""


def path(
    mobility: Mobility,
    placement: Placement,
    start: Floats,
    is_stated: bool,
    rng: np.random.Generator,
) -> Path:
    """The scenario's model. Random waypoint uses the start only if a file has stated it."""
    match mobility.model:
        case "static" | "random_waypoint" | "gauss_markov" | "manhattan" if not mobility.mean_speed:
            return through([(0.0, *start)])
        case "random_waypoint":
            return random_waypoint(mobility, placement, start if is_stated else None, rng)
        case "gauss_markov":
            return gauss_markov(mobility, start, placement.size_m, rng)
        case "manhattan":
            return manhattan(mobility, start, placement.size_m, rng)
    model = plugins.load("mobility", mobility.model, mobility.options)
    return through(_checked(model(start.copy(), placement.size_m.copy(), rng), mobility.model))


def top_speed(mobility: Mobility) -> float:
    """A speed that is rarely exceeded."""
    if not mobility.mean_speed:
        return 0.0
    gusts = 1 + 2 * mobility.speed_spread * (mobility.model == "gauss_markov")
    return gusts * max(mobility.mean_speed, float(quantile(mobility.speed, np.array([0.99]))[0]))


def through(points: Iterable[Sequence[float]]) -> Path:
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
    mobility: Mobility, placement: Placement, start: Floats | None, rng: np.random.Generator
) -> Path:
    """Go straight to a random point, pause, and repeat, at a speed drawn for each leg.

    Without a start, it begins in its stationary state (Le Boudec and Vojnović, 2005): the first
    trip is drawn in proportion to its duration, and time 0 falls uniformly within it.
    """
    origin, target, speed = _trip_in_progress(mobility, placement, rng)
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
        origin, target, speed = target, placement.points(rng, 1)[0], draw(mobility.speed, rng)


def gauss_markov(
    mobility: Mobility, start: Floats, size_m: Floats, rng: np.random.Generator
) -> Path:
    """Speed and heading wander about their means, each as a stationary first-order process.

    They change once a second, with correlation exp(-lag / memory). A negative speed counts as
    zero. The map's edges are mirrors, which keeps a uniform crowd uniform.
    """
    mean_speed, mean_heading = draw(mobility.speed, rng), 2 * math.pi * rng.random()
    kept = math.exp(-_GAUSS_MARKOV_STEP_S / mobility.memory)
    deviation, position = rng.standard_normal(2), start
    yield Waypoint(0.0, *start)
    for step in count():
        speed = mean_speed * max(0.0, 1 + mobility.speed_spread * deviation[0])
        heading = mean_heading + mobility.heading_spread * deviation[1]
        move = speed * _GAUSS_MARKOV_STEP_S * np.array([math.cos(heading), math.sin(heading)])
        for share in (*_edge_crossings(position, move, size_m), 1.0):
            time_s = (step + share) * _GAUSS_MARKOV_STEP_S
            yield Waypoint(time_s, *folded(position + share * move, size_m))
        position = position + move
        deviation = kept * deviation + math.sqrt(1 - kept**2) * rng.standard_normal(2)


def manhattan(mobility: Mobility, start: Floats, size_m: Floats, rng: np.random.Generator) -> Path:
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
        chances = (np.array([1 - turning, turning / 2, turning / 2]) + 1e-12) * is_open
        step = ways[rng.choice(3, p=chances / chances.sum())]
        at, crossing = crossing, crossing + step


def _trip_in_progress(
    mobility: Mobility, placement: Placement, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    longest_s = math.hypot(*placement.size_m) / mobility.speed.low + mobility.pause
    while True:
        origin, target = placement.points(rng, _CANDIDATES), placement.points(rng, _CANDIDATES)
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
