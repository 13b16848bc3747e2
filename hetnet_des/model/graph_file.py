"""The tasks of a snapshot file, with what makes them a graph."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import networkx as nx
import numpy as np
from pydantic import Field

from hetnet_des.model.snapshot import Snapshot
from hetnet_des.model.task_graphs import TaskGraphs
from hetnet_des.support.arrays import Floats
from hetnet_des.support.validation import KeyedError, Section

Amount = Annotated[float, Field(strict=True, ge=0, le=1e15)]

_AMOUNTS = ("result_bits", "held_bits", "away_s", "returning_bits")


class Task(Section):
    bits: Amount
    cycles_per_bit: Annotated[float, Field(strict=True, ge=1e-18, le=1e18)]
    after: list[Annotated[int, Field(strict=True)]] | None = None
    placement: Literal["split", "whole", "device"] = "split"
    result_bits: Amount = 0.0
    pinned_share: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    id: Annotated[int, Field(ge=0, le=10**6)] | None = None
    held_bits: Amount = 0.0
    away_s: Amount = 0.0
    returning_bits: Amount = 0.0


def require_acyclic(tasks: Sequence[Task]) -> None:
    """Raises `KeyedError` for a task that waits for an unknown one or, in the end, for itself."""
    if all(task.after is None for task in tasks):
        return
    graph: nx.DiGraph[int] = nx.DiGraph()
    for index, task in enumerate(tasks):
        for before in _after(index, task):
            if not 0 <= before < len(tasks):
                problem = f"there is no task {before}. Use one from 0 to {len(tasks) - 1}."
                raise KeyedError(("tasks", index, "after"), problem)
            graph.add_edge(index, before)
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [edge[0] for edge in nx.find_cycle(graph)]
        written = next(index for index in cycle if tasks[index].after is not None)
        waits = " waits for ".join(f"task {index}" for index in [*cycle, cycle[0]])
        raise KeyedError(("tasks", written, "after"), f"a cycle: {waits}. Remove one of these.")


def graphs_of(jobs: Sequence[Sequence[Task]], width: int, free_s: Floats) -> TaskGraphs | None:
    """None if no task says more than its size, and all stages are free."""
    keys = {key for job in jobs for task in job for key in task.model_fields_set}
    if keys <= {"bits", "cycles_per_bit"} and not free_s.any():
        return None
    chains = TaskGraphs.chains(len(jobs), width)
    names = ("after", "placement", "pinned_share", "task_id", *_AMOUNTS)
    columns: dict[str, Any] = {name: getattr(chains, name).copy() for name in names}
    columns["placement"] = columns["placement"].astype(object)
    for user, job in enumerate(jobs):
        for index, task in enumerate(job):
            columns["after"][user, index] = np.isin(range(width), _after(index, task))
            own = vars(task) | {"task_id": task.id}
            for name in names[1:]:
                if own[name] is not None:
                    columns[name][user, index] = own[name]
    return TaskGraphs(**columns, free_s=free_s)


def task_json(snapshot: Snapshot, user: int, task: int) -> dict[str, Any]:
    """Optional keys appear only where they say something."""
    entry = {name: getattr(snapshot, name).item(user, task) for name in ("bits", "cycles_per_bit")}
    if (graphs := snapshot.graphs) is None:
        return entry
    if (after := np.flatnonzero(graphs.after[user, task]).tolist()) or not graphs.is_plain[user]:
        entry["after"] = after
    if graphs.placement[user, task] != "split":
        entry["placement"] = graphs.placement.item(user, task)
    if not np.isnan(graphs.pinned_share[user, task]):
        entry["pinned_share"] = graphs.pinned_share.item(user, task)
    if graphs.task_id[user, task] != task:
        entry["id"] = graphs.task_id.item(user, task)
    return entry | {n: value for n in _AMOUNTS if (value := getattr(graphs, n).item(user, task))}


def _after(index: int, task: Task) -> list[int]:
    """A task that does not say follows the one before it."""
    return [index - 1] * (index > 0) if task.after is None else task.after
