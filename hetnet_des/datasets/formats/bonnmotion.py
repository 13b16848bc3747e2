"""BonnMotion's movements: a line of `t x y` or `t x y z` waypoints for each node."""

from collections.abc import Iterator

import numpy as np

from hetnet_des.arrays import Floats
from hetnet_des.datasets.collector import Collector
from hetnet_des.datasets.coordinates import METRES
from hetnet_des.datasets.reading import Reading
from hetnet_des.datasets.stream import text_lines

_WIDTHS = {"bonnmotion-2d": 3, "bonnmotion-3d": 4}


def is_bonnmotion(start: str) -> bool:
    """Whether the text starts with a line of several waypoints."""
    lines = [line for line in start.split("\n", 20)[:20] if line.strip()]
    if lines and lines[0].strip() in ("#2D", "#3D"):
        return True
    try:
        rows = [
            np.array(line.split()[:24], dtype=float)
            for line in lines[:-1] or lines
            if line[0] != "#"
        ]
    except ValueError:
        return False
    return any(len(row) >= 6 and (_fits(row, 3) or _fits(row, 4)) for row in rows[:3])


def read_bonnmotion(reading: Reading, collector: Collector) -> None:
    collector.claimed = METRES
    width = _WIDTHS.get(reading.format or "") or _width(reading)
    reading.facts["waypoints"] = "t x y" if width == 3 else "t x y z, of which z is not used"
    for number, (line, values) in enumerate(_rows(reading)):
        if not _fits(values, width):
            raise reading.error(_misfit(values, f"waypoints of {width}"), line)
        name = f"{collector.file_node}/{number}" if collector.file_node else str(number)
        collector.add(np.insert(values.reshape(-1, width)[:, :3], 0, collector.node(name), axis=1))


def _width(reading: Reading) -> int:
    """The one width at which every line is whole waypoints whose times do not fall."""
    if (mark := next(text_lines(reading), "").strip()) in ("#2D", "#3D"):
        return int(mark[1]) + 1
    for line, values in _rows(reading):
        widths = [width for width in (3, 4) if _fits(values, width)]
        if not widths:
            raise reading.error(_misfit(values, "waypoints of 3 or 4"), line)
        if len(widths) == 1:
            return widths[0]
    raise reading.error(
        "the lines may be `t x y` or `t x y z` waypoints. "
        f"Set {reading.setting('format')} to bonnmotion-2d or bonnmotion-3d."
    )


def _rows(reading: Reading) -> Iterator[tuple[int, Floats]]:
    for line, text in enumerate(text_lines(reading), 1):
        if words := text.partition("#")[0].split():
            try:
                values = np.array(words, dtype=np.float64)
                if not np.all(np.abs(values) < 1e12):
                    raise ValueError("a number is not finite, or too large")
            except ValueError as error:
                raise reading.error(f"{str(error)[:80]}. Mend the line.", line) from None
            yield line, values


def _fits(values: Floats, width: int) -> bool:
    return len(values) % width == 0 and bool(np.all(values[width::width] >= values[:-width:width]))


def _misfit(values: Floats, wanted: str) -> str:
    return f"its {len(values)} numbers are not {wanted} in order of time. Mend the line."
