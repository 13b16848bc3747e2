"""SUMO's floating car data, and its other outputs with vehicles and persons in time steps."""

import math
import re

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.collector import Collector
from hetnet_des.datasets.formats.xml_stream import XmlStream
from hetnet_des.datasets.map.coordinates import DEGREES, METRES
from hetnet_des.support.validation import shown

_TRUE = ("true", "1", "yes", "on", "x")  # as SUMO reads an option
_OPTION = re.compile(r'<([\w.-]+\.geo)\s+value="(\w+)"')
_SPEED_SAMPLES = 2_000
# The distance moved in the file's unit, over that in metres. A degree is 111 km at most.
_RATIO_IN_METRES, _RATIO_IN_DEGREES = (0.1, 10), (1e-6, 1e-4)


def read_fcd(file: DataFile, collector: Collector) -> None:
    _Reader(file, collector).read()


class _Reader:
    def __init__(self, file: DataFile, collector: Collector) -> None:
        self.collector, self.stream = collector, XmlStream(file)
        self.points: list[float] = []
        self.numbers: dict[str, dict[str, int]] = {"vehicle": {}, "person": {}}
        self.time: float | None = None
        self.vehicle: dict[str, str] = {}  # the open one, whose position its riders share
        self.depth = 0
        self.root = ""
        self.options: dict[str, str] | None = None  # those of SUMO's that end in `.geo`
        self.speeds: list[tuple[float, ...]] = []  # (node, time, x, y, speed)

    def read(self) -> None:
        parser = self.stream.parser
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CommentHandler = self.comment
        for _ in self.stream.blocks():
            if not self.collector.coordinates:
                self.collector.declared = self.coordinates_by_speed()
            self.collector.add(self.points)
            self.points.clear()

    def comment(self, text: str) -> None:
        if re.search(r"<\w*[cC]onfiguration", text):
            self.options = dict(_OPTION.findall(text))

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.MAX_XML_DEPTH:
            raise self.stream.too_deep()
        if (numbers := self.numbers.get(tag)) is not None:
            place = attributes if "x" in attributes or tag == "vehicle" else self.vehicle
            if tag == "vehicle":
                self.vehicle = attributes
            try:
                name, x, y = attributes["id"], float(place["x"]), float(place["y"])
            except (KeyError, ValueError):
                name, x, y = "", math.nan, math.nan
            if not (numbers or "x" in place):
                raise self.stream.error(
                    f"a <{tag}> has no x and y. Have SUMO write them with --fcd-output, and list "
                    "them in --fcd-output.attributes if that is set."
                )
            if not abs(x) + abs(y) < limits.MAX_NUMBER or self.time is None:
                raise self.stream.error(
                    f"a <{tag}> needs an id and numbers for x and y, within a <timestep>. "
                    f"Found {shown({key: attributes.get(key) for key in ('id', 'x', 'y')})}."
                )
            if (node := numbers.get(name)) is None:
                node = numbers[name] = self.collector.node(
                    name, "person" if tag == "person" else ""
                )
            self.points += (node, self.time, x, y)
            if len(self.speeds) < _SPEED_SAMPLES:
                self.note_speed(place.get("speed", ""))
        elif tag == "timestep":
            self.time = self.seconds(attributes.get("time", ""))
            self.collector.step_times_s.append(self.time)
        elif tag == "container":
            self.stream.file.warn("containers are not users, and are left out.")
        elif self.depth == 1:
            self.root = tag
        elif tag.lower().endswith("configuration"):  # with --write-metadata, not in a comment
            self.options = {}
        elif tag.endswith(".geo") and self.options is not None:
            self.options[tag] = attributes.get("value", "")

    def end(self, tag: str) -> None:
        self.depth -= 1
        if tag == "vehicle":
            self.vehicle = {}
        elif tag == "timestep":
            self.time = None

    def seconds(self, text: str) -> float:
        try:
            time = self.collector.time_parser.seconds(text) if ":" in text else float(text)
        except ValueError:
            time = math.nan
        if not abs(time) < limits.MAX_TIME_S:
            raise self.stream.error(f"the time {shown(text)} is not a number of seconds.")
        return time

    def note_speed(self, text: str) -> None:
        if re.fullmatch(r"\d{1,4}(\.\d*)?", text) and float(text) > 0:
            self.speeds.append((*self.points[-4:], float(text)))

    def stated_coordinates(self) -> str | None:
        """What SUMO's options say. Each output has its own, as in --emission-output.geo."""
        if self.options is None:
            return None
        option = self.root.replace("-export", "-output.geo")
        return DEGREES if self.options.get(option, "").lower() in _TRUE else METRES

    def coordinates_by_speed(self) -> str | None:
        """Speeds are always m/s, so they show the unit of x and y. SUMO's options may not:
        they list --fcd-output.geo even where the network has no projection and metres are written.
        """
        stated = self.stated_coordinates()
        samples = np.array(sorted(self.speeds)).reshape(-1, 5)
        legs = np.diff(samples, axis=0)
        is_leg = (legs[:, 0] == 0) & (legs[:, 1] > 0)
        ratios = np.hypot(*legs[is_leg, 2:4].T) / (legs[is_leg, 1] * samples[1:][is_leg, 4])
        ratio = np.median(ratios[ratios > 0]) if ratios.any() else math.nan
        if _RATIO_IN_METRES[0] < ratio < _RATIO_IN_METRES[1]:
            if stated == DEGREES:
                self.stream.file.warn(
                    "written with --fcd-output.geo, but the speeds show that x and y are metres."
                )
            return METRES
        if stated != DEGREES and _RATIO_IN_DEGREES[0] < ratio < _RATIO_IN_DEGREES[1]:
            self.stream.file.warn("the speeds show that x and y are longitude and latitude.")
            return DEGREES
        return stated
