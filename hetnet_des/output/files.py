"""The formats that results are saved in."""

import json
from pathlib import Path
from typing import Any

import pandas as pd


def json_text(content: Any) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Floats keep every digit, and a value that does not exist is an empty cell."""
    table.to_csv(path, index=False, lineterminator="\n")
