"""The association problem (16), with x relaxed to [0, 1]."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from hetnet_des.support.arrays import Bools, Floats, Ints

# Rows of the LP: their upper limits, and their entries as (values, rows, columns)
_Block = tuple[Floats, list[tuple[Floats, Ints, Ints]]]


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

    unit_hz = np.maximum(problem.capacity_hz, 1)  # rows are scaled to 1 for the solver's sake
    demand = problem.demand_hz[user, station] / unit_hz[station]
    blocks: list[_Block] = [
        (np.ones(users), [(np.ones(1), user, pair)]),  # (14b)
        (problem.capacity_hz / unit_hz, [(demand, station, pair)]),
    ]
    if len(timed):
        slot = np.arange(len(timed) * tasks).reshape(-1, tasks)
        own = np.isin(user, timed)
        budgets = (-np.ones(1), slot, len(pair) + slot)
        for time_s in (local_s, remote_s):  # (16b) and (16c)
            share = time_s[own] / np.maximum(problem.deadline_s[user[own], None], 1e-12)
            used = (share, slot[np.searchsorted(timed, user[own])], pair[own, None])
            blocks.append((np.zeros(slot.size), [used, budgets]))
        total = (np.ones(1), slot // tasks, len(pair) + slot)
        blocks.append((np.ones(len(timed)), [total]))  # (16a)
    matrix, upper = _stacked(blocks, width)
    lower = np.where(np.arange(len(upper)) < users, 1, -np.inf)

    cost = (problem.energy_j[user, station] - problem.energy_j.min(axis=1)[user]).astype(float)
    cost /= np.median(cost[cost > 0]) if cost.any() else 1
    result = milp(
        np.pad(cost, (0, width - len(pair))),
        constraints=LinearConstraint(matrix, lower, upper),
        options={"presolve": False},
    )
    if result.x is None:
        return None
    fractions = np.zeros((users, stations))
    fractions[user, station] = result.x[: len(pair)]
    return fractions


def _stacked(blocks: list[_Block], width: int) -> tuple[sparse.csc_array, Floats]:
    entries, height = [], 0
    for upper, parts in blocks:
        for values, row, column in parts:
            entries.append([a.ravel() for a in np.broadcast_arrays(values, height + row, column)])
        height += len(upper)
    values, row, column = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csc_array((values, (row, column)), shape=(height, width))
    return matrix, np.concatenate([upper for upper, _ in blocks])
