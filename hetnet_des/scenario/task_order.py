"""The order in which a job's tasks are listed, given which must end before which."""

from collections.abc import Iterable, Sequence

import networkx as nx

from hetnet_des.support.validation import shown

After = tuple[tuple[int, ...], ...]


class CycleError(ValueError):
    """`edges` are those of the cycle, each from an earlier task to a later one."""

    def __init__(self, edges: list[tuple[int, int]], problem: str) -> None:
        super().__init__(problem)
        self.edges = edges


def as_digraph(after: Sequence[Iterable[int]]) -> "nx.DiGraph[int]":
    """`after` lists, for each task, those that it follows."""
    graph = nx.DiGraph([(earlier, task) for task, own in enumerate(after) for earlier in own])
    graph.add_nodes_from(range(len(after)))
    return graph


def in_order(names: Sequence[str], after: Sequence[Iterable[int]]) -> tuple[list[int], After]:
    """The tasks in topological order, and what each then follows, by its place in that order.

    Of the tasks that could come next, the first written does. Raises `CycleError`.
    """
    graph = as_digraph(after)
    try:
        order = list(nx.lexicographical_topological_sort(graph))
    except nx.NetworkXUnfeasible:
        edges = [(edge[0], edge[1]) for edge in nx.find_cycle(graph)]
        cycle = [earlier for earlier, _ in edges]
        start = cycle.index(min(cycle))
        path = [shown(names[task]) for task in cycle[start:] + cycle[: start + 1]]
        problem = f"the tasks form a cycle: {' -> '.join(path)}. Remove one of these edges."
        if len(cycle) == 1:
            problem = f"task {path[0]} comes after itself. Remove this edge."
        raise CycleError(edges, problem) from None
    place = {task: at for at, task in enumerate(order)}
    return order, tuple(tuple(sorted(place[p] for p in graph.pred[task])) for task in order)
