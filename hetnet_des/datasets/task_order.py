"""Which of a job's tasks wait for which, from a table's columns of dependencies."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hetnet_des.datasets.tables.table import MISSING
from hetnet_des.scenario.task_order import After, CycleError, in_order
from hetnet_des.support.validation import shown

# What a first or last task may have instead of an empty cell, unless a task has that name.
_NO_TASK = MISSING | {"-1", "root", "start", "entry", "end", "exit", "nil", "set", "0"}
_QUOTES = "[](){}'\" "
_WHOLE = re.compile(r"0*(\d+)(?:[.,]0+)?")
_LONGEST_NUMBER = 18  # digits


class TaskLinks(NamedTuple):
    """What a table says of one task's place in its job."""

    names: tuple[str, ...]  # its cell in each column that may name tasks, the most telling first
    parents: str  # as written, like `1;2`
    children: str


class LinkError(Exception):
    def __init__(self, problem: str, task: int) -> None:
        super().__init__(problem)
        self.task = task


def is_number(name: str) -> bool:
    return len(name) <= _LONGEST_NUMBER and bool(_WHOLE.fullmatch(name))


def as_number(name: str) -> int:
    return int(_plain(name))


@lru_cache(maxsize=256)  # most jobs of a table have the same few shapes
def linked_order(tasks: tuple[TaskLinks, ...]) -> tuple[list[int], After]:
    """As `in_order`. Raises `LinkError`.

    Links may refer to any column that names tasks. Without one, they count the rows from 0 or 1.
    """
    namings = [list(map(_plain, own)) for own in zip(*(t.names for t in tasks), strict=True)]
    distinct = [names for names in namings if len(set(names)) == len(names)]
    counts = [[str(first + at) for at in range(len(tasks))] for first in (0, 1)]
    errors = []
    for names in distinct or counts:
        try:
            return in_order(names, _parents(tasks, names))
        except CycleError as error:
            errors.append(LinkError(str(error), max(later for _, later in error.edges)))
        except LinkError as error:
            errors.append(error)
    if namings and not distinct:
        task = next(at for at, name in enumerate(namings[0]) if name in namings[0][:at])
        raise LinkError(f"task {shown(namings[0][task])} is there twice. Rename one.", task)
    raise min(errors, key=lambda error: "no task of" in str(error))


def _parents(tasks: Sequence[TaskLinks], names: list[str]) -> list[list[int]]:
    parents = [_named(task.parents, names, at) for at, task in enumerate(tasks)]
    for at, task in enumerate(tasks):
        for child in _named(task.children, names, at):
            parents[child].append(at)
    return parents


def _named(cell: str, names: list[str], task: int) -> list[int]:
    """The tasks in a cell such as `1;2`, `a b` or `['a', 'b']`."""
    parts = [
        _plain(part) for part in ([cell] if _plain(cell) in names else re.split("[;,|]", cell))
    ]
    found = []
    for part in (word for p in parts for word in ([p] if p in names else map(_plain, p.split()))):
        if part and part in names:
            found.append(names.index(part))
        elif part.lower() not in _NO_TASK:
            raise LinkError(f"{shown(part)} is no task of this job. Mend the name.", task)
    return found


def _plain(name: str) -> str:
    """pandas writes 1.0 for 1 in a column that has empty cells."""
    name = name.strip(_QUOTES)
    number = _WHOLE.fullmatch(name)
    return number[1] if number else name
