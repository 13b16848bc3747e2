"""A column of numbers in SI units: decimal commas, thousands, units in the header or the cells."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import Problems
from hetnet_des.datasets.tables.headers import LONGEST_CELL
from hetnet_des.datasets.tables.table import FEW_CELLS, MISSING, Batch, SettingNeededError, Table
from hetnet_des.scenario import units
from hetnet_des.support.arrays import Floats
from hetnet_des.support.validation import shown

DEGREES = units.Dimension({"°": 1})
PLAIN_NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:\.\d*)?|\.\d+)(?:[eE][-+]?0?\d\d?)?")

_ROWS_SEARCHED_FOR_MARK = 200
_SHORT = re.compile(r"\d{1,30}(?:\.\d*)?")  # most cells are, and need no closer look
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
        self.forms = ""  # what a message says that the column may hold
        self._default_unit = default_unit
        self._factors: dict[str, Decimal] = {}
        cells = table.filled(index)
        found = (_NUMBER.fullmatch(cell[:LONGEST_CELL]) for cell in cells[:FEW_CELLS])
        self._cell_units = [match[3] for match in found if match and dimension is not DEGREES]
        self._mark = table.file.decimal or _decimal_mark(cells)
        if self._mark is None and any(re.search("[.,]", cell) for cell in cells):
            others = (cell for row in table.sample.rows[:_ROWS_SEARCHED_FOR_MARK] for cell in row)
            self._mark = _decimal_mark(c for c in others if c.count(".") + c.count(",") == 1)

    @property
    def has_unit(self) -> bool:
        """Whether a setting, the header or the cells give a unit, be it right or wrong."""
        return bool(self.unit) or any(self._cell_units)

    def unit_problem(self) -> str | None:
        """What to tell the user if most numbers have no unit of their own, and get none."""
        if 2 * self._cell_units.count("") <= len(self._cell_units):
            return None
        try:
            self._factor("")
        except ValueError as error:
            problem = f": the unit {shown(self.unit)} is not known. Convert the column, or set"
            if "ambiguous" in str(error):
                problem = f": the unit {shown(self.unit)} is ambiguous. Set"
            elif not self.unit:
                problem = " needs a unit. Set"
            return (
                f"{self.table.label(self.index)}{problem} "
                f"{self.table.file.setting(f'units.{self.role}')} to one of: "
                f"{', '.join(self.dimension.spellings)}."
            )
        return None

    def check(self, problems: Problems) -> Floats | None:
        """The sample's numbers. None if there are problems with its unit or cells."""
        unit_problem = self.unit_problem()
        if unit_problem:
            problems.add(unit_problem)
            self.unit = self.dimension.unit  # so that the digits are checked too
        with problems.gathered():
            values = self.read(self.table.sample)
            return None if unit_problem else values
        return None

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
        return self.table.parse(batch, self.role, self.index, self._value, self.forms)

    def _value(self, cell: str) -> float:
        if self._mark != "comma" and self.dimension is not DEGREES and _SHORT.fullmatch(cell):
            return float(Decimal(cell) * self._factor(""))
        text = unicodedata.normalize("NFKC", cell[:LONGEST_CELL]).strip().lstrip("'")
        text = text.replace("−", "-").replace("–", "-")
        if text.lower() in MISSING:
            return math.nan
        if self.dimension is DEGREES:
            return _angle(text)
        match = _NUMBER.fullmatch(text)
        if match is None:
            raise ValueError("is not a number.")
        value = float(Decimal(self._digits(match[1]) + (match[2] or "")) * self._factor(match[3]))
        if not abs(value) < limits.MAX_NUMBER:
            raise ValueError("is too large.")
        return value

    def _digits(self, text: str) -> str:
        """The number with a decimal point, and nothing between its thousands."""
        candidates = {mark: _read_as(text, mark) for mark in _PLAIN}
        mark = self._mark
        if mark is None:
            if "," in text and all(candidates.values()) and self.table.separator != ";":
                raise SettingNeededError(
                    f"may be {candidates['comma']} or {candidates['point']}. "
                    f"Set {self.table.file.setting('decimal')} to comma or point."
                )
            mark = "comma" if "," in text and candidates["comma"] else "point"
        if digits := candidates[mark]:
            is_either = all(candidates.values()) and candidates["point"] != candidates["comma"]
            if is_either and ("." not in digits or (mark == "comma" and self._mark is None)):
                self._say_mark(mark)
            return digits
        if any(candidates.values()):
            setting = self.table.file.setting("decimal")
            raise ValueError(f"is not a number with a decimal {mark}, which {setting} sets.")
        raise ValueError("is not a number.")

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
            if unit not in self._factors:
                self._factors[unit] = units.factor(unit, self.dimension)
            return self._factors[unit]
        except ValueError as error:
            raise ValueError(f"cannot be read: {error}") from None


def cell_unit(table: Table, index: int) -> str:
    """The unit in the column's first cell, if any."""
    match = _NUMBER.fullmatch("".join(table.filled(index)[:1])[:LONGEST_CELL])
    return match[3] if match else ""


def plain_numbers(cells: Iterable[str]) -> Floats:
    """A quick look at what a column holds: NaN for each cell that is not a bare number."""
    texts = (cell.strip().replace(",", ".") for cell in cells)
    return np.array([text if PLAIN_NUMBER.fullmatch(text) else "nan" for text in texts], np.float64)


def _read_as(text: str, mark: str) -> str | None:
    """The digits if `mark` is the decimal mark, or None if it cannot be."""
    if _GROUPED[mark].fullmatch(text):
        text = re.sub("[, '’]" if mark == "point" else "[. '’]", "", text)
    elif not _PLAIN[mark].fullmatch(text):
        return None
    return text.replace(",", ".")


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and (
            match := _NUMBER.fullmatch(cell[:LONGEST_CELL].strip())
        ):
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
    raise ValueError("is not a number of degrees.")
