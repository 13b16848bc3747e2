"""Line 4 of Algorithm 3 as printed: SDP (18) at the last iterate, then rounding."""

from dataclasses import replace

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.link import nats_at, rate_at
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.policy.juaco.association.relaxation import AssociationProblem, solve_lp
from hetnet_des.policy.juaco.association.rounding import round_association
from hetnet_des.policy.juaco_printed.programs import association_sdp
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.linear import dot

_SLACK = 1e-6  # (27) makes the deadline tight, and solvers' rounding must not make it infeasible
_HOPELESS = 1e6  # a pair that takes this many deadlines can have no weight, and upsets the solver


def associate(snapshot: Snapshot, plan: Plan, cell_hz: Floats, load: Floats) -> Ints:
    """Each user's new station. `cell_hz` (N, S, K) is f_ij, and `load` (S,) the last loads.

    A user that can meet (16a) nowhere keeps its station, and all do if (18) has no solution.
    """
    problem = _problem(snapshot, plan, cell_hz, load)
    may_move = (
        (snapshot.pinned_station == NO_STATION) & ~snapshot.idle & problem.allowed.any(axis=1)
    )
    free = [user for user in np.flatnonzero(may_move).tolist() if _has_solution(problem, user)]
    station = plan.station.copy()
    if not free:
        return station
    demand_hz = np.delete(problem.demand_hz[np.arange(len(station)), station], free)
    held_hz = np.bincount(np.delete(station, free), demand_hz, snapshot.station_count)
    problem = _of_users(problem, free, np.maximum(problem.capacity_hz - held_hz, 0))
    fractions = association_sdp(problem)
    if fractions is not None:
        station[free] = round_association(fractions, problem.demand_hz)
    return station


def _problem(snapshot: Snapshot, plan: Plan, cell_hz: Floats, load: Floats) -> AssociationProblem:
    """Problem (16): (6) to (13) for each user at each station, at the plan's powers and splits.

    The rates (3) and (5) depend on the association that is being chosen, and the paper does not say
    how that is resolved. Here they take the last loads, and the other users' last interference.
    """
    cross_gain = equations.interfering_gain(snapshot, plan.station)
    floor_w, power_w = equations.noise_floor_w(snapshot), plan.power_w[:, None]
    heard_w = np.maximum(floor_w + dot(plan.power_w, cross_gain) - power_w * cross_gain, floor_w)
    signal_w = power_w * snapshot.gain / snapshot.fade_margin[:, None]
    band_hz = snapshot.bandwidth_hz / np.maximum(load, 1)
    rate_bps = rate_at(band_hz, nats_at(signal_w / heard_w, np.inf))

    times, energies = [], []
    for station in range(snapshot.station_count):
        there = replace(
            plan,
            station=np.full(snapshot.user_count, station),
            forwarded_bits=plan.forwarded_bits * (station != MACRO),
            small_cell_hz=cell_hz[:, station],
        )
        times.append(equations.remote_time(snapshot, there, rate_bps[:, station]).total)
        remote_j = equations.remote_energy(snapshot, there, rate_bps[:, station]).total
        energies.append(equations.total_energy(equations.local_energy(snapshot, plan), remote_j))
    remote_s = np.stack(times, axis=1)
    local_s = np.broadcast_to(equations.local_time(snapshot, plan)[:, None], remote_s.shape)
    usable = np.maximum(local_s, remote_s).sum(axis=2) <= _HOPELESS * snapshot.deadline_s[:, None]
    usable &= ~snapshot.down
    return AssociationProblem(
        energy_j=np.where(usable, np.stack(energies, axis=1), np.inf),
        local_s=np.where(usable[..., None], local_s, 0),
        remote_s=np.where(usable[..., None], remote_s, 0),
        deadline_s=snapshot.deadline_s * (1 + _SLACK),
        demand_hz=cell_hz.sum(axis=2),
        capacity_hz=snapshot.server_hz * (1 + _SLACK),
    )


def _has_solution(problem: AssociationProblem, user: int) -> bool:
    """Whether the user alone can meet (16a) and (14d), at one station or a mixture of them."""
    time_s = np.maximum(problem.local_s[user], problem.remote_s[user]).sum(axis=1)
    fits = (time_s <= problem.deadline_s[user]) & (problem.demand_hz[user] <= problem.capacity_hz)
    if (fits & problem.allowed[user]).any():
        return True
    return solve_lp(_of_users(problem, [user], problem.capacity_hz)) is not None


def _of_users(
    problem: AssociationProblem, users: list[int], capacity_hz: Floats
) -> AssociationProblem:
    """The problem for these users only, with this (S,) CPU left for them."""
    rows = {name: values[users] for name, values in vars(problem).items() if name != "capacity_hz"}
    return AssociationProblem(**rows, capacity_hz=capacity_hz)
