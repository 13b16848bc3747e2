"""The wired links, and each small cell's way to the macro."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from hetnet_des.scenario.network import Backhaul
from hetnet_des.support.arrays import Floats, frozen

_MACRO = 0
_TYPICAL_BITS = 1e6  # routes are the quickest for a transfer of this size


class Hop(NamedTuple):
    """One link of a route, which is known by the small cell that sends on it."""

    sender: int
    rate_bps: float
    power_w: float
    latency_s: float


class Topology:
    """Routes form a tree, so each small cell sends on exactly one link.

    A transfer is stored whole at each hop. So to the model a route is one slower link, with
    r₀ = 1 / Σ(1 / rate) and δ = r₀ · Σ(power / rate) over its hops: a bit takes as long, and as
    much energy. Those are `rate_bps` and `power_w`, both (S,). Latency is in neither.
    """

    def __init__(self, backhaul: Backhaul, cell_count: int) -> None:
        graph: nx.Graph[int] = nx.Graph()
        graph.add_node(_MACRO)
        defaults = {name: getattr(backhaul, name) for name in ("rate", "power", "latency")}
        for link in backhaul.links:
            own = {name: value for name, value in link if name in defaults and value is not None}
            graph.add_edge(*link.between, **defaults | own)
        unlisted = [cell for cell in range(1, 1 + cell_count) if cell not in graph]
        graph.add_edges_from(((cell, _MACRO) for cell in unlisted), **defaults)
        paths = nx.single_source_dijkstra_path(
            graph, _MACRO, weight=lambda _, __, link: link["latency"] + _TYPICAL_BITS / link["rate"]
        )
        self.routes = [
            [
                _hop(sender, graph[sender][receiver])
                for sender, receiver in pairwise(paths[station][::-1])
            ]
            for station in range(1 + cell_count)
        ]
        """For each station, the hops that its forwarded bits take; none for the macro."""

        s_per_bit = [sum(1 / hop.rate_bps for hop in route) for route in self.routes[1:]]
        j_per_bit = [sum(hop.power_w / hop.rate_bps for hop in route) for route in self.routes[1:]]
        self.rate_bps: Floats = frozen([np.inf, *(1 / s for s in s_per_bit)])
        self.power_w: Floats = frozen([0, *np.divide(j_per_bit, s_per_bit)])
        self.latency_s: Floats = frozen([sum(h.latency_s for h in route) for route in self.routes])


def _hop(sender: int, link: Mapping[str, float]) -> Hop:
    return Hop(sender, rate_bps=link["rate"], power_w=link["power"], latency_s=link["latency"])
