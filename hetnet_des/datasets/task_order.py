"""The order in which a job's tasks run, from their numbers or from what each depends on."""

import re
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from hetnet_des.datasets.tables.table import MISSING
from hetnet_des.support.validation import shown

# What a first or last task may have instead of an empty cell, unless a task has that name.
_NO_TASK = MISSING | {"-1", "root", "start", "entry", "end", "exit", "nil", "set", "0"}
_QUOTES = "[](){}'\" "
_LONGEST_NUMBER = 18  # digits


class TaskLinks(NamedTuple):
    """What a table says of one task's place in its job."""

    line: int
    names: list[str]  # its cell in each column that may name tasks, the most telling first
    parents: str  # as written, like `1;2`
    children: str


class NotAChainError(Exception):
    def __init__(self, problem: str, line: int) -> None:
        super().__init__(problem)
        self.line = line


def is_number(name: str) -> bool:
    return name.isdecimal() and len(name) <= _LONGEST_NUMBER


def chain_order(tasks: Sequence[TaskLinks]) -> list[int]:
    """The one order that the dependencies allow. Raises `NotAChainError` if there is not just one.

    They may refer to any column that names tasks. Without one, they count the rows from 0 or 1.
    """
    namings = [list(names) for names in zip(*(task.names for task in tasks), strict=True)]
    namings = [names for names in namings if len(set(names)) == len(names)]
    counts = [[str(first + at) for at in range(len(tasks))] for first in (0, 1)]
    errors = []
    for names in namings or counts:
        try:
            return _only_order(tasks, [_plain(name) for name in names])
        except NotAChainError as error:
            errors.append(error)
    raise min(errors, key=lambda error: "no task of" in str(error))


def _only_order(tasks: Sequence[TaskLinks], names: list[str]) -> list[int]:
    graph: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(tasks)), ()))
    for at, task in enumerate(tasks):
        graph.add(at, *_named(task.parents, names, task.line))
        for child in _named(task.children, names, task.line):
            graph.add(child, at)
    try:
        graph.prepare()
    except CycleError as error:
        cycle = error.args[1]
        problem = f"task {shown(names[cycle[0]])} would have to wait for itself."
        raise NotAChainError(problem, tasks[cycle[0]].line) from None
    order = []
    while graph.is_active():
        first, *others = sorted(graph.get_ready())
        if others:
            pair = f"{shown(names[first])} and {shown(names[others[0]])}"
            raise NotAChainError(f"tasks {pair} could run side by side.", tasks[others[0]].line)
        order.append(first)
        graph.done(first)
    return order


def _named(cell: str, names: list[str], line: int) -> list[int]:
    """The tasks in a cell such as `1;2`, `a b` or `['a', 'b']`."""
    parts = [
        _plain(part) for part in ([cell] if _plain(cell) in names else re.split("[;,|]", cell))
    ]
    found = []
    for part in (word for p in parts for word in ([p] if p in names else map(_plain, p.split()))):
        if part in names:
            found.append(names.index(part))
        elif part.lower() not in _NO_TASK:
            raise NotAChainError(f"{shown(part)} is no task of this job.", line)
    return found


def _plain(name: str) -> str:
    """pandas writes 1.0 for 1 in a column that has empty cells."""
    name = name.strip(_QUOTES)
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", name)
    return number[1] if number else name
