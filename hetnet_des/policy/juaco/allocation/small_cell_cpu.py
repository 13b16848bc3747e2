"""Dividing each small cell's CPU among tasks: the f_ij of problem (21), and who forwards instead.

A task that runs s cycles at clock φ, and prices delay at θ, pays θs/φ. Under (14d) the best clocks
therefore grow as √(θs), and a set of tasks pays (Σ √(θs))² / F in all. That is concave in the
work, so the CPU is best given to a few tasks while the rest are forwarded.

θ is the task's `delay_price_w` and F the cell's CPU. θ holds only near the solved splits, so these
clocks are proposals, which the descent keeps if they pay.
"""

import numpy as np

from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.single_user.links import Links
from hetnet_des.support.arrays import Floats, Ints, ratio
from hetnet_des.support.compiled import compiled

_LEAST_PRICE_SHARE = 0.01  # a task's delay price is at least this share of its user's mean
_LEAST_PRICE_W = 1e-15  # and above zero, for a user that has time to spare in every task
_CLOSED_HZ = 1.0  # stands for a macro that the user is not to count on


def equal_clocks(snapshot: Snapshot, station: Ints) -> Floats:
    """(N, K) The same clock for every task of a cell."""
    return proportional_clocks(snapshot, station, (snapshot.bits > 0).astype(float))


def proportional_clocks(snapshot: Snapshot, station: Ints, weight: Floats) -> Floats:
    """(N, K) Each cell's whole CPU, in proportion to the weights of its users' tasks."""
    weight = weight * (station != MACRO)[:, None]
    total = np.bincount(station, weight.sum(axis=1), snapshot.station_count)
    return ratio(weight, total[station, None]) * snapshot.server_hz[station, None]


def within_capacity(snapshot: Snapshot, station: Ints, cell_hz: Floats) -> Floats:
    """(N, K) The clocks, scaled down at each cell where they break (14d)."""
    return np.minimum(cell_hz, proportional_clocks(snapshot, station, cell_hz))


def rebalanced_clocks(snapshot: Snapshot, station: Ints, links: Links) -> Floats:
    """(N, K) The best clocks for the work that the cells have now: φ = F √(θs) / Σ √(θs)."""
    weight = np.sqrt(_delay_prices(links) * links.splits["cell_cycles"])
    return proportional_clocks(snapshot, station, weight)


def reselected_clocks(
    snapshot: Snapshot, station: Ints, links: Links, late_priority: float = 1.0
) -> Floats:
    """(N, K) The best clocks if every task's offloaded work is free to stay or be forwarded.

    By (8) and (9), a task that keeps its s cycles at the cell avoids, in joules,

        saving = s (θ (1/(c r_0) + 1/f_0) + δ/(c r_0) + e_0 − e_j) + θ × latency.

    Each cell keeps the set with the greatest Σ saving − (Σ √(θs))² / F, of those that lead the
    order of saving / √(θs). The rest get no clock. Late users' θ is multiplied by `late_priority`.
    """
    price = _delay_prices(links) * np.where(links.late, late_priority, 1)[:, None]
    cycles, bits_per_cycle = links.remote_cycles, 1 / snapshot.cycles_per_bit
    forward_s = bits_per_cycle * links["backhaul_s_per_bit"][:, None]
    forward_s += 1 / np.maximum(links["macro_hz"], _CLOSED_HZ)[:, None]
    forward_j = bits_per_cycle * links["backhaul_j_per_bit"][:, None]
    forward_j += (links["macro_j_per_cycle"] - links["cell_j_per_cycle"])[:, None]
    saving_j = cycles * (price * forward_s + forward_j)
    saving_j += (cycles > 0) * price * links["latency_s"][:, None]
    weight = np.sqrt(price * cycles)

    cell = np.repeat(station, weight.shape[1])
    order = np.lexsort((-ratio(saving_j, weight).ravel(), cell))
    kept = _kept(order, cell, weight.ravel(), saving_j.ravel(), snapshot.server_hz)
    return proportional_clocks(snapshot, station, kept.reshape(weight.shape))


@compiled
def _kept(order: Ints, cell: Ints, weight: Floats, saving_j: Floats, server_hz: Floats) -> Floats:
    """The weights of the best first few of each cell's tasks in this order; zero for the rest."""
    kept = np.zeros(len(order))
    settled, total_weight, total_j, best_j = 0, 0.0, 0.0, 0.0
    for rank in range(len(order)):
        task = order[rank]
        if rank > 0 and cell[task] != cell[order[rank - 1]]:
            settled, total_weight, total_j, best_j = rank, 0.0, 0.0, 0.0
        total_weight += weight[task]
        total_j += saving_j[task]
        gain_j = total_j - total_weight**2 / server_hz[cell[task]]
        if gain_j > best_j:
            for earlier in range(settled, rank + 1):
                kept[order[earlier]] = weight[order[earlier]]
            settled, best_j = rank + 1, gain_j
    return kept


def _delay_prices(links: Links) -> Floats:
    """(N, K) θ in watts. A task with time to spare has none, but must not lose its whole clock."""
    mean_w = ratio(links["upload_delay_cost_j"], links["upload_s"])
    floor_w = _LEAST_PRICE_SHARE * mean_w + _LEAST_PRICE_W
    return np.asarray(np.maximum(links.splits["delay_price_w"], floor_w[:, None]))
