"""The input files that a scenario names, such as traces and site lists."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hetnet_des.scenario.schema import Scenario


def input_files(scenario: Scenario) -> list[Path]:
    """Each file once, as an absolute path, in the order of the schema."""
    return list(dict.fromkeys(_paths(scenario)))


def with_input_files(scenario: Scenario, copies: Mapping[Path, Path]) -> Scenario:
    """The same scenario, reading these copies of its files."""
    moved: Scenario = _moved(scenario, copies)
    return moved


def file_on_disk(path: Path) -> Path:
    """The archive or workbook that a path such as `data.zip/sites.csv` leads into, or the path."""
    return next(filter(os.path.isfile, path.parents), path)


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from _paths(tuple(dict(value).values()))
    elif isinstance(value, tuple):
        for item in value:
            yield from _paths(item)


def _moved(value: Any, copies: Mapping[Path, Path]) -> Any:
    if isinstance(value, Path):
        return copies[value]
    if isinstance(value, BaseModel):
        return value.model_copy(update=_moved(dict(value), copies))
    if isinstance(value, dict):
        return {key: _moved(item, copies) for key, item in value.items()}
    if type(value) is tuple:
        return tuple(_moved(item, copies) for item in value)
    return value
