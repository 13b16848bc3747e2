"""ns-2 movement scripts, played as ns-3 plays them."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.collector import Collector
from hetnet_des.datasets.map.coordinates import METRES
from hetnet_des.datasets.text.decoding import text_lines
from hetnet_des.support.validation import shown

_COMMAND = re.compile(
    r'(?:\$ns_?\s+at\s+(\S+)\s+["{]\s*)?\\?\$node_?\s?\(([^\s()]+)\)\s+'
    r'(?:setdest\s+(\S+)\s+(\S+)\s+([^\s"};]+)|set\s+([XYZ])_\s+([^\s"};]+))[\s"};]*'
)
_COMMENT = re.compile(r"^\s*#|#(?![^\s()]*\))")
_MOVES = re.compile(r"setdest|set\s+[XY]_")
_SET_X, _SET_Y = -1.0, -2.0  # in the place of a speed
_AT_FIRST = -math.inf  # the time of a command that is not scheduled
_LONGEST_COMMAND = 1_000  # characters


class _Command(NamedTuple):
    time_s: float
    x: float
    y: float
    speed: float  # or `_SET_X` or `_SET_Y`


def read_ns2(file: DataFile, collector: Collector) -> None:
    """Lines are in no order, so the whole script is held before the window applies."""
    collector.declared = METRES
    scripts: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    for count, (name, command) in enumerate(_commands(file)):
        if count >= limits.MAX_POINTS or len(scripts) > limits.MAX_NODES:
            raise file.error(
                f"past the limit of {limits.MAX_POINTS:,} commands or {limits.MAX_NODES:,} nodes."
            )
        scripts[name].extend(command)
    for name, script in scripts.items():
        commands = np.reshape(script, (-1, 4))
        if not {_SET_X, _SET_Y} <= set(commands[commands[:, 0] <= 0, 3]):
            file.warn("a node without `set X_` and `set Y_` starts at 0, as in ns-3.")
        path = _waypoints(commands[np.argsort(commands[:, 0], kind="stable")].tolist())
        collector.add_path(name, path)


def _commands(file: DataFile) -> Iterator[tuple[str, _Command]]:
    """Each command that moves a node, with that node's name."""
    for line, whole in enumerate(text_lines(file), 1):
        text = _without_comment(whole).strip()
        if not text or "$god_" in text:
            continue
        match = _COMMAND.fullmatch(text) if len(text) < _LONGEST_COMMAND else None
        if not (match or _MOVES.search(text) or re.search(r"\$node_.*\bset", text[:99])):
            file.warn("not a movement; left out.", line)
            continue
        try:
            if match is None:
                raise ValueError
            at, name, x, y, speed, axis, value = match.groups()
            numbers = [float(n) for n in ((at or 0, value) if axis else (at, x, y, speed))]
            is_negative = numbers[0] < 0 or (speed and numbers[3] < 0)
            if is_negative or not sum(map(abs, numbers)) < limits.MAX_TIME_S:
                raise ValueError
        except (ValueError, TypeError):
            raise file.error(
                f'cannot read {shown(text)}. Write $ns_ at TIME "$node_(N) setdest X Y SPEED" or '
                "$node_(N) set X_ X, with no time or speed below 0.",
                line,
            ) from None
        if not axis:
            yield name, _Command(*numbers)
        elif axis != "Z":
            time = numbers[0] if at else _AT_FIRST
            yield name, _Command(time, numbers[1], numbers[1], _SET_X if axis == "X" else _SET_Y)


def _without_comment(line: str) -> str:
    """A `#` within a node's name starts no comment."""
    start = _COMMENT.search(line[:_LONGEST_COMMAND]) if "#" in line else None
    return line[: start.start()] if start else line


def _waypoints(commands: list[list[float]]) -> list[tuple[float, float, float]]:
    """The (time, x, y) that a node passes under its commands, which are in order of time.

    The last waypoint may lie in the future, until a command interrupts the leg towards it.
    """
    path = [(0.0, 0.0, 0.0)]
    has_jumped = False
    for time, to_x, to_y, speed in commands:
        time = max(time, 0.0)
        last, x, y = path[-1]
        if last > time:
            path.pop()
            start, from_x, from_y = path[-1]
            share = (time - start) / (last - start)
            x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
        if path[-1][0] < time:
            path.append((time, x, y))
            has_jumped = False
        if speed < 0:
            if has_jumped or time == 0:  # X_ and Y_ of one instant make one jump
                path.pop()
            path.append((time, to_x, y) if speed == _SET_X else (time, x, to_y))
            has_jumped = True
        elif speed > 0 and (arrival := time + math.hypot(to_x - x, to_y - y) / speed) > time:
            path.append((arrival, to_x, to_y))
    return path
