"""Gathers a trace's points as they stream past, and keeps those that the window needs."""

from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.map import coordinates
from hetnet_des.datasets.map.window import space_box, time_range
from hetnet_des.datasets.tables.times import TimeParser
from hetnet_des.scenario.sources import Window
from hetnet_des.support.arrays import Bools, Floats, Ints

BATCH_POINTS = 100_000


class OutOfOrderError(Exception):
    """A node's points are not in order, so the window in space cannot be applied on the way."""


class UsualStep(NamedTuple):
    """The median time between a node's points, and how many steps it was taken from."""

    median_s: float = 0.0
    sample_size: int = 0


class Collector:
    """A format's reader calls `node` and `add`. Before that, it sets what its file says."""

    def __init__(self, file: DataFile, window: Window, *, crop_in_space: bool = True) -> None:
        self.file, self.window, self.time_parser = file, window, TimeParser(file)
        # What the file says:
        self.declared: str | None = None  # its coordinate system
        self.step_times_s = array("d")  # when it lists every node that is there
        self.name_from_file: str | None = None  # in a folder, the name that the current file gives
        self.is_numbered = False  # whether the names are not ids, so that nodes count from 0
        # What is found on the way:
        self.coordinates = ""
        self.box = np.empty((2, 3))  # the window's least and greatest (time, x, y)
        self.bounds = np.array([[np.inf] * 3, [-np.inf] * 3])  # likewise, of all points
        self.point_count = 0
        self.steps: dict[int, UsualStep] = {}  # by node
        self._crop_in_space = crop_in_space
        self._numbers: dict[tuple[str, str], int] = {}  # by kind and name
        self._seen_s: dict[int, tuple[float, float]] = {}  # each node's first and last time so far
        self._waiting: list[Floats] = []
        self._waiting_count = self._kept_count = 0
        self._kept: list[Floats] = []

    def node(self, name: str, kind: str = "") -> int:
        """The node's number. Nodes of different kinds may share a name."""
        number = self._numbers.setdefault((kind, name), len(self._numbers))
        if number >= limits.MAX_NODES:
            raise self.file.error(
                f"past the limit of {limits.MAX_NODES:,} nodes. Split the file, or check "
                f"{self.file.setting('columns.id')}."
            )
        return number

    def add_path(self, name: str, path: ArrayLike) -> None:
        """A node's rows of (time, x, y). In a folder, its name starts with that of its file."""
        node = self.node(f"{self.name_from_file}/{name}" if self.name_from_file else name)
        self.add(np.insert(np.array(path), 0, node, axis=1))

    def add(self, points: ArrayLike) -> None:
        """Rows of (node, time, x, y), or the same values in one sequence."""
        rows = np.array(points, dtype=np.float64).reshape(-1, 4)
        self._waiting.append(rows)
        self._waiting_count += len(rows)
        if self._waiting_count >= BATCH_POINTS:
            self._take_batch()

    def paths(self) -> dict[int, Floats]:
        """Each node's (time, x, y) points, in order of time and then as in the file."""
        self._take_batch()
        if not self._kept:
            raise self.file.error("holds no position with a time. Is it the right file?")
        points = np.concatenate(self._kept)
        self._kept.clear()
        points = _sorted(points)
        starts = _node_starts(points)
        if len(points) == self.point_count:
            self.steps.clear()
            self._measure_steps(points, starts)
        nodes = points[starts, 0].astype(int).tolist()
        return dict(zip(nodes, np.split(points[:, 1:], starts[1:]), strict=True))

    def names(self) -> list[str]:
        """By number. Where two kinds share a name, it is written as in `person:7`."""
        uses = Counter(name for _, name in self._numbers)
        return [
            f"{kind}:{name}" if kind and uses[name] > 1 else name for kind, name in self._numbers
        ]

    def _take_batch(self) -> None:
        if not self._waiting_count:
            return
        points = np.concatenate(self._waiting)
        self._waiting, self._waiting_count = [], 0
        if not self.coordinates:
            self.coordinates = coordinates.coordinate_system(
                self.file, self.declared, points[:, 2:]
            )
            self.box[:, 0] = time_range(self.window, self.time_parser.zone)
            self.box[:, 1:] = space_box(self.window, self.file, self.coordinates)
        if coordinates.is_angular(self.coordinates):
            points = self._on_globe(points)
        points[:, 2:] *= coordinates.unit_m(self.coordinates)
        if not len(points):
            return
        self.point_count += len(points)
        self.bounds[0] = np.minimum(self.bounds[0], points[:, 1:].min(axis=0))
        self.bounds[1] = np.maximum(self.bounds[1], points[:, 1:].max(axis=0))
        if np.isfinite(self.box).any():
            points = _sorted(points)
            starts = _node_starts(points)
            self._measure_steps(points, starts)
            points = points[self._is_needed(points, starts)]
        self._kept.append(points)
        self._kept_count += len(points)
        if self._kept_count > limits.MAX_POINTS:
            raise self.file.error(
                f"past the limit of {limits.MAX_POINTS:,} points. Set a window, or a smaller one."
            )

    def _on_globe(self, points: Floats) -> Floats:
        fits = coordinates.on_globe(points[:, 2:])
        if not fits.all():
            node, time, x, y = points[np.argmin(fits)]
            self.file.warn(
                f"left out {np.sum(~fits):,} points that are not on Earth, such as "
                f"({x:.10g}, {y:.10g}) of node {self.names()[int(node)]} at {time:.13g} s."
            )
        return points[fits]

    def _is_needed(self, points: Floats, starts: Ints) -> Bools:
        """All but the points that lie beyond one side of the box with both their neighbours."""
        axes = 3 if self._crop_in_space and np.isfinite(self.box[:, 1:]).any() else 1
        if axes == 3:
            self._require_order(points, starts)
        values = points[:, 1 : 1 + axes]
        beyond = np.hstack([values < self.box[0, :axes], values > self.box[1, :axes]])
        is_needed = np.ones(len(points), dtype=bool)
        # Comparing all sides keeps the corners of a path that goes around the box.
        is_same = (beyond[:-2] == beyond[1:-1]) & (beyond[2:] == beyond[1:-1])
        is_needed[1:-1] = ~(beyond[1:-1].any(axis=1) & is_same.all(axis=1))
        is_needed[starts] = is_needed[starts - 1] = True
        return is_needed

    def _require_order(self, points: Floats, starts: Ints) -> None:
        lasts = points[np.roll(starts, -1) - 1, 1].tolist()
        for (node, first), last in zip(points[starts, :2].tolist(), lasts, strict=True):
            earliest, latest = self._seen_s.get(int(node), (np.inf, -np.inf))
            if first < latest and last > earliest:
                raise OutOfOrderError
            self._seen_s[int(node)] = min(first, earliest), max(last, latest)

    def _measure_steps(self, points: Floats, starts: Ints) -> None:
        for node, times in zip(points[starts, 0], np.split(points[:, 1], starts[1:]), strict=True):
            if len(times) - 1 > (seen := self.steps.get(int(node), UsualStep()).sample_size):
                steps = times[1:] - times[:-1]
                steps = np.sort(steps[steps > 0])
                if len(steps) > seen:
                    median_s = float(steps[(len(steps) - 1) // 2])
                    self.steps[int(node)] = UsualStep(median_s, len(steps))


def _sorted(points: Floats) -> Floats:
    return points[np.lexsort((points[:, 1], points[:, 0]))]


def _node_starts(points: Floats) -> Ints:
    return np.flatnonzero(np.diff(points[:, 0], prepend=-1))
