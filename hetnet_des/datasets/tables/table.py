"""Rows of cells in any format: which column has which role, and which is to blame for a fault."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.tables import totals
from hetnet_des.datasets.tables.headers import NAMES, Heading, heading
from hetnet_des.support.arrays import Bools, Floats
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown

NO_COLUMN = "none"  # stated for a role, it switches detection off
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})
SAMPLE_ROWS = 1_000  # what a column holds is judged from these
FEW_CELLS = 50  # or from these, where looking is slow

_BATCH_CELLS = 200_000
_MOST_COLUMNS_SHOWN = 20
_ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+0?[1-9]\d")


class SettingNeededError(ValueError):
    """A cell can be read in two ways. The message names the setting that decides."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Range(NamedTuple):
    low: float
    high: float
    unit: str


class Batch(NamedTuple):
    """Rows of equal width."""

    lines: list[int]
    rows: list[list[str]]

    def column(self, index: int) -> list[str]:
        return list(map(itemgetter(index), self.rows))

    def only(self, chosen: Iterable[object]) -> "Batch":
        chosen = list(chosen)
        return Batch(list(compress(self.lines, chosen)), list(compress(self.rows, chosen)))


class Table(ABC):
    """Columns count from 0 here, and from 1 in settings and messages."""

    may_have_totals = True
    separator = ""  # between the cells of a table in text
    notes: Sequence[str] = ()  # the lines above the header

    def __init__(
        self, file: DataFile, headings: list[Heading], first_rows: list[Row], *, is_whole: bool
    ) -> None:
        """`headings` is empty if there is no header. `is_whole` says that no more rows follow."""
        self.file, self.headings, self.is_all_sampled = file, headings, is_whole
        self.width = len(first_rows[0].cells)
        self.assumed: set[str] = set()  # the roles in `file.columns` that the user did not state
        self._read_columns: list[int] = []
        self._spellings: dict[tuple[int, str], str] = {}  # the first of each name in a column
        self._filled: dict[int, list[str]] = {}
        sample = Batch([row.line for row in first_rows], [row.cells for row in first_rows])
        self.sample = self._without_totals(sample, warn=False)
        if not self.sample.rows:
            raise file.error("holds only totals, and no rows of data. Is it the right file?")

    @abstractmethod
    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and cells, of equal width. One with under `needed` cells is refused."""

    def batches(self, needed: int = 0) -> Iterator[Batch]:
        """All rows of data, without the totals."""
        rows = self.rows(needed)
        while True:
            batch = Batch([], [])
            for line, cells in islice(rows, 1 + _BATCH_CELLS // self.width):
                batch.lines.append(line)
                batch.rows.append(cells)
            if not batch.rows:
                return
            if (batch := self._without_totals(batch, warn=True)).rows:
                yield batch

    def find(self, role: str, passed_over: Iterable[int] = ()) -> int | None:
        """The column that is stated for the role, or else has its most telling name."""
        stated = self.stated()
        if role in self.file.columns:
            return stated.get(role)
        taken = {*stated.values(), *passed_over}
        names = {
            at: h.name for at, h in enumerate(self.headings) if at not in taken and h.plays(role)
        }
        if not names:
            return None
        best = min(names.values(), key=NAMES[role].index)
        first, *others = (at for at, name in names.items() if name == best)
        if others and self.sample.column(first) != self.sample.column(others[0]):
            raise self.file.error(
                f"columns {first + 1} and {others[0] + 1} are both named {shown(best)}. "
                f"Choose one by its number with {self.file.setting(f'columns.{role}')}."
            )
        return first

    def stated(self) -> dict[str, int]:
        """The columns that the settings give, by role."""
        return {r: self._index(r, c) for r, c in self.file.columns.items() if c != NO_COLUMN}

    def assume(self, roles: Mapping[str, int]) -> None:
        """Settles these roles as if they were stated, unless they or their columns already are."""
        taken = self.stated().values()
        new = {
            role: self.reference(at)
            for role, at in roles.items()
            if role not in self.file.columns and at not in taken
        }
        self.assumed.update(new)
        self.file = replace(self.file, columns=self.file.columns | new)

    def suggested(self, role: str, passed_over: Iterable[int | None] = ()) -> list[int]:
        """The columns whose names hint at the role."""
        taken = {*self.stated().values(), *passed_over}
        return [at for at, h in enumerate(self.headings) if at not in taken and h.suggests(role)]

    def heading(self, index: int) -> Heading:
        return self.headings[index] if self.headings else heading("")

    def label(self, index: int) -> str:
        """What a message calls the column."""
        text = self.heading(index).text
        return shown(text) if text else f"column {index + 1}"

    def reference(self, index: int) -> str | int:
        """What a setting calls the column: its name if that is plain, or else its number."""
        text = self.heading(index).text
        is_plain = re.fullmatch(r"[^\W\d]\w*", text) and text != NO_COLUMN
        return text if is_plain and sum(h.text == text for h in self.headings) == 1 else index + 1

    def setting(self, role: str, index: int | None) -> str:
        """The setting that gives the role to this column, or with None to no column."""
        column = NO_COLUMN if index is None else self.reference(index)
        return self.file.setting(f"columns.{role}", column)

    def unit(self, role: str, index: int) -> str:
        return self.file.units.get(role) or self.heading(index).unit

    def filled(self, index: int) -> list[str]:
        """The column's cells in the sample that are not empty."""
        if index not in self._filled:
            cells = map(str.strip, self.sample.column(index))
            self._filled[index] = [cell for cell in cells if cell.lower() not in MISSING]
        return self._filled[index]

    def use(self, roles: Mapping[str, int], hinted_roles: Iterable[str] = ()) -> None:
        """Records which columns are read. Warns of any other that hints at an unfilled role."""
        self._read_columns = list(roles.values())
        said = (f"{role} from {self.label(at)}" for role, at in roles.items())
        self.file.facts["columns"] = ", ".join(said)
        unused = [
            at for at in range(self.width) if at not in self._read_columns and self.filled(at)
        ]
        if unused:
            self.file.facts["not used"] = listed(map(self.label, unused), len(unused))
        for role in hinted_roles:
            if role not in roles and role not in self.file.columns:
                for at in (at for at in self.suggested(role) if at in unused):
                    self.warn_unused(at, role, f"holds the {role}")

    def warn_unused(self, index: int, role: str, condition: str) -> None:
        setting = self.setting(role, index)
        self.file.warn(f"{self.label(index)} is not used. If it {condition}, set {setting}.")

    def contents(self) -> str:
        """A sentence that shows what columns there are."""
        cells = [h.text for h in self.headings] or self.sample.rows[0]
        start = "Its columns are" if self.headings else "It has no header, and starts with"
        return f"{start}: {', '.join(map(shown, cells[:_MOST_COLUMNS_SHOWN]))}."

    def ids(self, batch: Batch, role: str, index: int) -> list[str]:
        """A column of names, none of which may be empty."""
        names = list(map(str.strip, batch.column(index)))
        distinct = dict.fromkeys(names)
        if "" in distinct:
            self.refuse(batch, np.array([not name for name in names]), role, index, "is empty.")
        if any(map(_ROUNDED_ID.fullmatch, distinct)):
            self.file.warn(
                f"{self.label(index)} holds ids that a spreadsheet has rounded, as in 1.2E+17, so "
                "different ones may have become one. Save the column as text."
            )
        self.warn_of_spellings(distinct, index)
        return names

    def warn_of_spellings(self, names: Iterable[str], index: int) -> None:
        """Of the first two names in a column that differ only in case or spaces."""
        for name in names:
            first = self._spellings.setdefault((index, "".join(name.casefold().split())), name)
            if first != name and self._spellings.setdefault((index, "\n"), name) == name:
                self.file.warn(
                    f"{self.label(index)} has {shown(first)} and {shown(name)}, which are read as "
                    "two. If they are one, write each name in one way."
                )

    def parse(
        self, batch: Batch, role: str, index: int, read: Callable[[str], object], forms: str = ""
    ) -> Floats:
        """`read` of each cell. Its ValueError goes on with a sentence that starts with the cell.

        `forms` says what a column may hold, for when most of its cells are at fault.
        """
        cells, values = batch.column(index), list[object]()
        try:
            values.extend(map(read, cells))
        except ValueError as error:
            line, problem = batch.lines[len(values)], f"{shown(cells[len(values)])} {error}"
            if isinstance(error, SettingNeededError):
                raise self.file.error(f"{self.label(index)}: {problem}", line) from None
            filled = (cell for cell in cells if cell.strip().lower() not in MISSING)
            is_bad = [_fails(read, cell) for cell in islice(filled, FEW_CELLS)]
            if self._is_mostly(batch, is_bad):
                problem = f"most of {self.label(index)} cannot be read: {problem} {forms}"
                raise self._column_error(role, problem) from None
            raise self.file.row_error(f"{self.label(index)}: {problem}", line) from None
        return np.array(values, dtype=np.float64)

    def refuse(
        self, batch: Batch, is_bad: Bools, role: str, index: int, problem: str, advice: str = ""
    ) -> None:
        """Stops if any row is bad. It blames the first, or the column if most rows are.

        `problem` goes on with a sentence that starts with the column. `advice` is for the column.
        """
        if is_bad.any():
            problem = f"{self.label(index)} {problem}"
            if self._is_mostly(batch, is_bad.tolist()):
                raise self._column_error(role, f"in most rows, {problem} {advice}")
            raise self.file.row_error(problem, batch.lines[int(np.argmax(is_bad))])

    def require(self, batch: Batch, values: Floats, allowed: Range, role: str, index: int) -> None:
        """Stops if any of a column's values is out of range. NaN is not."""
        is_outside = (values < allowed.low) | (values > allowed.high)
        if is_outside.any():
            problem = (
                f"comes to {values[is_outside][0]:g} {allowed.unit}, which is not from "
                f"{allowed.low:g} to {allowed.high:g}."
            )
            advice = f"Check its unit, which {self.file.setting(f'units.{role}')} sets."
            self.refuse(batch, is_outside, role, index, problem, advice)

    def _is_mostly(self, batch: Batch, is_bad: list[bool]) -> bool:
        """Further down a long file, the rows above have shown that the column is sound."""
        return batch.lines[0] <= self.sample.lines[-1] and 2 * sum(is_bad) > len(is_bad)

    def _column_error(self, role: str, problem: str) -> InputError:
        setting = self.file.setting(f"columns.{role}")
        return self.file.error(
            f"{problem.strip()} Mend the column, or name another with {setting}."
        )

    def _without_totals(self, batch: Batch, *, warn: bool) -> Batch:
        if not self.may_have_totals:
            return batch
        found, is_last_in_doubt = totals.total_rows(batch.rows, self._read_columns)
        if warn:
            for row in found:
                self.file.warn("taken for a row of totals, and left out.", batch.lines[row])
            if is_last_in_doubt:
                text = "is the sum of the rows above, and is read. If it is a total, remove it."
                self.file.warn(text, batch.lines[-1])
        left_out = set(found)
        return batch.only(row not in left_out for row in range(len(batch.rows))) if found else batch

    def _index(self, role: str, wanted: str | int) -> int:
        if isinstance(wanted, int):
            found = [wanted - 1] if wanted <= self.width else []
        else:
            found = [at for at, h in enumerate(self.headings) if h.text == wanted.strip()]
            name = heading(wanted).name
            found = found or [at for at, h in enumerate(self.headings) if h.name == name]
        if len(found) != 1:
            raise self.file.error(
                f"{self.file.setting(f'columns.{role}')} is {shown(wanted)}, but there is "
                f"{'more than one' if found else 'no'} such column. {self.contents()}"
            )
        return found[0]


def _fails(read: Callable[[str], object], cell: str) -> bool:
    try:
        read(cell)
    except ValueError:
        return True
    return False
