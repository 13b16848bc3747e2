"""A table's column of times, with the column of dates that may go with it."""

from collections.abc import Iterator

import numpy as np

from hetnet_des.datasets.tables.delimited import Batch, Table
from hetnet_des.datasets.tables.headers import is_unit
from hetnet_des.datasets.tables.numbers import MISSING, NumberColumn, each_cell
from hetnet_des.datasets.tables.times import (
    EPOCH_FROM_S,
    YEAR_LAST,
    TimeParser,
    epoch_divisor,
    is_clock_time,
    is_date,
    zone_in,
)
from hetnet_des.scenario import units
from hetnet_des.support.arrays import Floats

_SPREADSHEET = "spreadsheet-days"
_SPREADSHEET_DAYS_TO_1970 = 25_569


class TimeColumn:
    """Gives seconds, and NaN for an empty cell."""

    def __init__(
        self,
        table: Table,
        index: int,
        time_parser: TimeParser,
        role: str = "time",
        date: int | None = None,
    ) -> None:
        self.table, self.index, self.time_parser, self._role = table, index, time_parser, role
        cells = [c for c in table.sample.column(index) if c.strip().lower() not in MISSING][:50]
        has_own_date = any(len(cell.strip()) > 15 or is_date(cell, compact=False) for cell in cells)
        self._numbers: NumberColumn | None = None
        is_clock = 2 * sum(map(is_clock_time, cells)) > len(cells)
        is_dated = date is not None and is_date(table.sample.rows[0][date])
        self.date = date if is_dated and is_clock and not has_own_date else None
        self._is_spreadsheet = table.unit(role, index) == _SPREADSHEET
        self._divisor = 1.0
        if is_clock:
            time_parser.zone = time_parser.zone or zone_in(table.unit(role, index))
        else:
            self._count_in_units(has_date=is_dated)

    @property
    def lacks_date_order(self) -> bool:
        cells = self._cells(self.table.sample)
        return not (self._numbers or self.time_parser.date_order) and any(
            map(YEAR_LAST.match, cells)
        )

    @property
    def is_on_calendar(self) -> bool:
        """Whether it holds moments, rather than lengths of time."""
        times = self.read(self.table.sample)
        return bool(np.any(times >= EPOCH_FROM_S))

    def all_cells(self) -> Iterator[str]:
        for batch in self.table.batches(0):
            yield from self._cells(batch)

    def read(self, batch: Batch) -> Floats:
        if self._numbers is None:
            return each_cell(self.table, self.index, self._cells(batch), batch.lines, self._seconds)
        values = self._numbers.read(batch)
        if self._is_spreadsheet:
            values = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 86_400, 3)
            if self.time_parser.zone:
                values = np.array([self.time_parser.from_wall(value) for value in values.tolist()])
        return values / self._divisor

    def _seconds(self, cell: str) -> float:
        return np.nan if cell.strip().lower() in MISSING else self.time_parser.seconds(cell)

    def _cells(self, batch: Batch) -> list[str]:
        if self.date is None:
            return batch.column(self.index)
        return [f"{row[self.date].strip()} {row[self.index].strip()}" for row in batch.rows]

    def _count_in_units(self, *, has_date: bool) -> None:
        table, file = self.table, self.table.file
        self._numbers = numbers = NumberColumn(table, self.index, self._role, units.TIME, "s")
        is_remark = self._role not in file.units and (
            zone_in(numbers.unit) or numbers.unit.lower() in ("unix", "epoch", "posix", "local")
        )
        if self._is_spreadsheet or is_remark:
            numbers.unit = ""
        values = numbers.read(table.sample)
        values = np.abs(values[~np.isnan(values)])
        typical = float(np.median(values)) if len(values) else 0.0
        if self._is_spreadsheet or is_unit(numbers.unit) or numbers.has_units_in_cells:
            return
        setting = file.setting(f"units.{self._role}")
        is_named_date = table.headings and "date" in table.headings[self.index].name
        has_day_fractions = len(values) > 1 and 0 < np.ptp(values) < 1 and 3e4 < typical < 6e4
        if typical < EPOCH_FROM_S and (is_named_date or has_date or has_day_fractions):
            raise file.error(
                f"{table.label(self.index)} holds plain numbers such as {typical:.12g}, which may "
                f"not be seconds. Write clock times, or set {setting} to s or {_SPREADSHEET}.",
                table.sample.lines[0],
            )
        self._divisor, unit = epoch_divisor(typical)
        since = " since 1970" if typical >= EPOCH_FROM_S else ""
        file.facts["times" if self._role == "time" else self._role] = (
            f"taken as {unit}{since}; to change that, set {setting}"
        )
