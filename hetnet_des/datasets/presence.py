"""When a node is there: its points, split at long gaps and impossible jumps."""

from dataclasses import dataclass, field

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import MOST_LISTED, listed
from hetnet_des.datasets.formats.collector import Collector, UsualStep
from hetnet_des.datasets.map.coordinates import distances_m
from hetnet_des.support.arrays import Bools, Floats
from hetnet_des.support.wording import counted

GAP_STEPS = 10  # by default, a gap is this many of the node's usual steps,
GAP_RANGE_S = (180.0, 1800.0)  # held within this range
MAX_SPEED = 100.0  # m/s; above the fastest trains
JUMP_SLACK_M = 10.0  # GPS noise, or a change of lane within one step

_MOST_CLASHES = 0.2  # of all points; beyond it, one name stands for several nodes
_FEWEST_STEPS = 3  # with fewer, a node's usual step is no longer than that of the others
_MISSED_STEP = 1.5  # times the usual step; SUMO may list each vehicle at a period of its own


@dataclass
class _Legs:
    """Legs of paths that have one fault: how many there are, and the first few in words."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, name: str, found: Bools, path: Floats, lengths_m: Floats) -> None:
        legs = np.flatnonzero(found)
        self.count += len(legs)
        for leg in legs[: MOST_LISTED - len(self.examples)]:
            step = path[leg + 1, 0] - path[leg, 0]
            self.examples.append(
                f"node {name} at {path[leg, 0]:.13g} s, {lengths_m[leg]:,.0f} m in {step:,.6g} s"
            )

    def __str__(self) -> str:
        return listed(self.examples, self.count)


class Presence:
    """Splits each node's path into the stretches during which it is there.

    A sampled trace, such as a GPS log, shows where nodes were seen. A trace of waypoints says where
    they go: it has no gaps or speed limit unless they are set, and its nodes are there throughout.
    """

    def __init__(self, collector: Collector, *, is_sampled: bool) -> None:
        self._collector, self._file, self._is_sampled = collector, collector.file, is_sampled
        self._step_times_s = np.unique(collector.step_times_s)
        steps = sorted(step.median_s for step in collector.steps.values())
        self._usual_step_s = steps[(len(steps) - 1) // 2] if steps else 0.0
        self._speed = self._file.max_speed or (MAX_SPEED if is_sampled else limits.MAX_NUMBER)
        self._gaps, self._jumps, self._clashes = _Legs(), _Legs(), _Legs()
        self._point_count = 0

    def stretches(self, node: int, name: str, path: Floats) -> list[Floats]:
        """The parts of a path of (time, x, y). A part may be a single point."""
        self._point_count += len(path)
        path = (
            self._without_repeats(name, path) if self._is_sampled else self._for_whole_trace(path)
        )
        steps_s, lengths_m = np.diff(path[:, 0]), self._lengths_m(path)
        is_gap = self._is_gap(node, path[:, 0], steps_s)
        is_jump = ~is_gap & ((steps_s == 0) | (lengths_m > self._speed * steps_s + JUMP_SLACK_M))
        if not (is_gap.any() or is_jump.any()):
            return [path]
        below, above = path < self._collector.box[0], path > self._collector.box[1]
        matters = ~((below[:-1] & below[1:]) | (above[:-1] & above[1:])).any(axis=1)
        self._gaps.add(name, is_gap & matters, path, lengths_m)
        self._jumps.add(name, is_jump & matters, path, lengths_m)
        return np.split(path, np.flatnonzero(is_gap | is_jump) + 1)

    def report(self) -> None:
        """Warns of what `stretches` found. Raises `InputError` if one id is several nodes."""
        file, clashes = self._file, self._clashes
        if clashes.count > max(1, _MOST_CLASHES * self._point_count):
            raise file.error(
                f"a node is in two places at once {clashes.count:,} times: {clashes}. "
                "Give each node an id of its own, and name the column of ids with "
                f"{file.setting('columns.id')}."
            )
        if clashes.count:
            file.warn(
                f"left out {counted(clashes.count, 'point')} with the time of the one before "
                f"but another place: {clashes}."
            )
        for legs, noun, key in (
            (self._gaps, "long gap", "max_gap"),
            (self._jumps, "impossible jump", "max_speed"),
        ):
            if legs.count:
                file.warn(
                    f"{counted(legs.count, noun)}, during which the node is absent: {legs}. "
                    f"To interpolate, raise {file.setting(key)}."
                )

    def _lengths_m(self, path: Floats) -> Floats:
        return distances_m(path[:-1, 1:], path[1:, 1:], self._collector.coordinates)

    def _without_repeats(self, name: str, path: Floats) -> Floats:
        is_repeat = path[1:, 0] == path[:-1, 0]
        if not is_repeat.any():
            return path
        lengths_m = self._lengths_m(path)
        self._clashes.add(name, is_repeat & (lengths_m > JUMP_SLACK_M), path, lengths_m)
        if np.any(is_repeat & (lengths_m > 0) & (lengths_m <= JUMP_SLACK_M)):
            self._file.warn("of points close together with one time, only the first is used.")
        return np.asarray(path[np.append(True, ~is_repeat)])

    def _for_whole_trace(self, path: Floats) -> Floats:
        """Standing at its first waypoint from the start, and at its last until the end."""
        start, end = self._collector.bounds[:, 0]
        path = np.vstack([[start, *path[0, 1:]], path, [end, *path[-1, 1:]]])
        return np.asarray(path[np.append(True, np.diff(path, axis=0).any(axis=1))])

    def _is_gap(self, node: int, times: Floats, steps_s: Floats) -> Bools:
        if self._file.max_gap or not self._is_sampled:
            return steps_s > (self._file.max_gap or np.inf)
        usual, sample_size = self._collector.steps.get(node, UsualStep())
        if sample_size < _FEWEST_STEPS:
            usual = min(usual, self._usual_step_s)
        is_gap = steps_s > min(max(GAP_STEPS * usual, GAP_RANGE_S[0]), GAP_RANGE_S[1])
        if len(self._step_times_s):
            is_missed = np.diff(np.searchsorted(self._step_times_s, times)) > 1
            is_gap |= is_missed & (steps_s > _MISSED_STEP * usual)
        return is_gap
