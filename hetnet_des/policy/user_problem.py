"""One user's problem, once its station, power, interference and small-cell clocks are given.

A task has w cycles. Its remote path works through q cycles a second and draws p watts, where
(q, p) is one of three routes: none, through the small cell's CPU, or to the macro's. With the
device at clock f and both sides ending together, the task takes w / (q + f) seconds at ςf³ + p
watts. Put a price λ on time, for (14a), and a price ν on clock, for (14c). Each task then picks
the route and clock that minimize

    w (ςf³ + p + λ) / (q + f) + ν f,

which is convex in f. Two nested searches follow: λ until the deadline is just met, and ν until
the clocks fit the device. Where the best route changes at the very price that meets the deadline,
the two routes are blended. While (14c) is slack the problem is convex, so the result is its exact
optimum.

The functions are compiled, and work in place on the record arrays defined here.
"""

import math
from typing import Any

import numpy as np

from hetnet_des.compiled import compiled

Record = Any
Records = Any


def _floats(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.float64) for name in names])


LINK = _floats(
    # Given
    "deadline_s",
    "committed_s",
    "cpu_hz",
    "capacitance",
    "max_power_w",
    "band_hz",
    "sinr_per_w",
    "toll_s",  # joules that others lose for each watt of this user's power
    "cell_j_per_cycle",
    "macro_hz",
    "macro_j_per_cycle",
    "backhaul_s_per_bit",
    "backhaul_j_per_bit",
    # Given, or the first guess when the power is being chosen
    "power_w",
    # Found
    "late",
    "time_s",
    "energy_j",
    "upload_s",
    "rate_value_j",  # the time price of uploading: Σ upload time × delay price
    "time_price_w",  # λ; also the first guess of the next search
)
TASK = _floats(
    # Given
    "cycles",
    "cycles_per_bit",
    "cell_hz",
    # Follows from the power: q and p of the two remote routes
    "cell_speed",
    "cell_w",
    "macro_speed",
    "macro_w",
    "held",  # set while the task must take the route in the macro's two fields
)
SPLIT = _floats(
    "route",
    "time_s",
    "energy_j",
    "local_cycles",
    "cell_cycles",
    "macro_cycles",
    "delay_price_w",  # joules saved for each second taken off the remote path
)

_LOCAL, _CELL, _MACRO, _BLEND = 0, 1, 2, 3
_EXACT = 1e-12  # relative; well inside the 1e-9 that counts as on time
_MAX_STEPS = 200
_GOLDEN, _GOLDEN_STEPS = (math.sqrt(5) - 1) / 2, 24


@compiled
def total_cycles(tasks: Records) -> float:
    total = 0.0
    for task in tasks:
        total += task.cycles
    return total


@compiled
def best_split(
    link: Record, tasks: Records, splits: Records, bracket: Records, exact: bool
) -> None:
    """The least energy at `link.power_w` or, if the deadline is out of reach, the least time.

    `bracket` (4, K) is scratch space. Unless `exact`, a blend is left as the prices found it.
    """
    rate_bps = link.band_hz * math.log1p(link.power_w * link.sinr_per_w) / math.log(2)
    _set_routes(link, tasks, rate_bps)
    earliest_s = _finish_earliest(link, tasks, splits)
    link.late = earliest_s > link.deadline_s * (1 + 1e-10)
    if earliest_s < link.deadline_s * (1 - 1e-8):
        clocks_bind = _fit_clocks(link, tasks, splits, bracket)
        if clocks_bind and exact:
            _settle_blend(link, tasks, splits, bracket)

    link.time_s = max(0.0, link.committed_s - splits[0].time_s)
    link.energy_j = link.upload_s = link.rate_value_j = 0.0
    for k in range(len(tasks)):
        split = splits[k]
        link.time_s += split.time_s
        link.energy_j += split.energy_j
        if split.cell_cycles + split.macro_cycles > 0:
            upload_s = (split.cell_cycles + split.macro_cycles) / tasks[k].cycles_per_bit / rate_bps
            link.upload_s += upload_s
            link.rate_value_j += upload_s * split.delay_price_w


@compiled
def _set_routes(link: Record, tasks: Records, rate_bps: float) -> None:
    for task in tasks:
        task.cell_speed = task.cell_w = task.macro_speed = task.macro_w = 0.0
        if rate_bps <= 0:
            continue
        bits_per_cycle = 1 / task.cycles_per_bit
        radio_s = bits_per_cycle / rate_bps
        radio_j = radio_s * link.power_w
        backhaul_s = bits_per_cycle * link.backhaul_s_per_bit
        backhaul_j = bits_per_cycle * link.backhaul_j_per_bit
        task.macro_speed = 1 / (radio_s + backhaul_s + 1 / link.macro_hz)
        task.macro_w = (radio_j + backhaul_j + link.macro_j_per_cycle) * task.macro_speed
        if task.cell_hz > 0:
            task.cell_speed = 1 / (radio_s + 1 / task.cell_hz)
            task.cell_w = (radio_j + link.cell_j_per_cycle) * task.cell_speed


@compiled
def _assign(
    link: Record, task: Record, split: Record, route: int, clock_hz: float, delay_price_w: float
) -> None:
    """Split a task so that the device, at this clock, ends together with the route."""
    speed = task.cell_speed if route == _CELL else task.macro_speed if route == _MACRO else 0.0
    watts = task.cell_w if route == _CELL else task.macro_w if route == _MACRO else 0.0
    split.route = route
    split.time_s = task.cycles / (speed + clock_hz) if task.cycles > 0 else 0.0
    split.energy_j = (link.capacitance * clock_hz**3 + watts) * split.time_s
    split.local_cycles = clock_hz * split.time_s
    split.cell_cycles = speed * split.time_s if route == _CELL else 0.0
    split.macro_cycles = speed * split.time_s if route == _MACRO else 0.0
    split.delay_price_w = delay_price_w


@compiled
def _finish_earliest(link: Record, tasks: Records, splits: Records) -> float:
    """Take the faster route and water-fill the device's clock: q + f grows as the root of w."""
    level = _water_level(tasks, link.cpu_hz)
    first_hz = max(0.0, level * math.sqrt(tasks[0].cycles) - _top_speed(tasks[0]))
    if tasks[0].cycles < link.committed_s * (_top_speed(tasks[0]) + first_hz):
        first_hz = max(0.0, tasks[0].cycles / link.committed_s - _top_speed(tasks[0]))
        level = _water_level(tasks[1:], link.cpu_hz - first_hz)

    total_s, left_hz = 0.0, link.cpu_hz
    for k in range(len(tasks)):
        task, speed = tasks[k], _top_speed(tasks[k])
        clock_hz = first_hz if k == 0 else max(0.0, level * math.sqrt(task.cycles) - speed)
        clock_hz = min(clock_hz, left_hz)  # rounding, where the route dwarfs the device
        left_hz -= clock_hz
        route = _LOCAL if speed == 0 else _CELL if speed == task.cell_speed else _MACRO
        watts = task.cell_w if route == _CELL else task.macro_w
        # A shorter remote path saves the device's watts, but hands it fewer cycles to keep.
        saved_w = (link.capacitance * clock_hz**2 * speed - watts) * clock_hz / (speed + clock_hz)
        _assign(link, task, splits[k], route, clock_hz, saved_w if saved_w > 0 else 0.0)
        total_s += max(splits[k].time_s, link.committed_s if k == 0 else 0.0)
    return total_s


@compiled
def _top_speed(task: Record) -> float:
    return float(max(task.cell_speed, task.macro_speed))


@compiled
def _water_level(tasks: Records, budget_hz: float) -> float:
    """The level at which the clocks max(0, level √w − q) add up to the budget."""
    level = math.inf
    for _ in range(len(tasks)):
        speeds, roots = budget_hz, 0.0
        for task in tasks:
            if task.cycles > 0 and level * math.sqrt(task.cycles) >= _top_speed(task):
                speeds += _top_speed(task)
                roots += math.sqrt(task.cycles)
        if roots == 0 or speeds / roots >= level:
            break
        level = speeds / roots
    return level if level < math.inf else 0.0


@compiled
def _fit_clocks(link: Record, tasks: Records, splits: Records, bracket: Records) -> bool:
    """Raise the price ν of clock from zero until (14c) holds, and return whether it had to rise.

    The search is regula falsi in the Illinois variant.
    """
    low, high, high_excess, last_side = 0.0, math.inf, 0.0, 0
    low_excess = _clock_excess(link, tasks, splits, bracket, low)
    if low_excess <= 0:
        return False
    price = 0.1 * link.time_price_w * link.deadline_s / link.cpu_hz
    for _ in range(_MAX_STEPS):
        excess = _clock_excess(link, tasks, splits, bracket, price)
        if -1e-9 <= excess <= 0:
            return True
        if excess > 0:
            high_excess /= 2 if last_side > 0 else 1
            low, low_excess, last_side = price, excess + 5e-10, 1
        else:
            low_excess /= 2 if last_side < 0 else 1
            high, high_excess, last_side = price, excess + 5e-10, -1
            bracket[2][:] = splits
        if low > high * (1 - 1e-9):
            splits[:] = bracket[2]
            return True
        if high == math.inf:
            price *= 4
        else:
            price = low + (high - low) * low_excess / (low_excess - high_excess)
    _finish_earliest(link, tasks, splits)
    return True


@compiled
def _settle_blend(link: Record, tasks: Records, splits: Records, bracket: Records) -> None:
    """With a price on clock, a blend of two optimal routes is not optimal: search its share.

    At a fixed share the blend is one more route, and the problem is convex again.
    """
    for k in range(len(tasks)):
        task, split = tasks[k], splits[k]
        if split.route != _BLEND:
            continue
        # The two ends, as the speed, the watts and the small cell's part of the speed
        cell = np.array([task.cell_speed, task.cell_w, task.cell_speed]) * (split.cell_cycles > 0)
        macro = np.array([task.macro_speed, task.macro_w, 0.0]) * (split.macro_cycles > 0)
        slow, fast = (cell, macro) if cell[0] < macro[0] else (macro, cell)
        routes = tasks[k : k + 1].copy()
        best, best_j = bracket[3], _total_energy_j(splits)
        best[:] = splits
        low, high, kept, kept_j = 0.0, 1.0, 0.0, math.inf
        for _ in range(_GOLDEN_STEPS):
            share = high - _GOLDEN * (high - low) if kept_j == math.inf else low + high - kept
            speed, watts, cell_speed = slow + share * (fast - slow)
            task.held, task.cell_speed, task.macro_speed, task.macro_w = 1.0, 0.0, speed, watts
            energy_j = math.inf
            if _finish_earliest(link, tasks, splits) < link.deadline_s * (1 - 1e-8):
                _fit_clocks(link, tasks, splits, bracket)
                energy_j = _total_energy_j(splits)
            if energy_j < best_j:
                split.cell_cycles = split.macro_cycles * cell_speed / speed
                split.macro_cycles *= 1 - cell_speed / speed
                best[:], best_j = splits, energy_j
            if energy_j < kept_j:
                share, kept, kept_j = kept if kept_j < math.inf else low, share, energy_j
            low, high = (low, share) if share > kept and kept_j < math.inf else (share, high)
        tasks[k : k + 1], splits[:] = routes, best
        return


@compiled
def _total_energy_j(splits: Records) -> float:
    total = 0.0
    for split in splits:
        total += split.energy_j
    return total


@compiled
def _clock_excess(
    link: Record, tasks: Records, splits: Records, bracket: Records, clock_price: float
) -> float:
    """Meet the deadline at this price of clock, and return the relative overrun of (14c)."""
    _fit_time(link, tasks, splits, bracket, link.deadline_s, clock_price)
    if splits[0].time_s < link.committed_s:
        _fit_time(link, tasks[:1], splits[:1], bracket, link.committed_s, clock_price)
        left_s = link.deadline_s - link.committed_s
        _fit_time(link, tasks[1:], splits[1:], bracket, left_s, clock_price)
    used_hz = 0.0
    for split in splits:
        used_hz += split.local_cycles / split.time_s if split.local_cycles > 0 else 0.0
    return float(used_hz / link.cpu_hz - 1)


@compiled
def _fit_time(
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
            low, slow_s, slow_j, side = price, time_s, cost_j, slow
        else:
            high, fast_s, fast_j, side = price, time_s, cost_j, fast
        same_routes = True
        for k in range(len(tasks)):
            side[k] = splits[k]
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
        split.route = a.route if a.route == b.route else _BLEND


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
        best, best_hz, best_speed, best_cost = _LOCAL, free_hz, 0.0, math.inf
        for route, speed, watts in (
            (_LOCAL, 0.0, 0.0),
            (_MACRO, task.macro_speed, task.macro_w),
            (_CELL, task.cell_speed, task.cell_w),
        ):
            if route == _LOCAL and task.held:
                continue
            if route != _LOCAL and (speed == 0 or watts >= best_cost * speed):
                continue  # the route's energy alone is more than the best cost for a cycle
            clock_hz = _best_clock(sigma, speed, watts + time_price, drag, best_hz)
            cost = (sigma * clock_hz**3 + watts + time_price) / (speed + clock_hz) + drag * clock_hz
            if cost < best_cost:
                best, best_hz, best_speed, best_cost = route, clock_hz, speed, cost

        pace = best_speed + best_hz
        delay_price_w = time_price - 2 * sigma * best_hz**3 - drag * best_hz * pace
        delay_price_w = 0.0 if best == _LOCAL else max(0.0, delay_price_w)
        _assign(link, task, splits[k], best, best_hz, delay_price_w)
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
