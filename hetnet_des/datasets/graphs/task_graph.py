"""A graph as a file gives it, and the checks that all formats share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.tables.headers import heading
from hetnet_des.scenario.fields import MAX_TASKS_PER_JOB
from hetnet_des.scenario.graph import GraphFile
from hetnet_des.scenario.task_order import After, CycleError, as_digraph, in_order
from hetnet_des.support.validation import shown

_MOST_BITS = 1e13  # as for `workload.size`
_MOST_CYCLES = 1e20  # as for `workload.size` times `workload.cycles_per_bit`


class FileTask(NamedTuple):
    """None stands for what the file does not say."""

    name: str
    line: int  # 0 if it is not known
    bits: float | None
    cycles: float | None
    result_bits: float | None


@dataclass(frozen=True)
class TaskGraph:
    """Its tasks are scaled, and in topological order."""

    path: Path
    format: str
    tasks: tuple[FileTask, ...]
    after: After

    @property
    def edge_count(self) -> int:
        return sum(map(len, self.after))

    @property
    def depth(self) -> int:
        """The number of tasks on the longest path."""
        return 1 + nx.dag_longest_path_length(as_digraph(self.after))


def task_graph(
    file: DataFile,
    settings: GraphFile,
    format: str,
    tasks: list[FileTask],
    edges: Mapping[tuple[str, str], int],
) -> TaskGraph:
    """`edges` has the line of each pair of an earlier and a later task. Raises `InputError`."""
    if not tasks:
        raise file.error("holds no task. Is it the right file?")
    lines: dict[str, int] = {}
    for task in tasks:
        require_new(file, lines, task.name, task.line)
    number = {name: at for at, name in enumerate(lines)}
    after: list[list[int]] = [[] for _ in tasks]
    for (earlier, later), line in edges.items():
        for name in (name for name in (earlier, later) if name not in number):
            raise file.error(f"there is no task {shown(name)}. Add it, or remove this edge.", line)
        after[number[later]].append(number[earlier])
    try:
        order, ordered_after = in_order(list(number), after)
    except CycleError as error:
        line = max(edges[tasks[earlier].name, tasks[later].name] for earlier, later in error.edges)
        raise file.error(str(error), line) from None
    scaled = tuple(_scaled(file, settings, tasks[at]) for at in order)
    return TaskGraph(file.path, format, scaled, ordered_after)


def require_new(file: DataFile, lines: dict[str, int], name: str, line: int) -> None:
    """Adds a task to those that have these lines, or stops if it may not join them."""
    if name in lines:
        first = f", first on line {lines[name]}" if lines[name] else ""
        raise file.error(f"task {shown(name)} is there twice{first}. Rename one.", line)
    if len(lines) == MAX_TASKS_PER_JOB:
        problem = f"the graph is past the limit of {MAX_TASKS_PER_JOB} tasks. Use a smaller one."
        raise file.error(problem, line)
    lines[name] = line


def warn_of_unused(file: DataFile, owner: str, keys: Iterable[str]) -> None:
    """Names those of these unused attributes that look like work or size."""
    for found in map(heading, sorted(keys)):
        is_amount = any(map(found.suggests, ("size", "cycles", "work"))) or found.name == "time"
        if is_amount and not {"files", "memory"} & set(found.words):
            file.warn(f"{owner}'s {shown(found.text)} looks like work or size, but is not used.")


def amount(file: DataFile, what: str, text: str, line: int) -> float:
    """A size or a runtime."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        problem = "negative" if value < 0 else "not a plain, finite number"
        raise file.error(f"{what} is {shown(text)}, which is {problem}. Mend it.", line)
    return value


def _scaled(file: DataFile, settings: GraphFile, task: FileTask) -> FileTask:
    """Less than one bit or cycle in the file is none: daggen's empty edges have 1e-12 bytes."""

    def times(value: float | None, scale: str, most: float, unit: str) -> float | None:
        if value is None:
            return None
        scaled = max(1.0, value * getattr(settings, scale)) if value >= 1 else 0.0
        if scaled > most:
            problem = f"task {shown(task.name)} has {scaled:g} {unit}, past the limit of {most:g}."
            raise file.error(f"{problem} Lower workload.graph.{scale}.", task.line)
        return scaled

    return task._replace(
        bits=times(task.bits, "size_scale", _MOST_BITS, "bits"),
        cycles=times(task.cycles, "cycles_scale", _MOST_CYCLES, "cycles"),
        result_bits=times(task.result_bits, "size_scale", _MOST_BITS, "bits"),
    )
