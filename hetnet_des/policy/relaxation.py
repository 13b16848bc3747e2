"""The association problem (16), with x relaxed to [0, 1]."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from hetnet_des.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class AssociationProblem:
    """What each of N users would cost and need at each of S stations."""

    energy_j: Floats
    """(N, S) Infinite where the pair is not on offer."""
    local_s: Floats
    """(N, S, K)"""
    remote_s: Floats
    """(N, S, K)"""
    deadline_s: Floats
    """(N,)"""
    demand_hz: Floats
    """(N, S) Small-cell CPU, summed over the tasks; zero at the macro."""
    capacity_hz: Floats
    """(S,)"""

    @property
    def offered(self) -> Bools:
        return np.isfinite(self.energy_j)


def solve_lp(problem: AssociationProblem) -> Floats | None:
    """(N, S) The optimal fractional association, or None if there is none.

    SDP (18) has the same optimum: its matrix constraints say no more than 0 ≤ x ≤ 1.
    """
    users, stations, tasks = problem.local_s.shape
    user, station = np.nonzero(problem.offered)
    pair = np.arange(len(user))
    local_s, remote_s = problem.local_s[user, station], problem.remote_s[user, station]

    # A mixture of stations that each meet the deadline meets it too, so only users with a station
    # that misses it need (16a) to (16c) and their variables t.
    misses = np.maximum(local_s, remote_s).sum(axis=1) > problem.deadline_s[user]
    timed = np.unique(user[misses])
    width = len(pair) + len(timed) * tasks

    def rows(values: Floats, row: Ints, column: Ints, height: int) -> sparse.csr_array:
        entries = [array.ravel() for array in np.broadcast_arrays(values, row, column)]
        return sparse.csr_array((entries[0], (entries[1], entries[2])), shape=(height, width))

    unit_hz = np.maximum(problem.capacity_hz, 1)  # rows are scaled to 1 for the solver's sake
    demand = problem.demand_hz[user, station] / unit_hz[station]
    constraints = [
        LinearConstraint(rows(np.ones(1), user, pair, users), 1, 1),  # (14b)
        LinearConstraint(rows(demand, station, pair, stations), ub=problem.capacity_hz / unit_hz),
    ]
    if len(timed):
        slot = np.arange(len(timed) * tasks).reshape(-1, tasks)
        own = np.isin(user, timed)
        budgets = rows(np.ones(1), slot, len(pair) + slot, slot.size)
        for time_s in (local_s, remote_s):  # (16b) and (16c)
            share = time_s[own] / np.maximum(problem.deadline_s[user[own], None], 1e-12)
            used = rows(share, slot[np.searchsorted(timed, user[own])], pair[own, None], slot.size)
            constraints.append(LinearConstraint(used - budgets, ub=0))
        total = rows(np.ones(1), slot // tasks, len(pair) + slot, len(timed))
        constraints.append(LinearConstraint(total, ub=1))  # (16a)

    cost = (problem.energy_j[user, station] - problem.energy_j.min(axis=1)[user]).astype(float)
    cost /= np.median(cost[cost > 0]) if cost.any() else 1
    result = milp(np.pad(cost, (0, width - len(pair))), constraints=constraints)
    if result.x is None:
        return None
    fractions = np.zeros((users, stations))
    fractions[user, station] = result.x[: len(pair)]
    return fractions
