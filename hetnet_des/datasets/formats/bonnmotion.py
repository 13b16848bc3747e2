"""BonnMotion's movements: a line of `t x y` or `t x y z` waypoints for each node."""

from collections.abc import Iterator

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.collector import Collector
from hetnet_des.datasets.map.coordinates import METRES
from hetnet_des.datasets.text.decoding import text_lines
from hetnet_des.support.arrays import Floats

_WIDTHS = {"bonnmotion-2d": 3, "bonnmotion-3d": 4}
_SURELY_WHOLE = 60_000  # characters; a longer start may be only the first block of a file


def is_bonnmotion(start: str) -> bool:
    """Whether the lines are waypoints, and unlike the rows of a table of numbers."""
    lines = [line.split() for line in start.split("\n") if line.strip()]
    if lines and lines[0] in (["#2D"], ["#3D"]):
        return True
    lines = [words for words in lines if words[0][0] != "#"]
    if len(start) > _SURELY_WHOLE and lines:  # the last line is cut off
        lines[-1] = lines[-1][: (len(lines[-1]) - 1) // 12 * 12]
    try:
        rows = [np.array(words, dtype=np.float64) for words in lines[:200] if words]
    except ValueError:
        return False
    lengths = {len(row) for row in rows}
    if len(rows) > 2 and {len(row) for row in rows[1:]} == {4}:
        return False  # time, id, x and y, below a line of their ranges
    for width in (3, 4):
        if 2 * sum(_fits(row, width) for row in rows) >= len(rows) and max(lengths, default=0) > 5:
            share_times = len({(row[0], row[-width]) for row in rows if len(row) >= width}) == 1
            is_ragged = len({len(row) for row in rows if _fits(row, width)}) > 1
            if is_ragged or (_fits(rows[0], width) and (len(rows[0]) > 8 or share_times)):
                return True
    return False


def read_bonnmotion(file: DataFile, collector: Collector) -> None:
    collector.declared = METRES
    width = _WIDTHS.get(file.format or "") or _width(file)
    file.facts["waypoints"] = "t x y" if width == 3 else "t x y z, of which z is not used"
    for number, (line, values) in enumerate(_rows(file)):
        if not _fits(values, width):
            raise file.error(_misfit(values, f"waypoints of {width}"), line)
        collector.add_path(str(number), values.reshape(-1, width)[:, :3])


def _width(file: DataFile) -> int:
    """The one width at which every line is whole waypoints whose times do not fall."""
    if (mark := next(text_lines(file), "").strip()) in ("#2D", "#3D"):
        return int(mark[1]) + 1
    line = 0
    for line, values in _rows(file):
        widths = [width for width in (3, 4) if _fits(values, width)]
        if not widths:
            raise file.error(_misfit(values, "waypoints of 3 or 4"), line)
        if len(widths) == 1:
            return widths[0]
    if not line:
        raise file.error("holds no waypoints. Is it the right file?")
    raise file.error(
        "the lines may be `t x y` or `t x y z` waypoints. "
        f"Set {file.setting('format')} to bonnmotion-2d or bonnmotion-3d."
    )


def _rows(file: DataFile) -> Iterator[tuple[int, Floats]]:
    for line, text in enumerate(text_lines(file), 1):
        if words := text.partition("#")[0].split():
            try:
                values = np.array(words, dtype=np.float64)
                if not np.all(np.abs(values) < limits.MAX_TIME_S):
                    raise ValueError("a number is not finite, or too large")
            except ValueError as error:
                raise file.error(f"{str(error)[:80]}. Mend the line.", line) from None
            yield line, values


def _fits(values: Floats, width: int) -> bool:
    return len(values) % width == 0 and bool(np.all(values[width::width] >= values[:-width:width]))


def _misfit(values: Floats, wanted: str) -> str:
    return f"its {len(values)} numbers are not {wanted} in order of time. Mend the line."
