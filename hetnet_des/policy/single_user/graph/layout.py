"""A snapshot's graphs, laid out for the kernels."""

from functools import lru_cache

import numpy as np

from hetnet_des.model.graph_equations import committed_by_task
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.model.task_graphs import TaskGraphs
from hetnet_des.policy.single_user.graph.solve import Graphs
from hetnet_des.policy.single_user.graph.structs import CHOICE, NODE, STATE
from hetnet_des.support.arrays import Bools, Ints, ratio
from hetnet_des.support.compiled import compiled


@lru_cache(4)
def laid_out(snapshot: Snapshot) -> Graphs:
    """A row for each user, with nothing placed. Callers must not change it."""
    graphs, (users, tasks) = snapshot.task_graphs, snapshot.bits.shape
    is_listed = np.arange(tasks) < snapshot.task_count[:, None]
    order = graphs.listed_order if graphs.pinned_order is None else graphs.pinned_order
    order = np.take_along_axis(
        order, np.argsort(order >= snapshot.task_count[:, None], axis=1, kind="stable"), axis=1
    )
    nodes, choices = np.zeros((users, tasks), NODE), np.zeros((users, tasks), CHOICE)
    nodes["end_parent"], parents = _edges(graphs)
    nodes["first_parent"].flat[1:] = nodes["end_parent"].flat[:-1]
    nodes["bits"], nodes["cycles"] = snapshot.bits, snapshot.cycles
    nodes["served_bits"] = (snapshot.bits + graphs.held_bits) * (snapshot.bits > 0)
    nodes["served_cycles"] = nodes["served_bits"] * snapshot.cycles_per_bit
    nodes["by_size"] = np.argsort(np.where(is_listed, -snapshot.cycles, 1), axis=1, kind="stable")
    nodes["is_whole"] = graphs.placement == "whole"
    nodes["result_bits"] = graphs.result_bits * (snapshot.bits > 0)
    nodes["returning_bits"], nodes["away_s"] = graphs.returning_bits, committed_by_task(snapshot)
    nodes["fixed_share"] = np.where(snapshot.bits > 0, graphs.fixed_share, 0)
    choices["task"], choices["share"] = order, np.nan_to_num(nodes["fixed_share"])

    states = np.zeros(users, STATE)
    states["is_graph"] = is_graph(snapshot)
    states["count"], states["is_plain"] = snapshot.task_count, graphs.is_plain
    edges = np.count_nonzero(np.diagonal(graphs.after, -1, 1, 2) & is_listed[:, 1:], axis=1)
    states["keeps_order"] = (edges >= snapshot.task_count - 1) | (graphs.pinned_order is not None)
    states["away_s"], states["receive_w"] = snapshot.committed_s, snapshot.receive_w
    states["downlink_latency_s"] = snapshot.downlink_latency_s
    # Until a solution says more, a second is worth what it is to a device that does a third.
    clock_hz = np.minimum(
        ratio(snapshot.cycles.sum(axis=1) / 3, snapshot.deadline_s), snapshot.cpu_hz
    )
    states["delay_price_w"] = 2 * snapshot.capacitance * clock_hz**3
    return Graphs(states, nodes, choices, parents)


def is_graph(snapshot: Snapshot) -> Bools:
    """(N,) The jobs that the chain's kernels cannot solve."""
    graphs = snapshot.task_graphs
    return np.asarray(~graphs.is_plain | ~np.isnan(graphs.pinned_share).all(axis=1))


@lru_cache(4)
def _edges(graphs: TaskGraphs) -> tuple[Ints, Ints]:
    """(N, K) Where each task's parents end in the list of all, and that list."""
    needed = _without_implied(graphs.after, graphs.listed_order)
    ends = np.count_nonzero(needed, axis=2).cumsum().reshape(needed.shape[:2])
    return ends, np.ascontiguousarray(np.nonzero(needed)[2])


@compiled
def _without_implied(after: Bools, order: Ints) -> Bools:
    """The transitive reduction. networkx takes longer for it than all the planning."""
    users, tasks = order.shape
    needed = np.zeros(after.shape, np.bool_)
    for user in range(users):
        reaches = np.zeros((tasks, tasks), np.bool_)
        for place in range(tasks):
            task = order[user, place]
            for earlier in range(place - 1, -1, -1):
                parent = order[user, earlier]
                if after[user, task, parent] and not reaches[task, parent]:
                    needed[user, task, parent] = reaches[task, parent] = True
                    for other in range(tasks):
                        reaches[task, other] |= reaches[parent, other]
    return needed
