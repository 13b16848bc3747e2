"""Bracketing and bisecting for the last value that meets a goal."""

from collections.abc import Callable
from typing import Any

from hetnet_des.studies.capacity.points import gets_better
from hetnet_des.studies.capacity.varied import Varied

Point = dict[str, Any]

_MOST_STEPS, _MOST_HALVINGS = 12, 16
_NEAR = 1.25  # the step from a value that only just meets the goal. Overload is slow to run.
_FINE = 0.01  # a bracket is narrowed to this share of its upper end,
_COARSE = 0.1  # or to this one where chance decides between its values
_FEW = 30  # whole numbers up to this are always told apart


def bracket(
    varied: Varied, least: bool, point_at: Callable[[float], Point | None]
) -> tuple[Point | None, Point | None]:
    """The last point that meets the goal, and the first beyond it that does not, if there are any.

    `point_at` gives None for a value that cannot be run.
    """
    ends = varied.ends[::-1] if varied.ends and least else varied.ends
    last = point_at(ends[0] if ends else varied.start)
    if last is None:
        return None, None
    if ends and not last["meets_goal"]:
        point_at(ends[1])  # which shows whether the search has the wrong direction
        return None, last
    is_met = last["meets_goal"]
    for _ in range(_MOST_STEPS):
        value = _next(
            varied, last["value"], is_met != least, _NEAR if is_met and last["is_near"] else 2
        )
        point = point_at(value) if value != last["value"] else None
        if point is None:
            break
        if point["meets_goal"] != is_met:
            return _narrowed(varied, *((last, point) if is_met else (point, last)), point_at)
        last, earlier = point, last
        if not is_met and gets_better(point, earlier):
            break
    else:
        if ends and (point := point_at(ends[1])):
            is_met = point["meets_goal"]
            return (point, None) if is_met else _narrowed(varied, last, point, point_at)
    return (last, None) if is_met else (None, last)


def _next(varied: Varied, value: float, upwards: bool, factor: float) -> float:
    low, high = varied.ends or (-float("inf"), float("inf"))
    if upwards:
        value = max(factor * value, value + varied.is_whole) or high
    else:
        value = value // factor if varied.is_whole else value / factor
    return min(max(varied.rounded(value), low), high)


def _narrowed(
    varied: Varied, met: Point, missed: Point, point_at: Callable[[float], Point | None]
) -> tuple[Point, Point]:
    for _ in range(_MOST_HALVINGS):
        ends = met["value"], missed["value"]
        is_noisy = any(point["is_open"] and _is_split(point) for point in (met, missed))
        width = _COARSE if is_noisy and not (varied.is_whole and max(ends) <= _FEW) else _FINE
        value = varied.rounded(sum(ends) / 2)
        if value in ends or abs(ends[0] - ends[1]) <= width * max(ends):
            break
        if (point := point_at(value)) is None:
            break
        met, missed = (point, missed) if point["meets_goal"] else (met, point)
    return met, missed


def _is_split(point: Point) -> bool:
    """Whether its runs had different shares on time."""
    return bool(point["on_time_range"][0] < point["on_time_range"][1])
