"""The paper's convex programs: SDPs (18) and (23), and LPs (30) and (31).

Solvers are given gigahertz and gigacycles. With hertz they fail, or call a wrong answer optimal.
"""

import warnings
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from hetnet_des.arrays import Floats
from hetnet_des.policy.relaxation import AssociationProblem

GIGA = 1e9


class ResourceDemand(NamedTuple):
    """One user's data in (21). Arrays are (K,)."""

    local_cycles: Floats  # ω
    cell_cycles: Floats | None  # None at the macro
    fixed_s: Floats  # χ
    deadline_s: float
    cpu_hz: float
    capacitance: float


class Rates(NamedTuple):
    """(K,) Time or energy for each bit kept local, offloaded, and forwarded besides."""

    local: Floats
    offloaded: Floats
    forwarded: Floats


def association_sdp(problem: AssociationProblem) -> Floats | None:
    """(18): the (N, S) diagonals z of the optimal matrices Q, or None if it has no solution."""
    users, stations, tasks = problem.local_s.shape
    offered = problem.offered
    cost = np.where(offered, problem.energy_j, 0) / max(problem.energy_j.min(axis=1).mean(), 1e-12)
    constraints, rows, diagonals = [], [], []
    for user in range(users):
        matrix = cp.Variable((stations + tasks + 1,) * 2, PSD=True)  # (18h)
        x, t = matrix[:stations, -1], matrix[stations:-1, -1]
        z = cp.diag(matrix)[:stations]
        per_deadline = offered[user, :, None] / max(problem.deadline_s[user], 1e-12)
        constraints += [
            cp.sum(t) <= 1,  # (18a), in units of the deadline
            x @ (problem.local_s[user] * per_deadline) <= t,  # (18b)
            x @ (problem.remote_s[user] * per_deadline) <= t,  # (18c)
            cp.sum(x) == 1,  # (18d)
            z == x,  # (18f)
            matrix[-1, -1] == 1,  # (18g)
        ]
        if not offered[user].all():
            constraints.append(x @ ~offered[user] <= 0)
        rows.append(x)
        diagonals.append(z)
    x = cp.vstack(rows)
    used = cp.sum(cp.multiply(problem.demand_hz / GIGA, x), axis=0)
    constraints.append(used <= problem.capacity_hz / GIGA)  # (18e)
    if not _solved(cp.sum(cp.multiply(cost, x)), constraints, cp.CLARABEL):
        return None
    return np.where(offered, np.clip([z.value for z in diagonals], 0, 1), 0.0)


def resource_sdp(demands: list[ResourceDemand], capacity_hz: float) -> list[Floats] | None:
    """(23) for the users of one station: for each, (2, K) local and small-cell clocks in hertz.

    The entries of v for stations that a user is not at appear only in (23d), by themselves, and
    are left out. The clocks are read from the last column of V, where (22g) is kept.
    """
    objective, constraints, clocks = [], [], []
    for demand in demands:
        tasks = len(demand.local_cycles)
        blocks = 2 if demand.cell_cycles is None else 4
        matrix = cp.Variable((blocks * tasks + 1,) * 2, PSD=True)  # (23h)
        f, tau, f_cell, eta = (np.arange(tasks) + block * tasks for block in range(4))
        v, work = matrix[:-1, -1], demand.local_cycles / GIGA
        remote_s, cell_clock = demand.fixed_s, cp.Constant(np.zeros(tasks))
        if demand.cell_cycles is not None:
            remote_s = remote_s + cp.multiply(demand.cell_cycles / GIGA, v[eta])
            cell_clock = v[f_cell]
            constraints.append(matrix[f_cell, eta] == 1)  # (23d)
        constraints += [
            cp.sum(v[tau]) <= demand.deadline_s,  # (23a)
            work <= matrix[f, tau],  # (23b)
            remote_s <= v[tau],  # (23c)
            cp.sum(v[f]) <= demand.cpu_hz / GIGA,  # (23e)
            matrix[-1, -1] == 1,  # (23g)
            v >= 0,  # (22g)
        ]
        objective.append(demand.capacitance * GIGA**3 * work @ matrix[f, f])
        clocks.append((v[f], cell_clock))
    if demands[0].cell_cycles is not None:
        constraints.append(sum(cp.sum(cell) for _, cell in clocks) <= capacity_hz / GIGA)  # (23f)
    if not _solved(sum(objective), constraints, cp.CLARABEL):
        return None
    return [GIGA * np.maximum([local.value, cell.value], 0) for local, cell in clocks]


def partition_lp(bits: Floats, time_s: Rates, energy_j: Rates, deadline_s: float) -> Floats | None:
    """(31), or (30) where forwarding costs nothing: (2, K) offloaded and forwarded bits."""
    local, offloaded, forwarded = (cp.Variable(len(bits), nonneg=True) for _ in range(3))

    def total(per_bit: Floats, share: Any) -> Any:
        return (per_bit * bits) @ share

    constraints = [
        local + offloaded == 1,
        forwarded <= offloaded,
        total(time_s.local, local) <= deadline_s,  # (30a), (31a)
        total(time_s.offloaded, offloaded) + total(time_s.forwarded, forwarded) <= deadline_s,
    ]
    energy = sum(map(total, energy_j, (local, offloaded, forwarded)))
    if not _solved(energy, constraints, cp.HIGHS):
        return None
    shares = np.clip([offloaded.value, forwarded.value], 0, 1)
    return np.asarray(np.minimum(shares, shares[0]) * bits)


def _solved(objective: Any, constraints: list[Any], solver: str) -> bool:
    """The infimum of (23) is not attained, so an answer flagged as inaccurate is accepted."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            problem.solve(solver=solver)
        except (cp.SolverError, ValueError):  # ValueError: the solver gave no verdict
            return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
