"""Problems (21) and (28) in cvxpy, written from the paper and sharing no code with the solver.

Work is in gigacycles and clocks are in gigahertz, because solvers fail on hertz.
"""

import warnings

import cvxpy as cp
import numpy as np

import hetnet_des as hd

G = 1e9


def best_clocks_j(snapshot, plan):
    """(21): the least device CPU energy of the users on time, at the plan's splits and rates.

    Returns that, and what the plan itself spends on the same.
    """
    evaluation = hd.evaluate(snapshot, plan)
    objective, planned_j, constraints = 0, 0, []
    used = {cell: [] for cell in range(1, snapshot.station_count)}
    for user, station in enumerate(plan.station):
        per_bit, sent = snapshot.cycles_per_bit[user], plan.offloaded_bits[user]
        if not evaluation.feasible[user]:
            used.get(station, []).append(plan.small_cell_hz[user].sum() / G)
            continue
        to_macro = sent if station == 0 else plan.forwarded_bits[user]
        local = (snapshot.bits[user] - sent) * per_bit / G
        cell = (sent - to_macro) * per_bit / G
        remote_s = sent / max(evaluation.rate_bps[user], 1e-300)
        remote_s += to_macro * (
            1 / snapshot.backhaul_bps[station] + per_bit / snapshot.server_hz[0]
        )
        tau = cp.Variable(len(sent), nonneg=True)
        if cell.any():
            clock = cp.Variable(np.count_nonzero(cell))
            used[station].append(cp.sum(clock))
            wait_s = cp.multiply(cell[cell > 0], cp.inv_pos(clock))
            constraints.append(remote_s[cell > 0] + wait_s <= tau[cell > 0])
        constraints += [remote_s <= tau, cp.sum(tau) <= snapshot.deadline_s[user]]
        if local.any():
            clock = cp.multiply(local[local > 0], cp.inv_pos(tau[local > 0]))
            constraints.append(cp.sum(clock) <= snapshot.cpu_hz[user] / G)
            weight = snapshot.capacitance[user] * G**3 * local
            objective += weight[local > 0] @ cp.square(clock)
            planned_j += weight @ (plan.local_hz[user] / G) ** 2
    constraints += [
        cp.Constant(0) + sum(clocks) <= snapshot.server_hz[cell] / G * (1 + 1e-8)
        for cell, clocks in used.items()
    ]
    return _minimum(objective, constraints, cp.CLARABEL), planned_j


def best_split_j(snapshot, plan, user):
    """(28) for one user, with the true (14a): the least energy at the plan's clocks and power."""
    rate = hd.evaluate(snapshot, plan).rate_bps[user]
    station, bits, cycles = plan.station[user], snapshot.bits[user], snapshot.cycles[user]
    local, cell, macro = (cp.Variable(len(bits), nonneg=True) for _ in range(3))
    constraints = [local + cell + macro == 1]

    def time_s(amount, speed, share):
        speed = np.broadcast_to(speed, bits.shape)
        constraints.append(cp.multiply((speed == 0) & (amount > 0), share) == 0)
        return cp.multiply(amount / np.where(speed == 0, np.inf, speed), share)

    air_s = time_s(bits, rate, cell + macro)
    wire_s = time_s(bits, snapshot.backhaul_bps[station], macro)
    cell_s = time_s(cycles, plan.small_cell_hz[user] * (station != 0), cell)
    remote_s = air_s + cell_s + wire_s + time_s(cycles, snapshot.server_hz[0], macro)
    task_s = cp.maximum(time_s(cycles, plan.local_hz[user], local), remote_s)
    constraints.append(cp.sum(task_s) <= snapshot.deadline_s[user])
    energy_j = (
        (snapshot.capacitance[user] * cycles * plan.local_hz[user] ** 2) @ local
        + plan.power_w[user] * cp.sum(air_s)
        + snapshot.joules_per_cycle[station] * cycles @ cell
        + snapshot.backhaul_w[station] * cp.sum(wire_s)
        + snapshot.joules_per_cycle[0] * cycles @ macro
    )
    return _minimum(energy_j, constraints, cp.HIGHS)


def _minimum(objective, constraints, solver):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        problem.solve(solver=solver)
    assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return problem.value
