"""Delimited text as rows of cells: finds the separator, the header and where the data starts."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.tables.headers import LONGEST_CELL, NAMES, heading, is_unit, pair_order
from hetnet_des.datasets.tables.numbers import PLAIN_NUMBER
from hetnet_des.datasets.tables.table import SAMPLE_ROWS, Row, Table
from hetnet_des.datasets.tables.totals import first_filled, is_total_label
from hetnet_des.datasets.text.decoding import text_lines
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown
from hetnet_des.support.wording import counted

_HEADER_WITHIN = 80  # rows
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_VALUE = re.compile(r"\s*(?:POINT\s*Z?\s*)?[(\[]?\s*[-+−]?[.,]?\d[^A-Za-z]*(?:[eET]\S+)?\s*$", re.I)
# A shape, or coordinates by name: `LINESTRING (1 2, 3 4)`, `[[1, 2], [3, 4]]`, `{lat: 1, lon: 2}`
_GEOMETRY = re.compile(r"\s*(?:[A-Z]{7,}[ Z]*\(|[(\[]\s*[(\[]|\{|(?i:lat|lon|lng)\w*\s*[:=]).*\d")
_WORD = re.compile(r'"[^"]*"|\S+')
# Between spaces, these still make one cell: a point, a date with its time, a name with its unit.
_PHRASE = re.compile(
    r'"[^"]*"|POINT\s*\([^)]{0,200}\)|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} +\d\d?:\S+(?: [AP]M\b)?'
    r"|\S+(?: [(\[]\S{1,20}[)\]])?"
)


class DelimitedTable(Table):
    """A table in text, or a sheet of a workbook. Its first `skip_lines` are not looked at."""

    def __init__(self, file: DataFile, skip_lines: int = 0) -> None:
        self.file, self._words = file, _PHRASE
        head = list(islice(text_lines(file), SAMPLE_ROWS + 1))
        head[:skip_lines] = [""] * skip_lines
        self.separator, header, rows = self._layout(head)
        self._header = header.cells if header else []
        if self.separator == " " and rows and len(rows[0].cells) < len(self._header):
            self._words = _WORD  # the date and the time have a heading each
        if rows:
            self.notes = head[: (header or rows[0]).line - 1]
            rows = self._split(head[rows[0].line - 1 :], self.separator, rows[0].line - 1)
        headings = [heading(cell) for cell in self._header[: limits.MAX_COLUMNS]]
        below = rows[0].cells if header and rows else []
        has_units = any(map(is_unit, below)) or set("".join(below)) == {"-"}
        if has_units and not re.search(r"\d", "".join(below)):  # a row of units
            for at, unit in enumerate(rows.pop(0).cells[: len(headings)]):
                if unit := unit.strip("()[]- "):
                    headings[at] = headings[at]._replace(unit=unit)
        self.width = len(self._header) or _usual_width(rows)
        rows = [row for row in rows if not self._is_remark(row.cells)]
        if not rows:
            raise file.error("holds no rows of data. Is it the right file?")
        if self.width > limits.MAX_COLUMNS:
            raise file.error(f"past the limit of {limits.MAX_COLUMNS:,} columns.", rows[0].line)
        self._first_line, self._usual_width = rows[0].line, _usual_width(rows)
        if 2 * sum(map(self._overflows, rows)) > len(rows):
            raise self._header_error()
        first_rows = [Row(row.line, self._padded(row.cells)) for row in rows]
        super().__init__(file, headings, first_rows, is_whole=len(head) <= SAMPLE_ROWS)
        layout = f"header on line {header.line}" if header else "no header"
        is_plain = "sheet" in file.facts or self.width == 1
        file.facts["table"] = (
            layout if is_plain else f"separated by {_SEPARATORS[self.separator]}, {layout}"
        )

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        width, header = self.width, self._header
        lines = islice(text_lines(self.file), self._first_line - 1, None)
        for line, cells in self._cells(lines, self.separator, self._first_line - 1, strict=True):
            if len(cells) == width and cells[0][:1] != "#" and cells != header:
                yield line, cells
            elif not self._is_remark(cells):
                if cells[0][:1] == "#":
                    self.file.warn("starts with #, but looks like data and is read.", line)
                if not is_total_label(first_filled(cells)):
                    self._check_width(Row(line, cells), needed)
                yield line, self._padded(cells)

    def _is_remark(self, cells: list[str]) -> bool:
        """A comment, or the header again where files were joined. `#7` may be a name."""
        if cells[0].startswith("#"):
            return len(cells) < self.width or not cells[0][1:2].isalnum() or _values(cells) < 2
        return cells in (self._header, ["```"])

    def _padded(self, cells: list[str]) -> list[str]:
        return cells if len(cells) == self.width else (cells + [""] * self.width)[: self.width]

    def _overflows(self, row: Row) -> bool:
        return bool("".join(row.cells[self.width :]).strip())

    def _check_width(self, row: Row, needed: int) -> None:
        count = len(row.cells)
        if count == self._usual_width < needed:
            raise self._header_error()
        if count < needed or self._overflows(row):
            advice = " A cell that holds the separator needs quotes." * (count > self.width)
            raise self.file.row_error(
                f"found {counted(count, 'cell')} where the table has {self.width} columns, in "
                f"{shown(self.separator.join(row.cells))}.{advice}",
                row.line,
            )
        if needed and count < self.width:
            self.file.warn("a short row, whose last cells are taken to be empty.", row.line)

    def _header_error(self) -> InputError:
        return self.file.error(
            f"the header names {self.width} columns, but most rows have {self._usual_width} cells. "
            "Give each column one name, and put quotes around names and cells that hold "
            f"{_SEPARATORS[self.separator]}."
        )

    def _layout(self, head: list[str]) -> tuple[str, Row | None, list[Row]]:
        """The separator, the header and the first rows below it."""
        start = [at for at, line in enumerate(head) if line.strip()][:_HEADER_WITHIN]
        top = head[: start[-1] + 1] if start else []
        splits = {mark: self._split(top, mark) for mark in _SEPARATORS}
        headers = [(*self._best_header(rows, mark), mark) for mark, rows in splits.items()]
        known, at, mark = max(headers, key=lambda found: found[0])
        if known:
            return mark, _uncommented(splits[mark][at], mark), splits[mark][at + 1 :]
        for mark, rows in splits.items():
            data = [row for row in rows if _values(row.cells) and row.cells[0][:1] != "#"]
            if data and _usual_width(data) > 1:
                return mark, *self._unknown_header(rows, data)
        data = [row for row in splits["\t"] if PLAIN_NUMBER.fullmatch(row.cells[0].strip())]
        if 2 * len(data) >= len(splits["\t"]) > 0:  # one column
            return "\t", *self._unknown_header(splits["\t"], data)
        raise self.file.error(
            "holds no rows of numbers, so it is no table of positions, tasks or rates. A position "
            "is two columns of numbers, or one of cells such as POINT(10.5 50.2); addresses are "
            f"not read. A trace's format can be stated with {self.file.setting('format')}."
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
        first, *rest = rows[start:]
        is_longer = _values(first.cells) == len(first.cells) > width
        if is_longer and len(rest) > 1 and all(len(row.cells) == width for row in rest):
            start += 1  # a line of figures about the whole file, such as its extent
        numbered = [str(number) for number in range(width)]
        is_numbering = width > 2 and rows[start].cells in (numbered, ["", *numbered[:-1]])
        if is_numbering and len(rows) > start + 1:  # as pandas names columns that have no names
            self.file.warn("taken as the columns' numbers, and left out.", rows[start].line, 0)
            return None, rows[start + 1 :]
        above = rows[start - 1] if start else None
        if above is None or above.cells[0].startswith("#"):
            return None, rows[start:]
        is_title = width == 1 and (  # one column's name has a title's shape
            above.line < rows[start].line - 1
            or not re.fullmatch(r"[\w ()\[\]/.-]+", above.cells[0])
        )
        if len(above.cells) == width and _filled(above) > width / 2 and not is_title:
            return above, rows[start:]
        self.file.warn("taken as a title, and left out.", above.line, 0)
        return None, rows[start:]

    def _known_names(self, cells: list[str]) -> int:
        stated = {heading(str(name)).name for name in self.file.columns.values()}
        found = map(heading, cells[: limits.MAX_COLUMNS])
        return sum(
            bool(h.name in stated or pair_order(h.text) or any(map(h.plays, NAMES))) for h in found
        )

    def _split(self, lines: list[str], separator: str, offset: int = 0) -> list[Row]:
        return [Row(*row) for row in self._cells(lines, separator, offset, strict=False)]

    def _cells(
        self, lines: Iterable[str], separator: str, offset: int, *, strict: bool
    ) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not blank. Plain tuples are much quicker to make than a `Row`."""
        if separator == " ":
            for line, text in enumerate(lines, offset + 1):
                if cells := self._words.findall(text):
                    yield line, [cell.strip('"') for cell in cells] if '"' in text else cells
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
                    yield line, cells
        except csv.Error:
            if strict:
                problem = "a quote is not closed, or a cell is too long."
                raise self.file.row_error(problem, last + 1) from None

    def _swallows_rows(self, cells: list[str]) -> bool:
        return any(cell.count(self.separator) >= self.width - 1 for cell in cells)


def _values(cells: list[str]) -> int:
    """How many cells hold a number, a time or a position."""
    starts = (cell[:LONGEST_CELL] for cell in cells[: limits.MAX_COLUMNS])
    return sum(bool(_VALUE.match(start) or _GEOMETRY.match(start)) for start in starts)


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _heads(row: Row, below: list[Row], separator: str) -> bool:
    """Whether the row has the shape of a header for those below it."""
    width = len(_uncommented(row, separator).cells)
    if not below:
        return width > 1
    has_digits = [
        r for r in below if any(re.match(r"\W*\d", c) for c in r.cells) or _values(r.cells)
    ]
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
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0
