"""One sheet of an .xlsx workbook as tab-separated text, with a line for each of its rows."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.text.packing import check_entries, zip_archive
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown

_ROWS_SEARCHED = 100  # for a sheet's data
_BLOCK_BYTES = 1 << 20
_TAIL_BYTES = 20  # a word may lie across two blocks
_STRICT = b'"http://purl.oclc.org/ooxml/spreadsheetml/main"'
_LONGEST_ELAPSED = timedelta(days=1_000)  # a later cell is a date
_NUMBER = re.compile(r"(?:^|[\t(/ ])-?\d+(?:[.,]\d+|(?=\t|$))")


def sheet_text(file: DataFile, stream: IO[bytes], name: str) -> str:
    """The named sheet, or else the only one with data. A formula gives its last saved value."""
    import openpyxl

    _check_parts(file, stream)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            sheet = _chosen_sheet(file, book.worksheets, name)
            lines = [(len(cells), "\t".join(map(_quoted, cells))) for cells in _rows(file, sheet)]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no class of its own for a malformed part
        cause = str(error).partition("\n")[0][:80]
        raise file.error(f"the workbook is damaged: {cause}. Save it again, or as CSV.") from None
    file.facts["sheet"] = sheet.title
    width = max((count for count, _ in lines), default=0)  # a sheet leaves out empty cells
    return "".join(line + "\t" * (width - count) * bool(count) + "\n" for count, line in lines)


def cell_text(value: object, file: DataFile) -> str:
    """A typed value as text that the readers of tables take in only one way."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        text += "0" * bool(re.search(r"\.\d{3}$", text))  # 1.234 could have a mark of thousands
        return text.replace(".", ",") if file.decimal == "comma" else text
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, timedelta):
        return f"{cell_text(value.total_seconds(), file)} s"
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value))


def _elapsed(value: object, epoch: datetime) -> object:
    """From 24 hours on, a cell shown as h:mm:ss is a date just after the workbook's epoch."""
    if not isinstance(value, datetime) or not timedelta() < value - epoch < _LONGEST_ELAPSED:
        return value
    if value.date() == date(1900, 2, 28):  # Excel has a 29th, which openpyxl gives as the 28th too
        return "day 59 or 60: show it as [h]:mm:ss"
    elapsed = value - epoch - timedelta(days=value < datetime(1900, 3, 1))
    minutes, rest = divmod(elapsed, timedelta(minutes=1))
    return f"{minutes // 60}:{minutes % 60:02}:{rest.total_seconds():06.3f}"


def _quoted(cell: str) -> str:
    return '"{}"'.format(cell.replace('"', '""')) if "\t" in cell or cell[:1] == '"' else cell


def _check_parts(file: DataFile, stream: IO[bytes]) -> None:
    """Sheets are read row by row, but all other parts are held in memory."""
    archive = zip_archive(file, stream)
    parts = [entry for entry in archive.filelist if not entry.filename.startswith("xl/media/")]
    check_entries(file, parts, limits.MAX_WORKBOOK_BYTES)
    held = [entry for entry in parts if not entry.filename.startswith("xl/worksheets/")]
    check_entries(file, held, limits.MAX_WORKBOOK_TEXT_BYTES)
    if _STRICT in archive.read("xl/workbook.xml"):
        raise file.error(
            "is in Strict Open XML. Save it as an ordinary workbook (.xlsx), or as CSV."
        )
    for entry in parts:
        counts, tail = Counter[bytes](), b""
        with archive.open(entry) as part:
            # Counting tags takes far less time than reading their cells.
            while block := part.read(_BLOCK_BYTES):
                if b"<!DOCTYPE" in (tail + block).replace(b"\0", b""):
                    raise file.error("declares XML entities, which are refused. Save it again.")
                counts.update({tag: block.count(tag) for tag in (b"</row>", b"</c>")})
                tail = block[-_TAIL_BYTES:]
                _check_size(file, counts[b"</row>"], counts[b"</c>"])


def _check_size(file: DataFile, rows: int, cells: int) -> None:
    if rows > limits.MAX_SHEET_ROWS or cells > limits.MAX_CELLS:
        raise file.error(
            f"past the limit of {limits.MAX_SHEET_ROWS:,} rows or {limits.MAX_CELLS:,} cells in a "
            "sheet. Save it as CSV."
        )


def _chosen_sheet(file: DataFile, sheets: list[Any], name: str) -> Any:
    if name:
        found = [sheet for sheet in sheets if sheet.title.lower() == name.lower()]
    else:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = sheets if len(sheets) < 2 else _likeliest(file, sheets)
    if len(found) == 1:
        return found[0]
    titles = [sheet.title for sheet in found or sheets]
    if not titles:
        raise file.error("the workbook has no sheet to read. Is it the right file?")
    problem = f"has no sheet {shown(name)}, only" if name else "has data on several sheets"
    example = (file.path.parent if name else file.path) / titles[0]
    raise file.error(
        f"the workbook {problem}: {listed(titles, len(titles))}. Name one, as in {example}."
    )


def _likeliest(file: DataFile, sheets: list[Any]) -> list[Any]:
    """Those that have two numbers in a row, or else one. A sheet of notes seldom does."""

    def most_numbers(sheet: Any) -> int:
        lines = map("\t".join, islice(_rows(file, sheet), _ROWS_SEARCHED))
        return max((len(_NUMBER.findall(line)) for line in lines), default=0)

    counts = [min(most_numbers(sheet), 2) for sheet in sheets]
    best = [sheet for sheet, count in zip(sheets, counts, strict=True) if count == max(counts)]
    return best if max(counts) else best[:1]


def _rows(file: DataFile, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    count, width, epoch = 0, 0, sheet.parent.epoch
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(value is not None for value in values[limits.MAX_COLUMNS :]):
            raise file.error(f"past the limit of {limits.MAX_COLUMNS:,} columns.", line)
        cells = [cell_text(_elapsed(v, epoch), file) for v in values[: limits.MAX_COLUMNS]]
        while cells and not cells[-1]:
            cells.pop()
        count, width = count + len(values), max(width, len(cells))
        _check_size(file, line, max(count, line * width))
        yield cells
