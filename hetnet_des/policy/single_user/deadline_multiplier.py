"""The inner search of `user_problem`: the price λ of time at which tasks just fill their budget."""

import math

import numpy as np

from hetnet_des.policy.single_user.routes import (
    BLEND,
    CELL,
    LOCAL,
    MACRO,
    assign,
    copy_splits,
    total_cycles,
)
from hetnet_des.policy.single_user.structs import Record, Records
from hetnet_des.support.compiled import compiled

_EXACT = 1e-12  # relative; well inside the 1e-9 that counts as on time
_MAX_STEPS = 200


@compiled
def fit_time(
    link: Record,
    tasks: Records,
    splits: Records,
    bracket: Records,
    budget_s: float,
    clock_price: float,
) -> None:
    """Find the price λ of time at which the tasks take exactly their budget."""
    cycles = total_cycles(tasks)
    if cycles == 0:
        return
    target_s = budget_s * (1 - _EXACT)
    for task in tasks:
        # A held task cannot fall back on the device, so by itself it may have time to spare.
        is_alone = task.held and task.cycles == cycles
        if is_alone and _respond(link, tasks, splits, 0.0, clock_price)[0] <= target_s:
            return
    slow, fast = bracket[0], bracket[1]
    low, high, slow_s, fast_s, slow_j, fast_j = 0.0, math.inf, 0.0, 0.0, 0.0, 0.0
    price = link.time_price_w or 2 * link.capacitance * (cycles / budget_s) ** 3
    for _ in range(_MAX_STEPS):
        time_s, cost_j, slope = _respond(link, tasks, splits, price, clock_price)
        link.time_price_w = price
        if abs(time_s - target_s) <= _EXACT * target_s:
            return
        if time_s > target_s:
            low, slow_s, slow_j = price, time_s, cost_j
            copy_splits(splits, slow)
        else:
            high, fast_s, fast_j = price, time_s, cost_j
            copy_splits(splits, fast)
        same_routes = True
        for k in range(len(tasks)):
            same_routes = same_routes and slow[k].route == fast[k].route

        if low == 0 or high == math.inf or same_routes:
            # Newton's step between the logarithms, where time against price is nearly a line
            step = math.log(target_s / time_s) * time_s / (price * slope - 1e-300)
            price *= math.exp(min(4.0, max(-4.0, step)))
            price = price if low < price < high else math.sqrt(low * high)
        else:
            # Time jumps where a route changes: there, the two sides cost the same.
            price = (fast_j - slow_j) / (slow_s - fast_s)
        if not low * (1 + _EXACT) < price < high * (1 - _EXACT):
            break
    if low > 0 and high < math.inf:
        slow_share = (target_s - fast_s) / (slow_s - fast_s)
        nearer = slow if price - low < high - price else fast
        _blend(link.capacitance, splits, slow, fast, slow_share, nearer)


@compiled
def _blend(
    sigma: float, splits: Records, slow: Records, fast: Records, share: float, nearer: Records
) -> None:
    for k in range(len(splits)):
        split, a, b = splits[k], slow[k], fast[k]
        split.time_s = share * a.time_s + (1 - share) * b.time_s
        split.local_cycles = share * a.local_cycles + (1 - share) * b.local_cycles
        split.cell_cycles = share * a.cell_cycles + (1 - share) * b.cell_cycles
        split.macro_cycles = share * a.macro_cycles + (1 - share) * b.macro_cycles
        split.energy_j = share * (a.energy_j - _device_j(sigma, a)) + _device_j(sigma, split)
        split.energy_j += (1 - share) * (b.energy_j - _device_j(sigma, b))
        split.delay_price_w = nearer[k].delay_price_w
        split.route = a.route if a.route == b.route else BLEND


@compiled
def _device_j(sigma: float, split: Record) -> float:
    return float(sigma * split.local_cycles**3 / split.time_s**2) if split.time_s > 0 else 0.0


@compiled
def _respond(
    link: Record, tasks: Records, splits: Records, time_price: float, clock_price: float
) -> tuple[float, float, float]:
    """Let each task choose at these prices. Returns time, cost apart from time, and d time/dλ."""
    sigma = link.capacitance
    free_hz = np.cbrt(time_price / (2 * sigma))
    total_s = cost_j = slope = 0.0
    for k in range(len(tasks)):
        task = tasks[k]
        if task.cycles == 0:
            continue
        drag = clock_price / task.cycles
        best, best_hz, best_speed, best_cost = LOCAL, free_hz, 0.0, math.inf
        for route, speed, watts in (
            (LOCAL, 0.0, 0.0),
            (MACRO, task.macro_speed, task.macro_w),
            (CELL, task.cell_speed, task.cell_w),
        ):
            if route == LOCAL and task.held:
                continue
            if route != LOCAL and (speed == 0 or watts >= best_cost * speed):
                continue  # the route's energy alone is more than the best cost for a cycle
            clock_hz = _best_clock(sigma, speed, watts + time_price, drag, best_hz)
            cost = (sigma * clock_hz**3 + watts + time_price) / (speed + clock_hz) + drag * clock_hz
            if cost < best_cost:
                best, best_hz, best_speed, best_cost = route, clock_hz, speed, cost

        pace = best_speed + best_hz
        delay_price_w = time_price - 2 * sigma * best_hz**3 - drag * best_hz * pace
        delay_price_w = 0.0 if best == LOCAL else max(0.0, delay_price_w)
        assign(link, task, splits[k], best, best_hz, delay_price_w)
        total_s += splits[k].time_s
        cost_j += splits[k].energy_j + clock_price * best_hz
        if best_hz > 0:
            slope -= task.cycles / (pace**3 * (6 * sigma * best_hz + 2 * drag))
    return total_s, cost_j, slope


@compiled
def _best_clock(sigma: float, speed: float, watts: float, drag: float, guess_hz: float) -> float:
    """The root f of 2ςf³ + 3ςqf² + drag (q + f)² = watts, or zero. The left side is convex."""
    if drag * speed**2 >= watts:
        return 0.0
    clock_hz = guess_hz
    if speed > 0:
        ceiling_hz = math.sqrt(watts / (3 * sigma * speed))
        clock_hz = min(clock_hz, ceiling_hz) if clock_hz > 0 else ceiling_hz
    for _ in range(_MAX_STEPS):
        pace = speed + clock_hz
        excess = sigma * clock_hz**2 * (2 * clock_hz + 3 * speed) + drag * pace**2 - watts
        step = excess / (pace * (6 * sigma * clock_hz + 2 * drag))
        clock_hz = max(0.0, clock_hz - step)
        if abs(step) <= 1e-7 * clock_hz or abs(excess) <= 1e-15 * watts:
            break  # convergence is quadratic, so what is left is the square of this
    return clock_hz
