"""A trace of any format, from a file, a folder or a pattern, in its own coordinates and time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.bonnmotion import read_bonnmotion
from hetnet_des.datasets.formats.collector import Collector, OutOfOrderError
from hetnet_des.datasets.formats.detection import (
    detect_format,
    is_many,
    member_files,
    node_names,
    open_table,
    refuse_other_kinds,
)
from hetnet_des.datasets.formats.fcd import read_fcd
from hetnet_des.datasets.formats.gpx import read_gpx
from hetnet_des.datasets.formats.ns2 import read_ns2
from hetnet_des.datasets.formats.trace_table import TraceTable
from hetnet_des.datasets.map.outliers import is_far_throughout, warn_of_far
from hetnet_des.datasets.map.window import clipped
from hetnet_des.datasets.presence import Presence
from hetnet_des.datasets.tables.kinds import is_workload
from hetnet_des.datasets.tables.layouts import assume_layout
from hetnet_des.scenario.sources import Window
from hetnet_des.support.arrays import Floats

Nodes = dict[str, list[Floats]]  # each node's stretches of (time, x, y), times rising

_READERS = {"fcd": read_fcd, "gpx": read_gpx, "ns2": read_ns2, "bonnmotion": read_bonnmotion}


@dataclass(frozen=True)
class Trace:
    """Where each node is and when, in the file's own coordinates and time."""

    format: str
    coordinates: str
    nodes: Nodes
    numbered: list[str]  # the names in the file's order, if the file has no ids
    bounds: Floats  # (2, 3): the least and the greatest (time, x, y) of the whole file
    box: Floats  # (2, 3): the window. The stretches are not yet cut at its sides
    point_count: int

    def position(self, name: str, time_s: float) -> Floats | None:
        """None while the node is not there."""
        for stretch in reversed(self.nodes[name]):
            if stretch[0, 0] <= time_s <= stretch[-1, 0]:
                return np.array([np.interp(time_s, stretch[:, 0], stretch[:, at]) for at in (1, 2)])
        return None

    def within_window(self, file: DataFile, nodes: Nodes) -> Nodes:
        """Those of the nodes that spend time in the window, cut to it, in order of arrival."""
        cut = {
            name: [part for stretch in stretches for part in clipped(stretch, self.box)]
            for name, stretches in nodes.items()
        }
        present = sorted((name for name in cut if cut[name]), key=lambda name: cut[name][0][0, 0])
        if not present:
            (start, *low), (end, *high) = self.bounds.tolist()
            raise file.error(
                f"no node is there for any length of time. The trace runs from {start:.13g} s to "
                f"{end:.13g} s, between {low} and {high}. Check the window, "
                f"{file.setting('max_gap')} and {file.setting('max_speed')}."
            )
        return {name: cut[name] for name in present}


def read_trace(file: DataFile, window: Window) -> Trace:
    """The points that the window needs, split where a node is absent. Raises `InputError`."""
    members = member_files(file)
    largest = replace(file, path=max(members, key=_size))
    format = detect_format(largest).partition("-")[0]
    refuse_other_kinds(largest, format)
    try:
        collector = Collector(file, window)
        _collect(collector, members, largest, format)
        paths = collector.paths()
    except OutOfOrderError:
        file.forget_lines()
        collector = Collector(file, window, crop_in_space=False)
        _collect(collector, members, largest, format)
        paths = collector.paths()
    names = collector.names()
    presence = Presence(collector, is_sampled=format not in ("ns2", "bonnmotion"))
    order = sorted(paths, key=lambda node: _natural(names[node]))
    nodes = {names[node]: presence.stretches(node, names[node], paths[node]) for node in order}
    presence.report()
    return Trace(
        format=format,
        coordinates=collector.coordinates,
        nodes=nodes,
        numbered=[names[node] for node in paths] if collector.is_numbered else [],
        bounds=collector.bounds,
        box=collector.box,
        point_count=collector.point_count,
    )


def without_far_stretches(file: DataFile, trace: Trace) -> Nodes:
    """The trace's nodes less the stretches that are outliers, which a warning names."""
    named = [(name, stretch) for name, stretches in trace.nodes.items() for stretch in stretches]
    far = is_far_throughout([stretch for _, stretch in named], trace.coordinates)
    examples = (
        "node {} at {:.13g} s at ({:.8g}, {:.8g})".format(name, *stretch[0])
        for name, stretch in compress(named, far)
    )
    warn_of_far(file, int(far.sum()), "part", examples)
    kept: Nodes = {name: [] for name in trace.nodes}
    for name, stretch in compress(named, ~far):
        kept[name].append(stretch)
    return kept


def _collect(collector: Collector, members: list[Path], largest: DataFile, format: str) -> None:
    file = collector.file
    names = node_names(members) if is_many(file.path) else [None]

    def each_file() -> Iterator[DataFile]:
        for path, collector.name_from_file in zip(members, names, strict=True):
            yield replace(file, path=path)

    if format in _READERS:
        for one in each_file():
            _READERS[format](one, collector)
        return
    table = open_table(largest, format)
    if is_workload(table):
        raise largest.error("looks like a workload, not a trace. Use it as workload.file.")
    assume_layout(table)
    model = TraceTable(table, collector)
    file.coordinates, file.row_noun = largest.coordinates, largest.row_noun  # GeoJSON has its own

    def tables() -> Iterator[TraceTable]:
        for one in each_file():
            if one.path == largest.path:
                yield model
                continue
            if format == "table":  # a small file may not show what its columns are
                one = replace(table.file, path=one.path)
            yield TraceTable(open_table(one, format), collector)

    if model.time and model.time.lacks_date_order:
        columns = (other.time for other in tables() if other.time)
        collector.time_parser.find_date_order(c for time in columns for c in time.all_cells())
        file.forget_lines()
    model.check(look_for_id=True)
    for other in tables():
        if other is not model:
            other.check(look_for_id=False)
        other.read()


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _natural(name: str) -> list[tuple[int, str]]:
    """Sorts car2 before car10."""
    return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split(r"(\d+)", name))]
