"""A snapshot's graphs, laid out for the kernels."""

from functools import lru_cache

import numpy as np

from hetnet_des.model.graph_equations import committed_by_task
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.single_user.graph.solve import Graphs
from hetnet_des.policy.single_user.graph.structs import CHOICE, NODE, STATE
from hetnet_des.support.arrays import Bools, Ints, ratio
from hetnet_des.support.compiled import compiled_in_place

_DIRECTLY, _AT_ALL = range(2)  # how one task waits for another


@lru_cache(4)
def laid_out(snapshot: Snapshot) -> Graphs:
    """A row for each user, with nothing placed. Callers must not change it."""
    graphs, (users, tasks) = snapshot.task_graphs, snapshot.bits.shape
    is_listed = np.arange(tasks) < snapshot.task_count[:, None]
    nodes, choices = np.zeros((users, tasks), NODE), np.zeros((users, tasks), CHOICE)
    has_bits = snapshot.bits > 0
    nodes["bits"], nodes["cycles"] = snapshot.bits, snapshot.cycles
    nodes["served_bits"] = served_bits = (snapshot.bits + graphs.held_bits) * has_bits
    nodes["served_cycles"] = served_bits * snapshot.cycles_per_bit
    nodes["by_size"] = np.where(is_listed, -snapshot.cycles, 1).argsort(axis=1, kind="stable")
    nodes["is_whole"] = graphs.placement == "whole"
    nodes["result_bits"] = graphs.result_bits * has_bits
    nodes["returning_bits"], nodes["away_s"] = graphs.returning_bits, committed_by_task(snapshot)
    nodes["fixed_share"] = fixed_share = np.where(has_bits, graphs.fixed_share, 0)
    choices["share"] = np.fmax(fixed_share, 0)

    states = np.zeros(users, STATE)
    states["is_graph"] = is_graph(snapshot)
    states["count"], states["is_plain"] = snapshot.task_count, graphs.is_plain
    states["keeps_order"] = graphs.pinned_order is not None
    states["away_s"], states["receive_w"] = snapshot.committed_s, snapshot.receive_w
    states["downlink_latency_s"] = snapshot.downlink_latency_s
    for stage, free_s in zip(
        ("cpu", "uplink", "network", "downlink"), graphs.free_s.T, strict=True
    ):
        states[f"{stage}_free_s"] = free_s
    # Until a solution says more, a second is worth what it is to a device that does a third.
    clock_hz = np.minimum(
        ratio(snapshot.cycles.sum(axis=1) / 3, snapshot.deadline_s), snapshot.cpu_hz
    )
    states["delay_price_w"] = 2 * snapshot.capacitance * clock_hz**3

    result = Graphs(states, nodes, choices, np.zeros(np.count_nonzero(graphs.after), np.int64))
    order = graphs.listed_order if graphs.pinned_order is None else graphs.pinned_order
    _connect(result, graphs.after, graphs.listed_order, order, np.empty((2, tasks, tasks), bool))
    return result


def is_graph(snapshot: Snapshot) -> Bools:
    """(N,) The jobs that the chain's kernels cannot solve."""
    graphs = snapshot.task_graphs
    if not np.count_nonzero(graphs.is_plain):
        return ~graphs.is_plain
    return np.asarray(~graphs.is_plain | ~np.isnan(graphs.pinned_share).all(axis=1))


@compiled_in_place
def _connect(graphs: Graphs, after: Bools, listed: Ints, order: Ints, reaches: Bools) -> None:
    """Fill in the (N, K) order, with unused tasks last, and the edges that no others imply.

    `listed` has no task before one it waits for. `reaches` is (2, K, K) working space.
    """
    users, tasks = order.shape
    edges = 0
    for user in range(users):
        state, nodes = graphs.states[user], graphs.nodes[user]
        used, unused, in_chain = 0, state.count, 0
        for task in order[user]:
            graphs.choices[user, used if task < state.count else unused].task = task
            used, unused = used + (task < state.count), unused + (task >= state.count)
        for task in range(1, state.count):
            in_chain += after[user, task, task - 1]
        state.keeps_order |= in_chain >= state.count - 1

        for place in range(tasks):
            task = listed[user, place]
            for other in range(tasks):
                reaches[_DIRECTLY, task, other] = reaches[_AT_ALL, task, other] = False
            for earlier in range(place - 1, -1, -1):
                parent = listed[user, earlier]
                if after[user, task, parent] and not reaches[_AT_ALL, task, parent]:
                    reaches[_DIRECTLY, task, parent] = reaches[_AT_ALL, task, parent] = True
                    for other in range(tasks):
                        reaches[_AT_ALL, task, other] |= reaches[_AT_ALL, parent, other]
        for task in range(tasks):
            nodes[task].first_parent = edges
            for parent in range(tasks):
                if reaches[_DIRECTLY, task, parent]:
                    graphs.parents[edges] = parent
                    edges += 1
            nodes[task].end_parent = edges
