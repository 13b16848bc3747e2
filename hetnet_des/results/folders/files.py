"""The formats that results are saved in."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hetnet_des.results.folders.staging import writing
from hetnet_des.support.errors import InputError
from hetnet_des.support.json_text import parse_json
from hetnet_des.support.text import read_text

_MAX_JSON_BYTES = 20_000_000
_ROWS_AT_A_TIME = 20_000

# Where a spreadsheet may start a cell, whichever separator its locale makes it split at.
_CELL_START = r"(^|[;\t\n])"
_FORMULA = r"""(?=['"\s]*[-+=@＋－＝＠])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)


def json_text(content: Any) -> str:
    """Strict JSON: a NaN or an infinity is an error."""
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def write_text(path: Path, text: str) -> None:
    """In UTF-8 with Unix line ends, on every system."""
    with writing(path):
        path.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Floats keep every digit, and a value that does not exist is an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    with writing(path):
        _with_text(table, _guarded).to_csv(path, index=False, lineterminator="\n")


def append_csv(path: Path, table: pd.DataFrame) -> None:
    """As `write_csv`, for a table that comes in parts."""
    is_first = not path.exists()
    with writing(path):
        _with_text(table, _guarded).to_csv(
            path, mode="a", header=is_first, index=False, lineterminator="\n"
        )


def read_csv(
    path: Path,
    text_columns: Iterable[str] = (),
    keep: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
) -> pd.DataFrame:
    """The table that `write_csv` was given, or what `keep` picks from each part of it.

    `text_columns` stay text even if all are digits.
    """
    try:
        with pd.read_csv(
            path,
            dtype=dict.fromkeys(text_columns, str),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            chunksize=_ROWS_AT_A_TIME,
        ) as parts:
            table = pd.concat(map(keep, parts), ignore_index=True)
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Restore the file.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: not the UTF-8 CSV file that was saved. Restore it.") from None
    return _with_text(table, lambda text: _GUARDED.sub(r"\1", text))


def read_json(path: Path) -> Any:
    """Raises `InputError`."""
    return parse_json(read_text(path, _MAX_JSON_BYTES), str(path))


def _guarded(text: str) -> str:
    """The text with an apostrophe before whatever a spreadsheet would run as a formula."""
    # The csv module leaves a lone carriage return unquoted, where it would start a new row.
    return _UNGUARDED.sub(r"\1'", re.sub(r"\r\n?", "\n", text))


def _with_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """The table with every heading and text cell changed."""
    table = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        texts = (cell for cell in table[name].unique() if isinstance(cell, str))
        if changes := {text: change(text) for text in texts if change(text) != text}:
            table[name] = [changes.get(cell, cell) for cell in table[name]]
    return table.rename(columns=lambda name: change(str(name)))
