"""A second bound on one user's energy, with a price ν on clock for (14c).

The cost of a bit is concave in the price of time, so its chords lie below it. Each chord is a
route with a fixed energy and time for a bit, and on one route a task's cost is convex in its clock.
"""

import math

import numpy as np

from hetnet_des.policy.lower_bound.multiplier_search import UNBRACKETED, is_settled, next_price
from hetnet_des.policy.lower_bound.user_dual import ROUNDING, radio_prices, server_route
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.arrays import Floats
from hetnet_des.support.compiled import compiled

_CHORDS = 16
_MAX_STEPS = 30


@compiled
def least_energy_within_cpu_j(case: Struct, tasks: Structs) -> tuple[float, int]:
    """The bound, and how many tasks were priced for it. `least_energy_j` must have seen `case`."""
    routes = _radio_routes(case)
    time_price, best_j, priced = case.time_price_w, 0.0, 0
    clock_price, clock_bracket = 0.1 * time_price * case.deadline_s / case.cpu_hz, UNBRACKETED
    for _ in range(_MAX_STEPS):
        time_bracket, usage = UNBRACKETED, 1.0
        for _ in range(_MAX_STEPS):
            value_j = -(time_price * case.deadline_s + clock_price * case.cpu_hz) * (1 + ROUNDING)
            total_s = clocks_hz = 0.0
            for task in tasks:
                if task.cycles > 0:
                    drag = clock_price / task.cycles
                    cycle_j, cycle_s, clock_hz = _best_route(case, task, routes, time_price, drag)
                    value_j += task.cycles * cycle_j
                    total_s += task.cycles * cycle_s
                    clocks_hz += clock_hz
            priced += len(tasks)
            best_j, usage = max(best_j, value_j), clocks_hz / case.cpu_hz
            if best_j > case.ceiling_j:
                return math.inf, priced
            if is_settled(time_bracket, total_s / case.deadline_s, 1e-3):
                break
            time_bracket, time_price = next_price(
                time_bracket, time_price, total_s / case.deadline_s
            )
        if is_settled(clock_bracket, usage, 3e-3):
            break
        clock_bracket, clock_price = next_price(clock_bracket, clock_price, usage)
    return best_j, priced


@compiled
def _radio_routes(case: Struct) -> Floats:
    """(R, 2) Joules and seconds for a bit: the chords, cheapest first, and then full power."""
    if case.top_nats * case.bits_per_nat_s == 0:
        return np.empty((0, 2))
    routes = np.empty((_CHORDS + 1, 2))
    nats = 0.0
    price_w, bit_j = radio_prices(case, nats)
    for chord in range(_CHORDS):
        last_nats, last_w, last_j = nats, price_w, bit_j
        nats = case.top_nats * ((chord + 1) / _CHORDS) ** 2
        price_w, bit_j = radio_prices(case, nats)
        bit_s = last_j * math.expm1(nats - last_nats) / (price_w - last_w)
        routes[chord, 0], routes[chord, 1] = last_j - last_w * bit_s, bit_s
    bit_s = 1 / (case.bits_per_nat_s * nats)
    routes[_CHORDS, 0], routes[_CHORDS, 1] = bit_j - price_w * bit_s, bit_s
    return routes


@compiled
def _best_route(
    case: Struct, task: Struct, routes: Floats, time_price: float, drag: float
) -> tuple[float, float, float]:
    """The least cost of a cycle over all routes and clocks, with its time and clock."""
    best_j, clock_hz = _route_cost(case, 0.0, time_price, drag, case.cpu_hz)
    best_s, best_hz = 1 / clock_hz, clock_hz
    cell, macro = server_route(case, task, False), server_route(case, task, True)
    for (server_j, server_s), (other_j, other_s) in ((cell, macro), (macro, cell)):
        if server_s == math.inf or (other_j <= server_j and other_s < server_s):
            continue
        for index in range(len(routes)):
            route_j = task.bits_per_cycle * routes[index, 0] + server_j
            if route_j >= best_j:
                break  # a mix of this route and the device costs at least what one of them does
            speed = 1 / (task.bits_per_cycle * routes[index, 1] + server_s)
            cost_j, clock_hz = _route_cost(
                case, speed, route_j * speed + time_price, drag, clock_hz
            )
            if cost_j < best_j:
                best_j, best_s, best_hz = cost_j, 1 / (speed + clock_hz), clock_hz
    return best_j, best_s, best_hz


@compiled
def _route_cost(
    case: Struct, speed: float, watts: float, drag: float, clock_hz: float
) -> tuple[float, float]:
    """A floor under (ςf³ + watts) / (speed + f) + drag × f for f up to the CPU's, and its f.

    The floor is the lowest point of a tangent, so it holds wherever Newton's method stops.
    """
    sigma, floor_j = case.capacitance, 0.0
    for _ in range(_MAX_STEPS):
        pace = speed + clock_hz
        cost_j = (sigma * clock_hz**3 + watts) / pace + drag * clock_hz
        excess = sigma * clock_hz**2 * (2 * clock_hz + 3 * speed) + drag * pace**2 - watts
        error_j = excess / pace**2 * (clock_hz if excess > 0 else clock_hz - case.cpu_hz)
        floor_j = max(floor_j, cost_j - error_j)
        if error_j <= 1e-5 * cost_j:
            break
        clock_hz -= excess / (pace * (6 * sigma * clock_hz + 2 * drag))
        clock_hz = min(max(clock_hz, 0.0), case.cpu_hz)
    return floor_j, clock_hz
