"""A lower bound on one user's energy, for a job that is a graph or has whole tasks or results.

Of the precedence it keeps only this. The device's CPU is busy for at most T_max, and so is its
uplink. While a task runs that all others come before or after, neither can work for another task.
With multipliers λ and θ for those two sums, each cycle is done where it costs less, if it may
choose, and the bound is the greatest

    Σ_tasks w × min(local, remote) − (λ + θ) T_max,   for tasks of w cycles.

A second on the device costs λ, and a second of upload θ. For a task that runs alone, a second at
the server or on the downlink costs θ too. If it is also whole, every second costs λ + θ.
"""

import math

import numpy as np

from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.lower_bound.user_dual import (
    ROUNDING,
    cheapest_bit,
    local_cycle,
    server_route,
)
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.arrays import Bools
from hetnet_des.support.compiled import compiled_in_place

_MAX_STEPS = 200  # a search that is cut short still gives a bound
_TOLERANCE = 1e-4  # relative, on the bound
_REACH = 10  # the multipliers are sought up to this many times ceiling / deadline
_LONGEST = 1e6  # in deadlines: a stage that would never end counts as busy for this long


def runs_alone(snapshot: Snapshot) -> Bools:
    """(N, K) The tasks that come before or after every other task with work, directly or not."""
    graphs, (user_count, task_count) = snapshot.task_graphs, snapshot.bits.shape
    users, is_listed = np.arange(user_count), np.arange(task_count) < snapshot.task_count[:, None]
    follows = graphs.after & is_listed[:, :, None] & is_listed[:, None, :]
    for task in graphs.listed_order.T:
        follows[users, task] |= (follows[users, task][:, :, None] & follows).any(axis=1)
    is_ordered = follows | follows.transpose(0, 2, 1) | np.eye(task_count, dtype=bool)
    return np.asarray((is_ordered | (snapshot.bits == 0)[:, None, :]).all(axis=2))


@compiled_in_place
def least_graph_energy_j(pair: Struct, tasks: Structs) -> float:
    """The bound for these (K,) tasks. It is infinite if it passes the pair's ceiling.

    The function is concave and has kinks, so it is maximized by the ellipsoid method. The ellipse
    holds the best multipliers, and each step keeps the half of it that lies uphill.
    """
    pair.clocks_hz = pair.cell_share = best_j = 0.0
    if pair.deadline_s == 0:
        for task in tasks:
            best_j += math.inf if task.cycles > 0 else 0.0
        return best_j
    unit_w = _REACH * pair.ceiling_j / pair.deadline_s
    cpu, air, cpu_cpu, cpu_air, air_air = 0.5, 0.5, 0.5, 0.0, 0.5  # its centre and shape, in units
    for _ in range(_MAX_STEPS if unit_w > 0 else 0):
        cpu_slope_j, air_slope_j = 1.0 * (cpu <= 0), 1.0 * (air <= 0)
        is_inside = cpu > 0 and air > 0
        if is_inside:
            value_j, cpu_s, air_s = _lagrangian(pair, tasks, cpu * unit_w, air * unit_w)
            best_j = max(best_j, value_j)
            cpu_slope_j = unit_w * (min(cpu_s, _LONGEST * pair.deadline_s) - pair.deadline_s)
            air_slope_j = unit_w * (min(air_s, _LONGEST * pair.deadline_s) - pair.deadline_s)
        cpu_step = cpu_cpu * cpu_slope_j + cpu_air * air_slope_j
        air_step = cpu_air * cpu_slope_j + air_air * air_slope_j
        to_gain_j = math.sqrt(max(cpu_step * cpu_slope_j + air_step * air_slope_j, 0.0))
        if best_j > pair.ceiling_j:
            return math.inf
        if not to_gain_j > _TOLERANCE * best_j * is_inside:
            break
        cpu_step, air_step = cpu_step / to_gain_j, air_step / to_gain_j
        cpu, air = cpu + cpu_step / 3, air + air_step / 3
        cpu_cpu = 4 / 3 * (cpu_cpu - 2 / 3 * cpu_step * cpu_step)
        cpu_air = 4 / 3 * (cpu_air - 2 / 3 * cpu_step * air_step)
        air_air = 4 / 3 * (air_air - 2 / 3 * air_step * air_step)
    return best_j


@compiled_in_place
def _lagrangian(
    pair: Struct, tasks: Structs, cpu_w: float, air_w: float
) -> tuple[float, float, float]:
    """Its value at λ = `cpu_w` and θ = `air_w`, and the two sums of time in seconds."""
    both_w = cpu_w + air_w
    own = local_cycle(pair, cpu_w), cheapest_bit(pair, air_w), air_w
    blocking = local_cycle(pair, both_w), cheapest_bit(pair, both_w), both_w
    value_j, cpu_s, air_s = -both_w * pair.deadline_s * (1 + ROUNDING), 0.0, 0.0
    for task in tasks:
        if task.cycles == 0:
            continue
        blocks = task.runs_alone * task.is_whole
        (local_j, clock_hz), (_, bit_j, bit_s), delay_w = blocking if blocks else own
        remote_j = remote_s = math.inf
        download_s = task.result_bits_per_cycle * pair.downlink_s_per_bit
        for forwarded in range(2 if pair.bits_per_nat_s * pair.top_nats > 0 else 0):
            server = server_route(pair, task, forwarded > 0)
            later_s = server.time_s + download_s if task.runs_alone else 0.0
            cost_j = task.bits_per_cycle * bit_j + server.energy_j + pair.receive_w * download_s
            if cost_j + delay_w * later_s < remote_j:
                remote_j = cost_j + delay_w * later_s
                remote_s = task.bits_per_cycle * bit_s + later_s
        share = 1.0 * (remote_j < local_j) if math.isnan(task.fixed_share) else task.fixed_share
        if share < 1:
            kept = (1 - share) * task.cycles
            value_j, cpu_s = value_j + kept * local_j, cpu_s + kept / clock_hz
            air_s += kept / clock_hz if blocks else 0.0
        if share > 0:
            sent = share * task.cycles
            value_j, air_s = value_j + sent * remote_j, air_s + sent * remote_s
            cpu_s += sent * remote_s if blocks else 0.0
    return value_j, cpu_s, air_s
