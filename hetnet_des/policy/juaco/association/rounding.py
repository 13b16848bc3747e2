"""Algorithm 1 and the matching that follows it: from a fractional association to a whole one."""

import math

import networkx as nx
import numpy as np

from hetnet_des.support.arrays import Floats, Ints

NEGLIGIBLE_FRACTION = 1e-6  # solvers return fractions this small in place of zero


def slot_graph(fractions: Floats, demand: Floats) -> "nx.Graph[object]":
    """The bipartite graph of Shmoys and Tardos (1993) between users and (station, slot) pairs.

    Both arguments are (N, S). Station j has ⌈Σ_i x_ij⌉ slots, which are the paper's v_js.

    A station's fractions are poured into slots of size 1, largest demand first. A user that
    overflows slot s has an edge to it of weight s minus the running sum, and one to the next slot.
    Line 12 of Algorithm 1 prints 1 in place of s, which is right only for the first slot.
    """
    graph: nx.Graph[object] = nx.Graph()
    graph.add_nodes_from(range(len(fractions)))
    for station in range(fractions.shape[1]):
        users = np.flatnonzero(fractions[:, station] > 0)
        filled = 0.0
        for user in users[np.argsort(-demand[users, station], kind="stable")].tolist():
            start, filled = filled, filled + fractions[user, station]
            for slot in range(math.floor(start), math.ceil(filled)):
                weight = min(filled, slot + 1) - max(start, slot)
                graph.add_edge(user, (station, slot), weight=weight)
    return graph


def round_association(fractions: Floats, demand: Floats) -> Ints:
    """(N,) Each user's station, from the heaviest matching that includes every user.

    A station's total demand exceeds its fractional demand by at most one user's. So (14d) may be
    broken, and the caller must scale the clocks down.
    """
    fractions = np.where(fractions > NEGLIGIBLE_FRACTION, fractions, 0)
    fractions /= fractions.sum(axis=1, keepdims=True)
    if (fractions.max(axis=1) == 1).all():
        return np.asarray(fractions.argmax(axis=1))
    graph = slot_graph(fractions, demand)
    for _, _, edge in graph.edges(data=True):
        edge["cost"] = 1 - edge["weight"]
    users = range(len(fractions))
    matching = nx.bipartite.minimum_weight_full_matching(graph, top_nodes=users, weight="cost")
    return np.array([matching[user][0] for user in users])
