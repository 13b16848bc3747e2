"""Delimited text as rows of cells: finds the separator, the header and where the data starts."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.tables.headers import NAMES, Heading, heading, is_unit, pair_order, plays
from hetnet_des.datasets.text.decoding import text_lines
from hetnet_des.support.validation import shown

NO_COLUMN = "none"  # stated for a role, it switches detection off

_SAMPLE_LINES = 1_000
_HEADER_WITHIN = 80  # rows
_BATCH_CELLS = 200_000
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_VALUE = re.compile(r"\s*(?:POINT\s*Z?\s*)?[(\[]?\s*[-+−]?[.,]?\d[^A-Za-z]*(?:[eET]\S+)?\s*$", re.I)
_WORD = re.compile(r'"[^"]*"|\S+')
# Between spaces, these still make one cell: a point, a date with its time, a name with its unit.
_PHRASE = re.compile(
    r'"[^"]*"|POINT\s*\([^)]{0,200}\)|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} +\d\d?:\S+(?: [AP]M\b)?'
    r"|\S+(?: [(\[]\S{1,20}[)\]])?"
)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Batch(NamedTuple):
    lines: list[int]
    rows: list[list[str]]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def only(self, chosen: Iterable[bool]) -> "Batch":
        kept = [index for index, keep in enumerate(chosen) if keep]
        return Batch([self.lines[i] for i in kept], [self.rows[i] for i in kept])


class Table:
    """`headings` is empty if the file has no header. `sample` holds the first rows of data."""

    def __init__(self, file: DataFile, skip_lines: int = 0) -> None:
        self.file, self._words = file, _PHRASE
        head = list(islice(text_lines(file), _SAMPLE_LINES + 1))
        self.is_all_sampled = len(head) <= _SAMPLE_LINES
        head[:skip_lines] = [""] * skip_lines
        self.separator, header, rows = self._layout(head)
        self._header = header.cells if header else []
        if self.separator == " " and rows and len(rows[0].cells) < len(self._header):
            self._words = _WORD  # the date and the time have a heading each
        if rows:
            rows = list(self._split(head[rows[0].line - 1 :], self.separator, rows[0].line - 1))
        self.headings: list[Heading] = [heading(cell) for cell in self._header]
        below = rows[0].cells if header and rows else []
        if any(map(is_unit, below)) and not re.search(r"\d", "".join(below)):  # a row of units
            for at, unit in enumerate(rows.pop(0).cells[: len(self.headings)]):
                if unit := unit.strip("()[]- "):
                    self.headings[at] = self.headings[at]._replace(unit=unit)
        if not rows:
            raise file.error("holds no rows of data. Is it the right file?")
        self._first_line = rows[0].line
        self.width = len(self._header) or _usual_width(rows)
        if self.width > limits.MAX_COLUMNS:
            raise file.error(f"past the limit of {limits.MAX_COLUMNS:,} columns.", rows[0].line)
        rows = [row for row in rows if not self._is_remark(row.cells)]
        padded = [row.cells + [""] * (self.width - len(row.cells)) for row in rows]
        self.sample = Batch([row.line for row in rows], padded)
        file.facts["table"] = f"separated by {_SEPARATORS[self.separator]}, " + (
            f"header on line {header.line}" if header else "no header"
        )

    def batches(self, needed: int) -> Iterator[Batch]:
        """All rows of data, of equal width. One with fewer than `needed` cells is broken."""
        batch, width, header = Batch([], []), self.width, self._header
        lines = islice(text_lines(self.file), self._first_line - 1, None)
        for line, cells in self._split(lines, self.separator, self._first_line - 1, strict=True):
            if len(cells) != width or cells[0][:1] == "#" or cells == header:
                if self._is_remark(cells):
                    continue
                if cells[0][:1] == "#":
                    self.file.warn("starts with #, but looks like data and is read.", line)
                cells = self._fitted(line, cells, needed)
            batch.lines.append(line)
            batch.rows.append(cells)
            if len(batch.lines) * width >= _BATCH_CELLS:
                yield batch
                batch = Batch([], [])
        if batch.lines:
            yield batch

    def find(self, role: str, passed_over: Iterable[int] = ()) -> int | None:
        """The column that is stated for the role, or else has its most telling name."""
        stated = {r: self._stated(r, c) for r, c in self.file.columns.items() if c != NO_COLUMN}
        if role in self.file.columns:
            return stated.get(role)
        taken = {*stated.values(), *passed_over}
        names = {
            at: h.name
            for at, h in enumerate(self.headings)
            if at not in taken and role in NAMES and plays(h.name, role)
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

    def label(self, index: int) -> str:
        text = self.headings[index].text if self.headings else ""
        return shown(text) if text else f"column {index + 1}"

    def unit(self, role: str, index: int) -> str:
        return self.file.units.get(role) or (self.headings[index].unit if self.headings else "")

    def describe(self, roles: dict[str, int]) -> None:
        said = (f"{role} from {self.label(at)}" for role, at in roles.items())
        self.file.facts["columns"] = ", ".join(said)

    def contents(self) -> str:
        """A sentence that shows what columns there are."""
        cells = [h.text for h in self.headings] or self.sample.rows[0]
        start = "Its columns are" if self.headings else "It has no header, and starts with"
        return f"{start}: {', '.join(map(shown, cells[:20]))}."

    def _stated(self, role: str, wanted: str | int) -> int:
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

    def _is_remark(self, cells: list[str]) -> bool:
        """A comment, or the header again where files were joined. `#7` may be a name."""
        if cells[0].startswith("#"):
            return len(cells) < self.width or not cells[0][1:2].isalnum() or _values(cells) < 2
        return cells == self._header

    def _fitted(self, line: int, cells: list[str], needed: int) -> list[str]:
        if len(cells) < needed or "".join(cells[self.width :]).strip():
            raise self.file.error(
                f"found {len(cells)} cells where the table has {self.width} columns, in "
                f"{shown(self.separator.join(cells))}. Mend or remove the row, and put quotes "
                "around a cell that holds the separator.",
                line,
            )
        if needed and len(cells) < self.width:
            self.file.warn("a short row, whose last cells are taken to be empty.", line)
        return (cells + [""] * self.width)[: self.width]

    def _layout(self, head: list[str]) -> tuple[str, Row | None, list[Row]]:
        """The separator, the header and the first rows below it."""
        start = [at for at, line in enumerate(head) if line.strip()][:_HEADER_WITHIN]
        top = head[: start[-1] + 1] if start else []
        splits = {mark: list(self._split(top, mark)) for mark in _SEPARATORS}
        headers = [(*self._best_header(rows, mark), mark) for mark, rows in splits.items()]
        known, at, mark = max(headers, key=lambda found: found[0])
        if known:
            return mark, _uncommented(splits[mark][at], mark), splits[mark][at + 1 :]
        for mark, rows in splits.items():
            data = [row for row in rows if _values(row.cells) and row.cells[0][:1] != "#"]
            if data and _usual_width(data) > 1:
                return mark, *self._unknown_header(rows, data)
        raise self.file.error(
            "holds no rows of data in a known format. Is it the right file? "
            f"A trace's format can be stated with {self.file.setting('format')}."
        )

    def _best_header(self, rows: list[Row], separator: str) -> tuple[int, int]:
        """How many known names it has, and its index. Of equals, the upper is a title."""
        best = (0, 0)
        for at, row in enumerate(rows):
            if _values(row.cells[1:]):
                if best[0] and len(row.cells) >= len(rows[best[1]].cells) - 1:
                    break  # the data has begun
            elif _heads(row, rows[at + 1 : at + 4], separator):
                best = max(best, (self._known_names(row.cells), at))
        return best

    def _unknown_header(self, rows: list[Row], data: list[Row]) -> tuple[Row | None, list[Row]]:
        """For a table with no name that is known: its header, if any, and the rows below."""
        width = _usual_width(data)
        filled = Counter(_filled(row) for row in data).most_common(1)[0][0]
        # A title may hold a number, and a count of rows may stand first.
        start = rows.index(next(row for row in data if _filled(row) > filled / 2))
        numbered = [str(number) for number in range(width)]
        is_numbering = width > 2 and rows[start].cells in (numbered, ["", *numbered[:-1]])
        if is_numbering and len(rows) > start + 1:  # as pandas names columns that have no names
            self.file.warn("taken as the columns' numbers, and left out.", rows[start].line)
            return None, rows[start + 1 :]
        above = rows[start - 1] if start else None
        if above is None or above.cells[0].startswith("#"):
            return None, rows[start:]
        if len(above.cells) == width and _filled(above) > width / 2:
            return above, rows[start:]
        self.file.warn("taken as a title, and left out.", above.line)
        return None, rows[start:]

    def _known_names(self, cells: list[str]) -> int:
        stated = {heading(str(name)).name for name in self.file.columns.values()}
        found = map(heading, cells[: limits.MAX_COLUMNS])
        return sum(
            bool(h.name in stated or pair_order(h.text) or any(plays(h.name, r) for r in NAMES))
            for h in found
        )

    def _split(
        self, lines: Iterable[str], separator: str, offset: int = 0, *, strict: bool = False
    ) -> Iterator[Row]:
        """The rows that are not blank."""
        if separator == " ":
            for line, text in enumerate(lines, offset + 1):
                if cells := self._words.findall(text):
                    yield Row(line, [cell.strip('"') for cell in cells] if '"' in text else cells)
            return
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        last = offset
        try:
            for cells in reader:
                line, end = last + 1, offset + reader.line_num
                if strict and end > line and self._swallows_rows(cells):
                    raise csv.Error
                last = end
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield Row(line, cells)
        except csv.Error:
            if strict:
                raise self.file.error(
                    "a quote is not closed, or a cell is too long. Mend the row.", last + 1
                ) from None

    def _swallows_rows(self, cells: list[str]) -> bool:
        return any(cell.count(self.separator) >= self.width - 1 for cell in cells)


def _values(cells: list[str]) -> int:
    """How many cells hold a number, a time or a point."""
    return sum(bool(_VALUE.match(cell[:200])) for cell in cells[: limits.MAX_COLUMNS])


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _heads(row: Row, below: list[Row], separator: str) -> bool:
    """Whether the row has the shape of a header for those below it."""
    width = len(_uncommented(row, separator).cells)
    if not below:
        return width > 1
    has_digits = [r for r in below if any(re.match(r"\W*\d|POINT", cell) for cell in r.cells)]
    if separator == " ":
        return width > 1 and any(
            len(r.cells) in (width, width - 1) and _values(r.cells) > 1 for r in has_digits[:1]
        )
    if width == 1:
        return separator == "\t" and bool(pair_order(row.cells[0])) and "," not in row.cells[0]
    return any(len(r.cells) > 1 for r in has_digits)


def _uncommented(row: Row, separator: str) -> Row:
    """Between spaces, the `#` of `# x y` is not a column."""
    return Row(row.line, row.cells[1:]) if separator == " " and row.cells[0] in "#%" else row


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]
