"""A table's column of times, with the column of dates that may go with it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import Problems
from hetnet_des.datasets.tables import times
from hetnet_des.datasets.tables.numbers import NumberColumn, plain_numbers
from hetnet_des.datasets.tables.table import FEW_CELLS, MISSING, Batch, Range, Table
from hetnet_des.datasets.tables.times import EPOCH_FROM_S, TimeParser
from hetnet_des.scenario import units
from hetnet_des.support.arrays import Floats
from hetnet_des.support.validation import shown

_TIME = units.Dimension({**units.TIME.factors, "millis": 1e-3, "days": 86_400})
_TIMES = Range(-limits.MAX_TIME_S, limits.MAX_TIME_S, "s")
_REMARKS = ("unix", "epoch", "posix", "local", "absolute", "relative")  # in the place of a unit
_SPREADSHEET = "spreadsheet-days"
_SPREADSHEET_DAYS_TO_1970 = 25_569
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064
_LONGEST_TIME_OF_DAY = 15  # characters; a longer cell has a date
_RATE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(.+)")
_PER_SECOND = re.compile(r"(?i)fps|hz|\w* ?(/|per |a ) ?s(ec|econd)?")
_OTHER_UNIT = re.compile(r"(?i)time.{0,30}\b(ms|milliseconds|minutes|hours|frames|ticks)\b")
_TELLING_DIGIT_TIMES = 20  # this many counts of seconds would have one that ends in 60 to 99


class TimeColumn:
    """Gives seconds, and NaN for an empty cell. Call `check` before `read`."""

    def __init__(
        self,
        table: Table,
        index: int,
        parser: TimeParser,
        role: str = "time",
        date: int | None = None,
    ) -> None:
        self.table, self.index, self.parser, self.role = table, index, parser, role
        self._unit = table.unit(role, index)
        cells = table.filled(index)[:FEW_CELLS]
        is_clock = holds_clock_times(table, index)
        has_own_date = any(
            len(cell) > _LONGEST_TIME_OF_DAY or times.is_date(cell, compact=False) for cell in cells
        )
        self._is_beside_date = date is not None and times.is_date(table.sample.rows[0][date])
        self.date = date if self._is_beside_date and is_clock and not has_own_date else None
        self._numbers = None if is_clock else NumberColumn(table, index, role, _TIME, "s")
        self._per_second = 1.0  # how many of the numbers make a second
        if self._numbers:
            self._numbers.forms = times.TIME_FORMS
        else:
            parser.zone = parser.zone or times.zone_in(self._unit)

    @property
    def lacks_date_order(self) -> bool:
        cells = self._with_dates(self.table.sample).column(self.index)
        is_open = not (self._numbers or self.parser.date_order)
        return is_open and any(map(times.YEAR_LAST.match, cells))

    @property
    def is_on_calendar(self) -> bool:
        """Whether it holds moments, rather than lengths of time."""
        return bool(np.any(self.read(self.table.sample) >= EPOCH_FROM_S))

    @property
    def is_called_absolute(self) -> bool:
        return bool({"absolute", "abs"} & set(self.table.heading(self.index).words))

    def all_cells(self) -> Iterator[str]:
        for batch in self.table.batches():
            yield from self._with_dates(batch).column(self.index)

    def check(self, problems: Problems) -> None:
        """Settles what plain numbers count, and tries the sample."""
        with problems.gathered():
            if self._numbers:
                self._find_unit(self._numbers, problems)
            else:
                self.read(self.table.sample)

    def read(self, batch: Batch) -> Floats:
        if self._numbers is None:
            batch = self._with_dates(batch)
            return self.table.parse(batch, self.role, self.index, self._seconds, times.TIME_FORMS)
        values = self._numbers.read(batch)
        if self._unit == _SPREADSHEET:
            values = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 86_400, 3)
            if self.parser.zone:
                values = np.array([self.parser.from_local(value) for value in values.tolist()])
        return values / self._per_second

    def require(self, batch: Batch, values_s: Floats) -> None:
        """Stops at a time that is missing or out of range."""
        self.table.refuse(batch, np.isnan(values_s), self.role, self.index, "is empty.")
        self.table.require(batch, values_s, _TIMES, self.role, self.index)

    def _seconds(self, cell: str) -> float:
        return np.nan if cell.strip().lower() in MISSING else self.parser.seconds(cell)

    def _with_dates(self, batch: Batch) -> Batch:
        """With the date written into the column of times."""
        if self.date is None:
            return batch
        rows = [row.copy() for row in batch.rows]
        for row in rows:
            row[self.index] = f"{row[self.date].strip()} {row[self.index].strip()}"
        return Batch(batch.lines, rows)

    def _find_unit(self, numbers: NumberColumn, problems: Problems) -> None:
        file, unit = self.table.file, self._unit
        fact = "times" if self.role == "time" else self.role
        if unit == _SPREADSHEET:
            numbers.unit = "s"
        elif per_second := _steps_a_second(unit):
            numbers.unit, self._per_second = "s", per_second
            file.facts[fact] = f"counted in steps, {per_second:g} a second"
        elif self.role not in file.units and (
            times.zone_in(unit)
            or unit.lower() in _REMARKS
            or re.match(r"(?i)frame|tick|slot|step", unit)
        ):
            numbers.unit = ""  # a remark, or a count that still needs its length
        values = numbers.check(problems)
        if values is None or numbers.has_unit:
            return
        values = np.abs(values[~np.isnan(values)])
        typical = float(np.median(values)) if len(values) else 0.0
        if typical < EPOCH_FROM_S and (doubt := self._doubt(values, typical)):
            raise file.error(f"{self.table.label(self.index)} {doubt}")
        self._per_second, name = times.epoch_divisor(typical)
        since = " since 1970" if typical >= EPOCH_FROM_S else ""
        setting = file.setting(f"units.{self.role}")
        file.facts[fact] = f"taken as {name}{since}; to change that, set {setting}"

    def _doubt(self, values: Floats, typical: float) -> str | None:
        """Why plain numbers may not be seconds, and what to do. None if there is no reason."""
        table, heading = self.table, self.table.heading(self.index)
        setting = table.file.setting(f"units.{self.role}")
        is_count = heading.suggests("frame") and (heading.unit or not heading.plays("time"))
        if is_count and not np.any(values % 1):
            return (
                f"counts frames or steps, not seconds. Set {setting} to their rate or their "
                "length, as in 25fps or 0.1s."
            )
        is_in_one_day = len(values) > 1 and 0 < np.ptp(values) < 1
        is_days = is_in_one_day and _SPREADSHEET_DAYS[0] < typical < _SPREADSHEET_DAYS[1]
        if "date" in heading.name or self._is_beside_date or is_days:
            return (
                f"holds plain numbers such as {typical:.12g}, which may not be seconds. "
                f"Write clock times, or set {setting} to s or {_SPREADSHEET}."
            )
        if _are_clock_digits(table.filled(self.index)):
            return (
                "seems to hold hours, minutes and seconds run together. Write them as in 08:30:15, "
                f"or set {setting} to s."
            )
        if note := next(filter(None, map(_OTHER_UNIT.search, table.notes)), None):
            return f"has no unit, but the file says {shown(note[0])}. Set {setting}."
        return None


def holds_clock_times(table: Table, index: int) -> bool:
    cells = table.filled(index)[:FEW_CELLS]
    return 2 * sum(map(times.is_clock_time, cells)) > len(cells)


def rough_times(table: Table, index: int) -> Floats:
    """The sample's times, well enough to order its rows, whatever settings are still missing.

    Clock times and numbers since 1970 are in seconds, and what cannot be read is NaN.
    """
    if not holds_clock_times(table, index):
        values = plain_numbers(table.sample.column(index))
        return values / times.epoch_divisor(np.nanmax(np.abs(values), initial=0))[0]
    file = replace(table.file, time_zone="UTC", facts={})
    column = TimeColumn(table, index, TimeParser(file), date=table.find("date"))
    cells = column._with_dates(table.sample).column(index)
    column.parser.find_date_order(cells)
    column.parser.date_order = column.parser.date_order or "day-first"
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        with suppress(ValueError):
            values[row] = column.parser.seconds(cell)
    return values


def _steps_a_second(unit: str) -> float | None:
    """For a unit such as `25 fps` or `40 ms`."""
    match = _RATE.fullmatch(unit.strip())
    if not match or not 0 < (number := float(match[1])) < limits.MAX_TIME_S:
        return None
    if _PER_SECOND.fullmatch(match[2]):
        return number
    try:
        return float(1 / units.factor(match[2], _TIME)) / number
    except ValueError:
        return None


def _are_clock_digits(cells: list[str]) -> bool:
    """Whether they are like 083015: with a leading zero, or always passing over 60 to 99."""
    if not all(re.fullmatch(r"[0-2]?\d[0-5]\d[0-5]\d", cell) for cell in cells):
        return False
    has_many = len({cell[-2:] for cell in cells}) >= _TELLING_DIGIT_TIMES
    is_padded = any(re.fullmatch(r"0[1-9]\d{4}", cell) for cell in cells)
    return is_padded or (has_many and len({cell[:-2] for cell in cells}) > 1)
