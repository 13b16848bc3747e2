"""A second bound on one user's energy, with multipliers λ for (14a) and ν for (14c).

The radio's cost for a bit is concave in the delay price θ, so its chords lie below it. Each chord
is a route with a fixed energy and time for a bit. With a server behind it, it runs q cycles a
second at p watts. The bound is the greatest value over λ and ν of

    Σ_tasks min over routes and f of (w (ςf³ + p + λ) / (q + f) + ν f) − λ T_max − ν F_i,

for tasks of w cycles. On one route, that is convex in the device's clock f.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model.link import sinr_for
from hetnet_des.policy.lower_bound.multiplier_search import UNBRACKETED, is_settled, next_multiplier
from hetnet_des.policy.lower_bound.user_dual import ROUNDING, radio_cost, server_route
from hetnet_des.policy.single_user.structs import Struct, Structs, float_struct
from hetnet_des.support.compiled import compiled

_RADIO_ROUTE = float_struct("j_per_bit", "s_per_bit")
_CHORDS = 16

_MAX_STEPS = 30  # of each search; one that is cut short still gives a bound
_FIRST_GUESS = 0.1  # ν starts where the device's whole clock costs this share of λ × deadline
# Relative tolerances on the bound, in the searches for λ, ν and f
_TIME_TOLERANCE, _CPU_TOLERANCE, _CLOCK_TOLERANCE = 1e-3, 3e-3, 1e-5


class _Cycle(NamedTuple):
    """A task's mean cycle at one λ and ν."""

    cost_j: float
    """Its share of the Lagrangian, at least."""
    time_s: float
    clock_hz: float
    """The device's."""


@compiled
def least_energy_within_cpu_j(pair: Struct, tasks: Structs) -> tuple[float, int]:
    """The bound, and how many tasks were priced for it. `least_energy_j` must have seen `pair`."""
    routes = _radio_routes(pair)
    multiplier, best_j, priced = pair.deadline_multiplier_w, 0.0, 0
    cpu_multiplier = _FIRST_GUESS * multiplier * pair.deadline_s / pair.cpu_hz
    cpu_bracket = UNBRACKETED
    for _ in range(_MAX_STEPS):
        time_bracket, usage = UNBRACKETED, 1.0
        for _ in range(_MAX_STEPS):
            budgets_j = multiplier * pair.deadline_s + cpu_multiplier * pair.cpu_hz
            value_j = -budgets_j * (1 + ROUNDING)
            total_s = clocks_hz = 0.0
            for task in tasks:
                if task.cycles > 0:
                    cpu_weight = cpu_multiplier / task.cycles
                    cycle = _best_route(pair, task, routes, multiplier, cpu_weight)
                    value_j += task.cycles * cycle.cost_j
                    total_s += task.cycles * cycle.time_s
                    clocks_hz += cycle.clock_hz
            priced += len(tasks)
            best_j, usage = max(best_j, value_j), clocks_hz / pair.cpu_hz
            if best_j > pair.ceiling_j:
                return math.inf, priced
            if is_settled(time_bracket, total_s / pair.deadline_s, _TIME_TOLERANCE):
                break
            time_bracket, multiplier = next_multiplier(
                time_bracket, multiplier, total_s / pair.deadline_s
            )
        if is_settled(cpu_bracket, usage, _CPU_TOLERANCE):
            break
        cpu_bracket, cpu_multiplier = next_multiplier(cpu_bracket, cpu_multiplier, usage)
    return best_j, priced


@compiled
def _radio_routes(pair: Struct) -> Structs:
    """(R,) The chords, slowest first, and then full power. None if the user cannot send.

    A chord joins two points (θ, cost) of `radio_cost`. Its slope is the time of a bit, and its
    value at θ = 0 the energy. The points' efficiencies grow as squares, up to that at full power.
    """
    if pair.top_nats * pair.bits_per_nat_s == 0:
        return np.empty(0, _RADIO_ROUTE)
    routes: Structs = np.empty(_CHORDS + 1, _RADIO_ROUTE)
    nats = 0.0
    price_w, bit_j = radio_cost(pair, nats)
    for chord in range(_CHORDS):
        last_nats, last_w, last_j = nats, price_w, bit_j
        nats = pair.top_nats * ((chord + 1) / _CHORDS) ** 2
        price_w, bit_j = radio_cost(pair, nats)
        bit_s = last_j * sinr_for(nats - last_nats) / (price_w - last_w)
        routes[chord].j_per_bit, routes[chord].s_per_bit = last_j - last_w * bit_s, bit_s
    bit_s = 1 / (pair.bits_per_nat_s * nats)
    routes[_CHORDS].j_per_bit, routes[_CHORDS].s_per_bit = bit_j - price_w * bit_s, bit_s
    for route in routes:
        route.j_per_bit += pair.radio_w * route.s_per_bit
    return routes


@compiled
def _best_route(
    pair: Struct, task: Struct, routes: Structs, multiplier: float, cpu_weight: float
) -> _Cycle:
    """The cheapest cycle over all routes and clocks, at λ = `multiplier` and ν/w = `cpu_weight`."""
    best_j, clock_hz = _route_cost(pair, 0.0, multiplier, cpu_weight, pair.cpu_hz)
    best_s, best_hz = 1 / clock_hz, clock_hz
    cell, macro = server_route(pair, task, False), server_route(pair, task, True)
    for server, other in ((cell, macro), (macro, cell)):
        is_dominated = other.energy_j <= server.energy_j and other.time_s < server.time_s
        if server.time_s == math.inf or is_dominated:
            continue
        for index in range(len(routes)):
            route_j = task.bits_per_cycle * routes[index].j_per_bit + server.energy_j
            # A mix of this route and the device costs at least what one of them does.
            if route_j >= best_j and pair.radio_w == 0:
                break
            if route_j >= best_j:
                continue
            speed = 1 / (task.bits_per_cycle * routes[index].s_per_bit + server.time_s)
            cost_j, clock_hz = _route_cost(
                pair, speed, route_j * speed + multiplier, cpu_weight, clock_hz
            )
            if cost_j < best_j:
                best_j, best_s, best_hz = cost_j, 1 / (speed + clock_hz), clock_hz
    return _Cycle(best_j, best_s, best_hz)


@compiled
def _route_cost(
    pair: Struct, speed: float, watts: float, cpu_weight: float, clock_hz: float
) -> tuple[float, float]:
    """A floor under (ςf³ + p + λ) / (q + f) + (ν/w) f for f in [0, F_i], and its f.

    `speed` is q, `watts` is p + λ, `cpu_weight` is ν/w and `clock_hz` is a first guess. The floor
    is the lowest point of a tangent, so it holds wherever Newton's method stops.
    """
    capacitance, floor_j = pair.capacitance, 0.0
    for _ in range(_MAX_STEPS):
        total_speed = speed + clock_hz
        cost_j = (capacitance * clock_hz**3 + watts) / total_speed + cpu_weight * clock_hz
        excess = (
            capacitance * clock_hz**2 * (2 * clock_hz + 3 * speed)
            + cpu_weight * total_speed**2
            - watts
        )
        error_j = excess / total_speed**2 * (clock_hz if excess > 0 else clock_hz - pair.cpu_hz)
        floor_j = max(floor_j, cost_j - error_j)
        if error_j <= _CLOCK_TOLERANCE * cost_j:
            break
        clock_hz -= excess / (total_speed * (6 * capacitance * clock_hz + 2 * cpu_weight))
        clock_hz = min(max(clock_hz, 0.0), pair.cpu_hz)
    return floor_j, clock_hz
