"""The association problem (16), with x relaxed to [0, 1]."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from hetnet_des.policy.juaco.ties import TIE
from hetnet_des.support.arrays import Bools, Floats, Ints

_LEAST_DEADLINE_S = 1e-12  # stands for zero, where times are divided by the deadline


class _Entries(NamedTuple):
    """Coefficients of the LP, as three arrays of one shape."""

    value: Floats
    row: Ints
    """Counted from the first row of their block."""
    column: Ints


class _Block(NamedTuple):
    """The rows of one family of constraints."""

    upper: Floats
    entries: list[_Entries]


@dataclass(frozen=True, eq=False)
class AssociationProblem:
    """What each of N users would cost and need at each of S stations."""

    energy_j: Floats
    """(N, S) Infinite where the pair is not allowed."""
    local_s: Floats
    """(N, S, K) The time of each task's local part, (6)."""
    remote_s: Floats
    """(N, S, K) The time of its remote part, (8) or (10)."""
    deadline_s: Floats
    """(N,) [T_max]"""
    demand_hz: Floats
    """(N, S) Small-cell CPU, summed over the tasks; zero at the macro."""
    capacity_hz: Floats
    """(S,) [F_j]"""

    @property
    def allowed(self) -> Bools:
        return np.isfinite(self.energy_j)


def solve_lp(problem: AssociationProblem) -> Floats | None:
    """(N, S) The optimal fractional association, or None if there is none.

        minimize    Σ_ij x_ij energy_ij  over x ≥ 0 and t ≥ 0
        subject to  Σ_j x_ij = 1                        (14b)
                    Σ_i x_ij demand_ij ≤ capacity_j     (14d)
                    Σ_k t_ik ≤ deadline_i               (16a)
                    Σ_j x_ij local_ijk ≤ t_ik           (16b)
                    Σ_j x_ij remote_ijk ≤ t_ik          (16c)

    (16d), that x is whole, is left out. SDP (18) has the same optimum: its matrix constraints say
    no more than 0 ≤ x ≤ 1.
    """
    users, stations, tasks = problem.local_s.shape
    user, station = np.nonzero(problem.allowed)
    pair = np.arange(len(user))
    local_s, remote_s = problem.local_s[user, station], problem.remote_s[user, station]

    # A mixture of stations that each meet the deadline meets it too, so only users with a station
    # that misses it need (16a) to (16c) and their variables t.
    misses = np.maximum(local_s, remote_s).sum(axis=1) > problem.deadline_s[user]
    timed = np.unique(user[misses])

    extra_j = problem.energy_j[user, station] - problem.energy_j.min(axis=1)[user]
    extra_j[extra_j <= TIE * problem.energy_j[user, station]] = 0
    is_cheapest = np.zeros((users, stations), dtype=bool)
    is_cheapest[user, station] = extra_j == 0
    cheapest = is_cheapest.argmax(axis=1)
    asked_hz = np.bincount(cheapest, problem.demand_hz[np.arange(users), cheapest], stations)
    is_unopposed = not len(timed) and (asked_hz <= problem.capacity_hz).all()
    if is_unopposed and is_cheapest.any(axis=1).all():  # each can have its cheapest station
        return np.asarray(cheapest[:, None] == np.arange(stations), float)

    unit_hz = np.maximum(problem.capacity_hz, 1)  # rows are scaled to 1 for the solver's sake
    demand = problem.demand_hz[user, station] / unit_hz[station]
    blocks = [
        _Block(np.ones(users), [_Entries(np.ones(len(pair)), user, pair)]),  # (14b)
        _Block(problem.capacity_hz / unit_hz, [_Entries(demand, station, pair)]),  # (14d)
    ]
    if len(timed):
        slot = np.arange(len(timed) * tasks).reshape(-1, tasks)
        own = np.isin(user, timed)
        budgets = _Entries(-np.ones(slot.shape), slot, len(pair) + slot)
        for time_s in (local_s, remote_s):  # (16b) and (16c)
            share = time_s[own] / np.maximum(problem.deadline_s[user[own], None], _LEAST_DEADLINE_S)
            columns = pair[own, None].repeat(tasks, axis=1)
            used = _Entries(share, slot[np.searchsorted(timed, user[own])], columns)
            blocks.append(_Block(np.zeros(slot.size), [used, budgets]))
        total = _Entries(np.ones(slot.shape), slot // tasks, len(pair) + slot)
        blocks.append(_Block(np.ones(len(timed)), [total]))  # (16a)

    # Shifting a user's costs, or scaling all, leaves the optimum where it is.
    cost = extra_j / (np.median(extra_j[extra_j > 0]) if extra_j.any() else 1)
    solution = _minimized(np.append(cost, np.zeros(len(timed) * tasks)), blocks)
    if solution is None:
        return None
    fractions = np.zeros((users, stations))
    fractions[user, station] = solution[: len(pair)]
    return fractions


def _minimized(cost: Floats, blocks: list[_Block]) -> Floats | None:
    """The cheapest x ≥ 0 within the blocks' limits, of which the first block's are met exactly."""
    entries, height = [], 0
    for block in blocks:
        entries += [(value, height + row, column) for value, row, column in block.entries]
        height += len(block.upper)
    value, row, column = (np.concatenate(parts, axis=None) for parts in zip(*entries, strict=True))
    order = np.lexsort((row, column))
    upper = np.concatenate([block.upper for block in blocks])

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.col_cost_ = len(cost), height, cost.tolist()
    lp.col_lower_, lp.col_upper_ = [0.0] * len(cost), [math.inf] * len(cost)
    lp.row_lower_ = np.where(np.arange(height) < len(blocks[0].upper), upper, -np.inf).tolist()
    lp.row_upper_ = upper.tolist()
    lp.a_matrix_.start_ = column[order].searchsorted(np.arange(len(cost) + 1)).tolist()
    lp.a_matrix_.index_, lp.a_matrix_.value_ = row[order].tolist(), value[order].tolist()
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.passModel(lp)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.array(solver.getSolution().col_value)
