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


def stamp(path: Path) -> tuple[int, ...]:
    """What changes when the file does. It is empty if the path leads to no single file."""
    if not os.path.isfile(path := file_on_disk(path)):  # noqa: PTH113 (False for an impossible name)
        return ()
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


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
        # A key that is updated counts as written, and a group's would then replace the scenario's.
        holders = {name: item for name, item in value if any(_paths(item))}
        return value.model_copy(update=_moved(holders, copies))
    if isinstance(value, dict):
        return {key: _moved(item, copies) for key, item in value.items()}
    if type(value) is tuple:
        return tuple(_moved(item, copies) for item in value)
    return value
