"""The key `workload.graph`: which of a job's tasks must end before which."""

import difflib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import networkx as nx

from hetnet_des.scenario import fields
from hetnet_des.scenario.fields import MAX_TASKS_PER_JOB, Codec, key
from hetnet_des.scenario.sources import GraphSource
from hetnet_des.scenario.task_order import After, CycleError, in_order
from hetnet_des.support.validation import KeyedError, Section, shown, validate_part

Placement = Literal["split", "whole", "device"]

_SHAPES = ("chain", "parallel")
_TAKES = "`chain`, `parallel`, tasks by name, or `{file: PATH}`"


def _read_names(written: object) -> tuple[str, ...]:
    names = written if isinstance(written, list | tuple) else [] if written is None else [written]
    if not all(isinstance(name, str | int | float) for name in names):
        raise ValueError(f"found {shown(written)}. List tasks by name, as in [capture, track].")
    return tuple(dict.fromkeys(map(str, names)))


class Task(Section):
    after: Annotated[
        tuple[str, ...], Codec(_read_names, list, fields.takes("names of tasks", "array", "string"))
    ] = key([], "The tasks that must end first")
    size: fields.RandomSizeOrZero | None = key(None, "By default `workload.size`")
    cycles_per_bit: fields.RandomCyclesPerBit | None = key(
        None, "By default `workload.cycles_per_bit`"
    )
    placement: Placement | None = key(None, "By default `workload.placement`")
    result: fields.RandomSizeOrZero | None = key(None, "By default `workload.result`")


class GraphFile(GraphSource):
    size_scale: fields.Scale = key(1, "Multiplies the file's inputs and results")
    cycles_scale: fields.Scale = key(1, "Multiplies the file's cycles")
    reference_clock: fields.ServerSpeed = key("1 GHz", "The speed at which a file's runtimes hold")


@dataclass(frozen=True)
class NamedTasks:
    """A graph that the scenario spells out, with its tasks in topological order."""

    names: tuple[str, ...]
    tasks: tuple[Task, ...]
    after: After

    def written(self) -> dict[str, Any]:
        return {
            name: {k: v for k, v in task.model_dump(mode="json").items() if v not in (None, [])}
            for name, task in zip(self.names, self.tasks, strict=True)
        }


def names_graph_file(written: object) -> bool:
    """Whether a graph, as written, has a file's settings. A task named `file` is a mapping."""
    return isinstance(written, Mapping) and any(
        not isinstance(written.get(name), Mapping | None) for name in GraphFile.model_fields
    )


def as_mapping(graph: "nx.Graph[Any]") -> dict[str, Any]:
    """A networkx graph, as a scenario file would write it. Raises ValueError."""
    if not isinstance(graph, nx.DiGraph):
        raise ValueError("the edges have no direction. Give a networkx.DiGraph.")
    _check_count(list(map(str, graph)))
    if any(about for *_, about in graph.edges(data=True)):
        text = (
            "workload.graph: an edge says only what must end first, so its attributes are unused."
        )
        warnings.warn(text, stacklevel=2)
    tasks: dict[str, Any] = {}
    for node, about in graph.nodes(data=True):
        if str(node) in tasks:
            raise ValueError(f"two nodes are written {shown(str(node))}. Rename one.")
        if "after" in about:
            raise ValueError(f"node {shown(node)} has `after`. Give it edges instead.")
        tasks[str(node)] = about | {"after": [str(earlier) for earlier in graph.pred[node]]}
    return tasks


def _read(written: object) -> object:
    if isinstance(written, nx.Graph):
        written = as_mapping(written)
    if names_graph_file(written):
        return validate_part(GraphFile, written)
    if isinstance(written, Mapping):
        return _named_tasks(written)
    if written is None or (isinstance(written, str) and written in _SHAPES):
        return written or "chain"
    raise ValueError(f"found {shown(written)}. Write {_TAKES}.")


def _write(graph: object) -> object:
    if isinstance(graph, GraphFile):
        return graph.model_dump(mode="json", exclude_none=True)
    return graph.written() if isinstance(graph, NamedTasks) else graph


def _named_tasks(written: Mapping[Any, object]) -> NamedTasks:
    names = [str(name) for name in written]
    _check_count(names)
    number = {name: at for at, name in enumerate(names)}
    tasks = []
    for at, (name, about) in enumerate(zip(names, written.values(), strict=True)):
        if number[name] != at:
            raise KeyedError((name,), "two tasks have this name. Rename one.")
        tasks.append(validate_part(Task, {} if about is None else about, (name,)))
        for earlier in tasks[-1].after:
            if earlier not in number:
                close = difflib.get_close_matches(earlier, names, n=1)
                advice = f"Did you mean {shown(close[0])}?" if close else "Add it, or remove this."
                raise KeyedError((name, "after"), f"there is no task {shown(earlier)}. {advice}")
    try:
        order, after = in_order(names, [[number[name] for name in t.after] for t in tasks])
    except CycleError as error:
        last = max(later for _, later in error.edges)
        raise KeyedError((names[last], "after"), str(error)) from None
    return NamedTasks(tuple(names[at] for at in order), tuple(tasks[at] for at in order), after)


def _check_count(names: list[str]) -> None:
    if not names:
        raise ValueError("the graph has no task. Add one, or write `chain`.")
    if len(names) > MAX_TASKS_PER_JOB:
        problem = f"the graph's {len(names):,} tasks are past the limit of {MAX_TASKS_PER_JOB}."
        raise KeyedError((names[MAX_TASKS_PER_JOB],), f"{problem} Merge some.")


Graph = Annotated[
    Literal["chain", "parallel"] | NamedTasks | GraphFile,
    Codec(_read, _write, fields.takes(_TAKES, "string", "object")),
]
