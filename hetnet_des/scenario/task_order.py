"""The order in which a job's tasks are listed, given which must end before which."""

from collections.abc import Iterable, Sequence

import networkx as nx

from hetnet_des.support.validation import shown

After = tuple[tuple[int, ...], ...]


class CycleError(ValueError):
    """`task` is the first written of those on the cycle."""

    def __init__(self, task: int, problem: str) -> None:
        super().__init__(problem)
        self.task = task


def in_order(names: Sequence[str], after: Sequence[Iterable[int]]) -> tuple[list[int], After]:
    """The tasks in topological order, and what each then follows, by its place in that order.

    Of the tasks that could come next, the first written does. Raises `CycleError`.
    """
    graph = nx.DiGraph([(earlier, task) for task, own in enumerate(after) for earlier in own])
    graph.add_nodes_from(range(len(names)))
    try:
        order = list(nx.lexicographical_topological_sort(graph))
    except nx.NetworkXUnfeasible:
        cycle = [edge[0] for edge in nx.find_cycle(graph)]
        start = cycle.index(min(cycle))
        path = [shown(names[task]) for task in cycle[start:] + cycle[: start + 1]]
        problem = f"the tasks form a cycle: {' -> '.join(path)}. Remove one of these edges."
        if len(cycle) == 1:
            problem = f"task {path[0]} comes after itself. Remove this edge."
        raise CycleError(min(cycle), problem) from None
    place = {task: at for at, task in enumerate(order)}
    return order, tuple(tuple(sorted(place[p] for p in graph.pred[task])) for task in order)
