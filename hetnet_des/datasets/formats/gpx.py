"""GPX 1.0 and 1.1. Each track is a node, and waypoints make a list of positions."""

import math
from typing import NamedTuple

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.collector import Collector
from hetnet_des.datasets.formats.xml_stream import XmlStream
from hetnet_des.datasets.map.coordinates import DEGREES, METRES
from hetnet_des.datasets.tables.times import TimeParser
from hetnet_des.support.validation import shown

_MOST_TEXT = 1_000
_WIDEST_SIMULATION_DEGREES = 2.0


class Waypoint(NamedTuple):
    name: str
    line: int
    position: tuple[float, float]  # longitude and latitude


def read_gpx(file: DataFile, collector: Collector) -> None:
    reader = _Reader(file, collector)
    collector.is_numbered = collector.name_from_file is None
    for _ in reader.stream.blocks():
        collector.declared = DEGREES
        if reader.spread > _WIDEST_SIMULATION_DEGREES and not file.coordinates:
            file.warn(
                "has plain seconds and positions too far apart for degrees, as SUMO writes them. "
                f"They are read as metres; to change that, set {file.setting('coordinates')}."
            )
            collector.declared = METRES
        collector.add(reader.points)
        reader.points.clear()


def has_tracks(file: DataFile) -> bool:
    reader = _Reader(file, None)
    return any(reader.track_count for _ in reader.stream.blocks())


def read_waypoints(file: DataFile) -> list[Waypoint]:
    reader = _Reader(file, None)
    for _ in reader.stream.blocks():
        if len(reader.waypoints) > limits.MAX_ROWS:
            raise file.error(f"past the limit of {limits.MAX_ROWS:,} waypoints. Split it.")
    if not reader.waypoints:
        raise file.error("has no waypoints. If it has tracks, use it as mobility.file.")
    return reader.waypoints


class _Reader:
    """Without a collector, it gathers the waypoints."""

    def __init__(self, file: DataFile, collector: Collector | None) -> None:
        self.file, self.collector, self.stream = file, collector, XmlStream(file)
        self.time_parser = collector.time_parser if collector else TimeParser(file)
        self.points: list[float] = []
        self.waypoints: list[Waypoint] = []
        self.has_plain_seconds = False
        self.spread = 0.0
        self.track_count = 0
        self._first: tuple[float, float] | None = None
        self._open: list[str] = []
        self._text = self._name = self._time = ""
        self._names: set[str] = set()
        self._node: int | None = None
        self._place = (0.0, 0.0)
        parser = self.stream.parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters

    def _characters(self, text: str) -> None:
        if len(self._text) < _MOST_TEXT:
            self._text += text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, self._text = tag.rpartition(":")[2], ""
        self._open.append(tag)
        if len(self._open) > limits.MAX_XML_DEPTH:
            raise self.stream.too_deep()
        if tag in ("trk", "wpt"):
            self._name, self._node = "", None
            self.track_count += tag == "trk"
        if tag in ("trkpt", "wpt"):
            self._time = ""
            self._place = self._angle(attributes, "lon"), self._angle(attributes, "lat")
        elif tag == "rte":
            self.file.warn("a route is a plan, not a track, and is left out.", self.stream.line)

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        parent = self._open[-1] if self._open else ""
        if tag == "name" and parent in ("trk", "wpt"):
            self._name = self._text.strip()
        elif tag == "time" and parent == "trkpt":
            self._time = self._text.strip()
        elif tag == "wpt" and not self.collector:
            name = self._name or str(len(self.waypoints))
            self.waypoints.append(Waypoint(name, self.stream.line, self._place))
        elif tag == "trkpt" and self.collector:
            self._track_point(self.collector)

    def _track_point(self, collector: Collector) -> None:
        if not self._time:
            self.file.warn("a track point without a time; left out.", self.stream.line)
            return
        if self._node is None:
            self._node = collector.node(self._track_name(collector.name_from_file))
        self.points += (self._node, self._seconds(self._time), *self._place)
        if self.has_plain_seconds:
            self._first = self._first or self._place
            self.spread = max(self.spread, math.dist(self._first, self._place))

    def _track_name(self, name_from_file: str | None) -> str:
        number = len(self._names)
        name = name_from_file or self._name or str(number)
        while name in self._names:
            name = f"{name}/{number}"
        self._names.add(name)
        return name

    def _angle(self, attributes: dict[str, str], key: str) -> float:
        try:
            if abs(value := float(attributes[key].replace(",", "."))) < limits.MAX_NUMBER:
                return value
        except (KeyError, ValueError):
            pass
        raise self.stream.error(f"{key} is {shown(attributes.get(key))}. Write a number.")

    def _seconds(self, text: str) -> float:
        if text.replace(".", "", 1).isdecimal() and float(text) < 1e11:
            self.has_plain_seconds = True
            return float(text)
        try:
            return self.time_parser.seconds(text)
        except ValueError as error:
            raise self.stream.error(f"{shown(text)} {error}") from None
