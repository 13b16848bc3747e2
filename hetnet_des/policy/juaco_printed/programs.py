"""The paper's convex programs: SDPs (18) and (23), and LPs (30) and (31).

Solvers are given gigahertz and gigacycles. With hertz they fail, or call a wrong answer optimal.
Each constraint is stated once for all users, as cvxpy's time goes with the number of expressions.
"""

import warnings
from functools import cache
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from hetnet_des.policy.juaco.association.relaxation import AssociationProblem
from hetnet_des.support.arrays import Floats

GIGA = 1e9

_TINY = 1e-12  # stands for zero in the joules and seconds by which (18) is scaled


class ResourceDemand(NamedTuple):
    """One user's data in (21). Arrays are (K,)."""

    local_cycles: Floats  # ω = (d − d_ij) c
    cell_cycles: Floats | None  # (d_ij − d′) c; None at the macro
    fixed_s: Floats  # χ: the remote path's time, (8) or (10), without the small cell's CPU
    deadline_s: float  # T_max
    cpu_hz: float  # F_i
    capacitance: float  # ς


class PerBit(NamedTuple):
    """(K,) Time or energy for each bit kept local, offloaded, and forwarded besides."""

    local: Floats
    offloaded: Floats
    forwarded: Floats


def association_sdp(problem: AssociationProblem) -> Floats | None:
    """(18): the (N, S) diagonals z of the optimal matrices Q, or None if it has no solution.

    User i's Q stands for [x, t, 1]ᵀ [x, t, 1], where x (S,) is its association and t (K,) its
    tasks' times. x and t are read from the last column, and z from the diagonal.

        minimize    Σ_ij x_ij energy_ij
        subject to  Σ_k t_ik ≤ deadline_i               (18a)
                    Σ_j x_ij local_ijk ≤ t_ik           (18b)
                    Σ_j x_ij remote_ijk ≤ t_ik          (18c)
                    Σ_j x_ij = 1                        (18d)
                    Σ_i x_ij demand_ij ≤ capacity_j     (18e)
                    z_ij = x_ij                         (18f)
                    Q's last entry is 1, and Q ⪰ 0      (18g), (18h)

    That Q has rank 1 is left out. Pairs that are not allowed are held at zero.
    """
    users, stations, tasks = problem.local_s.shape
    allowed = problem.allowed
    unit_j = max(problem.energy_j.min(axis=1).mean(), _TINY)
    cost = np.where(allowed, problem.energy_j, 0) / unit_j
    matrices = _Matrices(users, stations + tasks + 1)
    x, t = matrices[:stations, -1], matrices[stations:-1, -1]
    z = matrices[np.arange(stations), np.arange(stations)]
    per_deadline = allowed[..., None] / np.maximum(problem.deadline_s, _TINY)[:, None, None]
    constraints = [
        cp.sum(t, axis=1) <= 1,  # (18a), in units of the deadline
        *(  # (18b) and (18c)
            sparse.block_diag((time_s * per_deadline).transpose(0, 2, 1)) @ cp.vec(x, order="C")
            <= cp.vec(t, order="C")
            for time_s in (problem.local_s, problem.remote_s)
        ),
        cp.sum(x, axis=1) == 1,  # (18d)
        cp.sum(cp.multiply(problem.demand_hz / GIGA, x), axis=0)
        <= problem.capacity_hz / GIGA,  # (18e)
        z == x,  # (18f)
        *matrices.constraints,  # (18g), (18h)
    ]
    if not allowed.all():
        constraints.append(cp.sum(cp.multiply(~allowed, x), axis=1)[~allowed.all(axis=1)] <= 0)
    if not _solved(cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, x))), constraints), cp.CLARABEL):
        return None
    return np.where(allowed, np.clip(z.value, 0, 1), 0.0)


class Programs:
    """(23), (30) and (31), each compiled once for a shape. No solve starts from an earlier one."""

    def __init__(self) -> None:
        self._resource_sdp, self._partition_lp = cache(_ResourceSdp), cache(_PartitionLp)

    def clocks(self, demands: list[ResourceDemand], capacity_hz: float) -> list[Floats] | None:
        """(23) for one station's users: for each, (2, K) local and small-cell clocks in hertz."""
        tasks = tuple(len(demand.local_cycles) for demand in demands)
        return self._resource_sdp(tasks, demands[0].cell_cycles is None).solve(demands, capacity_hz)

    def split(
        self, bits: Floats, time_s: PerBit, energy_j: PerBit, deadline_s: float
    ) -> Floats | None:
        """(31), or (30) where forwarding costs nothing: (2, K) offloaded and forwarded bits."""
        return self._partition_lp(len(bits)).solve(bits, time_s, energy_j, deadline_s)


class _ResourceSdp:
    """SDP (23) for the users of one station, whose task counts are `tasks`.

    V stands for [v, 1]ᵀ [v, 1], where v holds each task's device clock f, its time τ, its
    small-cell clock f_ij and η = 1 / f_ij. Below, [a b] is the entry of V that stands for a × b.

        minimize    Σ ς ω [f f]
        subject to  Σ_k τ ≤ T_max                       (23a)
                    ω ≤ [f τ]                           (23b)
                    (d_ij − d′) c η + χ ≤ τ             (23c)
                    [f_ij η] = 1                        (23d)
                    Σ_k f ≤ F_i                         (23e)
                    Σ_ik f_ij ≤ F_j                     (23f)
                    V's last entry is 1, and V ⪰ 0      (23g), (23h)

    Nothing bounds [τ τ], so (23b) does not hold f up, and the clocks need not meet (14a).

    The entries of v for other stations appear only in (23d), by themselves, and are left out.
    Of V, only each task's principal blocks on (f, τ, 1) and (f_ij, η, 1) appear. They form a
    chordal pattern, so (23h) can be met exactly when each block is semidefinite. The clocks are
    read from the last column, where (22g) is kept.
    """

    def __init__(self, tasks: tuple[int, ...], at_macro: bool) -> None:
        count = sum(tasks)
        self._tasks, self._at_macro = tasks, at_macro
        self._of_tasks = work, cell_work, fixed_s, weight = [cp.Parameter(count) for _ in range(4)]
        self._deadline_s, self._cpu_ghz = cp.Parameter(len(tasks)), cp.Parameter(len(tasks))
        self._capacity_ghz = cp.Parameter()
        device = _Matrices(count, 3)
        per_user: Any = sparse.block_diag([np.ones((1, k)) for k in tasks])
        f, tau, f_cell = device[0, -1], device[1, -1], cp.Constant(np.zeros(count))
        remote_s = fixed_s
        constraints = [*device.constraints, f >= 0, tau >= 0]  # (23g), (23h), (22g)
        if not at_macro:
            cell = _Matrices(count, 3)
            f_cell, eta = cell[0, -1], cell[1, -1]
            remote_s = fixed_s + cp.multiply(cell_work, eta)
            constraints += [
                *cell.constraints,
                f_cell >= 0,
                eta >= 0,
                cell[0, 1] == 1,  # (23d)
                cp.sum(f_cell) <= self._capacity_ghz,  # (23f)
            ]
        constraints += [
            per_user @ tau <= self._deadline_s,  # (23a)
            work <= device[0, 1],  # (23b)
            remote_s <= tau,  # (23c)
            per_user @ f <= self._cpu_ghz,  # (23e)
        ]
        self._clocks_ghz = f, f_cell
        self._problem = cp.Problem(cp.Minimize(weight @ device[0, 0]), constraints)

    def solve(self, demands: list[ResourceDemand], capacity_hz: float) -> list[Floats] | None:
        work = np.concatenate([user.local_cycles for user in demands]) / GIGA
        cell_cycles: list[Any] = [user.cell_cycles for user in demands]
        cell_work = 0 * work if self._at_macro else np.concatenate(cell_cycles) / GIGA
        weight = np.repeat([user.capacitance for user in demands], self._tasks) * GIGA**3 * work
        values = work, cell_work, np.concatenate([user.fixed_s for user in demands]), weight
        for parameter, value in zip(self._of_tasks, values, strict=True):
            parameter.value = value
        self._deadline_s.value = np.array([user.deadline_s for user in demands])
        self._cpu_ghz.value = np.array([user.cpu_hz for user in demands]) / GIGA
        self._capacity_ghz.value = capacity_hz / GIGA
        if not _solved(self._problem, cp.CLARABEL):
            return None
        clocks_hz = GIGA * np.maximum([clock.value for clock in self._clocks_ghz], 0)
        return np.split(clocks_hz, np.cumsum(self._tasks)[:-1], axis=1)


class _PartitionLp:
    """LP (31) for one user, in shares of each task's bits. At the macro it is (30).

    With the clocks and the power fixed, it is

        minimize    Σ_k local energy (7) + remote energy (9)
        subject to  Σ_k local time (6) ≤ T_max          (30a), (31a)
                    Σ_k remote time (8) ≤ T_max         (30b), (31b)
                    0 ≤ d′ ≤ d_ij ≤ d                   (14f)

    The two sums do not imply (14a), which adds up each task's longer part.
    """

    def __init__(self, tasks: int) -> None:
        self._shares = cp.Variable((3, tasks), nonneg=True)  # in the order of `PerBit`
        self._time_s, self._energy_j = cp.Parameter((3, tasks)), cp.Parameter((3, tasks))
        self._deadline_s = cp.Parameter()
        local, offloaded, forwarded = (self._shares[row] for row in range(3))
        spent_s = cp.multiply(self._time_s, self._shares)
        constraints = [
            local + offloaded == 1,
            forwarded <= offloaded,
            cp.sum(spent_s[0]) <= self._deadline_s,  # (30a), (31a)
            cp.sum(spent_s[1:]) <= self._deadline_s,  # (30b), (31b)
        ]
        energy = cp.sum(cp.multiply(self._energy_j, self._shares))
        self._problem = cp.Problem(cp.Minimize(energy), constraints)

    def solve(
        self, bits: Floats, time_s: PerBit, energy_j: PerBit, deadline_s: float
    ) -> Floats | None:
        self._time_s.value, self._energy_j.value = bits * time_s, bits * energy_j
        self._deadline_s.value = deadline_s
        if not _solved(self._problem, cp.HIGHS):
            return None
        shares = np.clip(np.asarray(self._shares.value)[1:], 0, 1)
        return np.asarray(np.minimum(shares, shares[0]) * bits)


class _Matrices:
    """Semidefinite matrices whose last entry is 1. `[row, column]` picks from all of them."""

    def __init__(self, count: int, size: int) -> None:
        rows, columns = np.triu_indices(size)
        self._entries, self._at = cp.Variable(count * len(rows)), np.zeros((count, size, size), int)
        places = np.arange(self._entries.size).reshape(count, -1)
        self._at[:, rows, columns] = self._at[:, columns, rows] = places
        self.constraints = [cp.PSD(self[:, :]), self[-1, -1] == 1]

    def __getitem__(self, index: tuple[Any, Any]) -> Any:
        return self._entries[self._at[:, *index]]


def _solved(problem: Any, solver: str) -> bool:
    """The infimum of (23) is not attained, so an answer flagged as inaccurate is accepted."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            problem.solve(solver=solver, warm_start=False)
        except (cp.SolverError, ValueError):  # ValueError: the solver gave no verdict
            return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
