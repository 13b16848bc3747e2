"""A bound that counts interference without branching, for networks with many small cells.

A price on what a cell hears is worth little if that can be almost anything. So each user's power is
counted only up to a few caps, which keeps every cell's counted interference in a narrow range. Any
caps give a bound, and so does any gain below the true one. Good ones are near what users send.
"""

import numpy as np

from hetnet_des.policy.lower_bound.network_dual import (
    LOW,
    NO_STEPS,
    Network,
    Schedule,
    ascend,
    caused_by,
    parts,
)
from hetnet_des.policy.lower_bound.table import ALLOWED, SPENT, Table
from hetnet_des.policy.lower_bound.user_dual import ROUNDING
from hetnet_des.support.arrays import Floats, ratio

_CAPS = np.array([0, 0.7, 1.4, 3])  # as multiples of what each user has lately been sending
_CAP_ROUNDS = 24
_CAP_MEMORY = 0.85  # the share of that mean which a round keeps
_CAPPED = Schedule(steps=15, stride=0.02, momentum=0.5, decay=1.0, plain_subgradient=True)


def with_capped_powers_j(table: Table, network: Network, first: Floats, goal_j: float) -> float:
    """From the `first` multipliers, of one range. Each round sets the caps anew.

    A user's gain towards a cell counts for the share of its power that it sends to other cells.
    """
    stations, knots = network.inr_per_j.shape[1], len(_CAPS)
    user_j, place_j, _, clock_j = parts(first, 2, stations)
    by_knot = np.zeros(knots * stations), np.tile(clock_j[LOW], knots)
    multipliers = np.concatenate([user_j, place_j, *by_knot])
    mean_j = ascend(table, network, np.ones((2, stations)), first, NO_STEPS, goal_j)[1]
    best_j = 0.0
    for left in range(_CAP_ROUNDS, 0, -1):
        total_j, caused = caused_by(network, mean_j)
        capped = network._replace(
            inr_per_j=np.minimum(ratio(caused, total_j[:, None]), network.inr_per_j),
            counted_j=_CAPS[:, None] * total_j,
        )
        heard = 1 + _CAPS[:, None] * caused.sum(axis=0) * (1 + ROUNDING)
        schedule = _CAPPED._replace(stride=_CAPPED.stride * left / _CAP_ROUNDS)
        value_j, sent_j = ascend(table, capped, heard, multipliers, schedule, goal_j)
        best_j = max(best_j, value_j)
        if best_j >= goal_j or table.effort[SPENT] >= table.effort[ALLOWED]:
            break
        mean_j += (1 - _CAP_MEMORY) * (sent_j - mean_j)
    return best_j
