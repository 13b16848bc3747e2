"""A column of numbers in SI units: decimal commas, thousands, units in the header or the cells."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.tables.delimited import Batch, Table
from hetnet_des.scenario import units
from hetnet_des.support.arrays import Floats
from hetnet_des.support.validation import shown

DEGREES = units.Dimension({"°": 1})
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})

_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*)([eE][-+]?\d{1,3})?\s*(\D*)")
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_PLAIN = {"point": re.compile(r"[-+]?\d*\.?\d*"), "comma": re.compile(r"[-+]?\d*,?\d*")}
_ANGLE = re.compile(
    r"([-+NSEW]?)\s*([\d.]+)\s*°?\s*(?:([\d.]+)\s*['′’]\s*)?(?:([\d.]+)\s*(?:[\"”]|''|′′)\s*)?([NSEW]?)"
)


class NumberColumn:
    """An empty cell gives NaN. `default_unit` is for numbers that have none anywhere."""

    def __init__(
        self,
        table: Table,
        index: int,
        role: str,
        dimension: units.Dimension,
        default_unit: str | None = None,
    ) -> None:
        self.table, self.index, self.role, self.dimension = table, index, role, dimension
        self.unit = "°" if dimension is DEGREES else table.unit(role, index)
        self._default_unit = default_unit
        self.has_units_in_cells = False
        self._mark = table.file.decimal or _decimal_mark(table.sample.column(index))
        if self._mark is None and any(re.search("[.,]", c) for c in table.sample.column(index)):
            others = (cell for row in table.sample.rows[:200] for cell in row)
            self._mark = _decimal_mark(c for c in others if c.count(".") + c.count(",") == 1)

    @property
    def lacks_unit(self) -> bool:
        """Whether the first number has no unit of this dimension, in its cell or from elsewhere."""
        found = (_NUMBER.fullmatch(c[:200].strip()) for c in self.table.sample.column(self.index))
        try:
            if match := next(filter(None, found), None):
                self._factor(match[3])
        except ValueError:
            return True
        return False

    def read(self, batch: Batch) -> Floats:
        cells = batch.column(self.index)
        joined = "\n".join(cells)
        if "_" not in joined and not (self._mark == "comma" and "." in joined):
            try:
                plain = joined.replace(",", ".").split("\n") if self._mark == "comma" else cells
                values = np.array(plain, dtype=np.float64)
                if np.all(np.abs(values) < limits.MAX_NUMBER) and self._factor("") == 1:
                    return values
            except ValueError:
                pass
        return each_cell(self.table, self.index, cells, batch.lines, self.value)

    def value(self, cell: str) -> float:
        """Raises ValueError."""
        text = unicodedata.normalize("NFKC", cell[:200]).strip().lstrip("'")
        text = text.replace("−", "-").replace("–", "-")
        if text.lower() in MISSING:
            return math.nan
        if self.dimension is DEGREES:
            return _angle(text)
        match = _NUMBER.fullmatch(text)
        if match is None:
            raise ValueError("is not a number. Mend or remove the row.")
        self.has_units_in_cells |= bool(match[3])
        value = float(Decimal(self._digits(match[1]) + (match[2] or "")) * self._factor(match[3]))
        if not abs(value) < limits.MAX_NUMBER:
            raise ValueError("is too large. Mend or remove the row.")
        return value

    def _digits(self, text: str) -> str:
        candidates = {mark: _read_as(text, mark) for mark in _PLAIN}
        mark = self._mark
        if mark is None:
            if "," in text and all(candidates.values()) and self.table.separator != ";":
                raise ValueError(
                    f"may be {candidates['comma']} or {candidates['point']}. "
                    f"Set {self.table.file.setting('decimal')} to comma or point."
                )
            mark = "comma" if "," in text and candidates["comma"] else "point"
        if digits := candidates[mark]:
            is_either = all(candidates.values()) and candidates["point"] != candidates["comma"]
            if is_either and ("." not in digits or (mark == "comma" and self._mark is None)):
                self._say_mark(mark)
            return digits
        raise ValueError(
            f"is not a number with a decimal {mark}. "
            f"Mend the row, or set {self.table.file.setting('decimal')}."
        )

    def _say_mark(self, mark: str) -> None:
        file = self.table.file
        if file.decimal is None:
            example = "1,500 is 1.5 and 1.500 is 1500" if mark == "comma" else "1,500 is 1500"
            file.warn(
                f"the decimal mark is taken to be a {mark}, so {example}. "
                f"To change that, set {file.setting('decimal')}."
            )

    def _factor(self, cell_unit: str) -> Decimal:
        unit = cell_unit or self.unit or self._default_unit or ""
        try:
            return units.factor(unit, self.dimension)
        except ValueError as error:
            setting = self.table.file.setting(f"units.{self.role}")
            place = "" if cell_unit else f" Put it in the header, or set {setting}."
            raise ValueError(f"cannot be read: {error}{place}") from None


def each_cell(
    table: Table, index: int, cells: Sequence[str], lines: list[int], read: Callable[[str], float]
) -> Floats:
    """The cells as numbers. A ValueError from `read` becomes a message with the line."""
    values: list[float] = []
    try:
        values.extend(map(read, cells))
    except ValueError as error:
        at = len(values)
        problem = f"{table.label(index)}: {shown(cells[at])} {error}"
        raise table.file.error(problem, lines[at]) from None
    return np.array(values)


def _read_as(text: str, mark: str) -> str | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub("[, '’]" if mark == "point" else "[. '’]", "", text)
    elif not _PLAIN[mark].fullmatch(text):
        return None
    return text.replace(",", ".")


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and (match := _NUMBER.fullmatch(cell[:200].strip())):
            marks = [mark for mark in _PLAIN if _read_as(match[1], mark)]
            if len(marks) == 1:
                return marks[0]
    return None


def _angle(text: str) -> float:
    """`-37,81`, `37.81 S` or `37°48'36"S`. An angle has no thousands."""
    text = text.replace(",", ".").upper()
    try:
        if match := _ANGLE.fullmatch(text):
            parts = [float(part or 0) for part in match.group(2, 3, 4)]
            if max(parts[1:]) < 60 and parts[0] < limits.MAX_NUMBER and not (match[1] and match[5]):
                sign = -1 if (match[1] or match[5]) in ("-", "S", "W") else 1
                return sign * (parts[0] + parts[1] / 60 + parts[2] / 3600)
        elif "_" not in text and abs(value := float(text.rstrip("° "))) < limits.MAX_NUMBER:
            return value
    except ValueError:
        pass
    raise ValueError("is not a number of degrees. Mend or remove the row.")
