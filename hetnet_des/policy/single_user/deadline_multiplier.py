"""The inner search of `split`: the multiplier λ of (14a) at which tasks just fill their time.

At multipliers λ (watts) for the deadline and ν (joules per hertz) for (14c), a task of w cycles
takes the route (q, p) and the device clock f that minimize its part of the Lagrangian,

    w′ (ςf³ + p + λ) / (q + f) − pℓ + ν f,

where w′ = w + qℓ makes up for the route's delay ℓ. A price on time is a floor under λ.

The tasks' total time falls as λ rises: smoothly while their routes stay, and in a jump where one
changes.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.policy.single_user.routes import (
    BLENDED_ROUTE,
    CELL_ROUTE,
    MACRO_ROUTE,
    NO_ROUTE,
    assign,
    has_delays,
    route_of,
    total_cycles,
)
from hetnet_des.policy.single_user.scratch import (
    BEST_SIDE,
    OTHER_SIDE,
    TOO_FAST,
    TOO_SLOW,
    copy_splits,
)
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled_in_place

_EXACT = 1e-12  # relative; well inside the 1e-9 that counts as on time
_MAX_STEPS = 200  # a safeguard: both searches here end by their tolerances
_MAX_LOG_STEP = 4.0  # one step changes λ by a factor of at most e⁴
_TINY = 1e-300  # keeps a slope of zero negative, so that the step has the right sign
_CLOCK_TOLERANCE = 1e-7  # relative, on Newton's last step; the error left is its square
_ROUNDING = 1e-15  # relative; a residual this small is noise


class _Totals(NamedTuple):
    """Sums over the tasks, at one pair of multipliers."""

    time_s: float
    cost_j: float
    """Energy + ν Σ f: the Lagrangian without its term in λ."""
    slope_s_per_w: float
    """d time / dλ, while no route changes."""


class Goal(NamedTuple):
    """What some tasks are to meet."""

    budget_s: float
    time_price_w: float
    """The least λ."""
    cpu_multiplier: float
    """ν"""


@compiled_in_place
def meet_deadline(
    link: Struct, tasks: Structs, splits: Structs, scratch: Structs, goal: Goal
) -> None:
    """Find the least λ at which the (K,) tasks take no longer than the budget, which they can.

    Fills in `splits` and the link's `deadline_multiplier_w`. If the budget falls within a jump of
    the time, the splits on its two sides are blended. A blend pays the whole delay of each route
    that it uses. Where that makes it late, each side's routes are held, and the cheaper side wins.
    """
    _search(link, tasks, splits, scratch, goal)
    if not has_delays(link) or _is_punctual(tasks, splits):
        return
    copy_splits(scratch[TOO_SLOW], scratch[OTHER_SIDE])
    best_j, best_multiplier = math.inf, 0.0
    for side in (TOO_FAST, OTHER_SIDE):
        for k in range(len(tasks)):
            tasks[k].is_held, tasks[k].held_route = 1.0, scratch[side, k].route
        _search(link, tasks, splits, scratch, goal)
        time_s = cost_j = 0.0
        for split in splits:
            time_s += split.time_s
            cost_j += split.energy_j + goal.time_price_w * split.time_s
            cost_j += goal.cpu_multiplier * split.local_cycles / max(split.time_s, _TINY)
        fits = time_s <= goal.budget_s and _is_punctual(tasks, splits)
        if side == TOO_FAST or (fits and cost_j < best_j):
            best_j, best_multiplier = cost_j, link.deadline_multiplier_w
            copy_splits(splits, scratch[BEST_SIDE])
    for task in tasks:
        task.is_held = 0.0
    link.deadline_multiplier_w = best_multiplier
    copy_splits(scratch[BEST_SIDE], splits)


@compiled_in_place
def _is_punctual(tasks: Structs, splits: Structs) -> bool:
    """Whether every blended remote path, with its delays, fits into its task's time."""
    for k in range(len(tasks)):
        task, split, remote_s = tasks[k], splits[k], 0.0
        if split.route == BLENDED_ROUTE:
            if split.cell_cycles > 0:
                remote_s += task.cell_delay_s + split.cell_cycles / task.cell_speed
            if split.macro_cycles > 0:
                remote_s += task.macro_delay_s + split.macro_cycles / task.macro_speed
        if remote_s > split.time_s * (1 + _EXACT):
            return False
    return True


@compiled_in_place
def _search(link: Struct, tasks: Structs, splits: Structs, scratch: Structs, goal: Goal) -> None:
    """Newton's method in λ, within a bracket, and a blend if that closes on a jump."""
    budget_s, least_multiplier, cpu_multiplier = goal
    cycles = total_cycles(tasks)
    if cycles == 0:
        return
    target_s = budget_s * (1 - _EXACT)
    # At λ = 0 only a task that must offload ends at all, since it cannot slow down at will.
    all_offload = True
    for task in tasks:
        all_offload &= task.cycles == 0 or (task.is_held > 0 and task.held_route != NO_ROUTE)
    if least_multiplier > 0 or all_offload:
        link.deadline_multiplier_w = least_multiplier
        totals = _minimize_lagrangian(link, tasks, splits, least_multiplier, cpu_multiplier)
        if totals.time_s <= target_s:
            return
    slow, fast = scratch[TOO_SLOW], scratch[TOO_FAST]
    low, high, slow_s, fast_s, slow_j, fast_j = 0.0, math.inf, 0.0, 0.0, 0.0, 0.0
    # Without an earlier λ, start from that of a job that stays on the device: 2ςf³.
    multiplier = link.deadline_multiplier_w or 2 * link.capacitance * (cycles / budget_s) ** 3
    for _ in range(_MAX_STEPS):
        totals = _minimize_lagrangian(link, tasks, splits, multiplier, cpu_multiplier)
        time_s = totals.time_s
        link.deadline_multiplier_w = multiplier
        if abs(time_s - target_s) <= _EXACT * target_s:
            return
        if time_s > target_s:
            low, slow_s, slow_j = multiplier, time_s, totals.cost_j
            copy_splits(splits, slow)
        else:
            high, fast_s, fast_j = multiplier, time_s, totals.cost_j
            copy_splits(splits, fast)
        same_routes = True
        for k in range(len(tasks)):
            same_routes = same_routes and slow[k].route == fast[k].route

        if low == 0 or high == math.inf or same_routes:
            # Newton's step between the logarithms, where time against λ is nearly a line
            step = (
                math.log(target_s / time_s) * time_s / (multiplier * totals.slope_s_per_w - _TINY)
            )
            multiplier *= math.exp(min(_MAX_LOG_STEP, max(-_MAX_LOG_STEP, step)))
            multiplier = multiplier if low < multiplier < high else math.sqrt(low * high)
        else:
            # Time jumps where a route changes: there, the two sides cost the same.
            multiplier = (fast_j - slow_j) / (slow_s - fast_s)
        if not low * (1 + _EXACT) < multiplier < high * (1 - _EXACT):
            break
    if low > 0 and high < math.inf:
        slow_share = (target_s - fast_s) / (slow_s - fast_s)
        nearer = slow if multiplier - low < high - multiplier else fast
        _blend(link.capacitance, splits, slow, fast, slow_share, nearer)


@compiled_in_place
def _blend(
    capacitance: float, splits: Structs, slow: Structs, fast: Structs, share: float, nearer: Structs
) -> None:
    """Set `splits` to `share` of `slow` and the rest of `fast`, in time, cycles and remote energy.

    The device's energy is not linear in those, and is worked out afresh. The delay prices are
    taken from `nearer`, the side whose λ is closer to the jump.
    """
    for k in range(len(splits)):
        split, a, b = splits[k], slow[k], fast[k]
        split.time_s = share * a.time_s + (1 - share) * b.time_s
        split.local_cycles = share * a.local_cycles + (1 - share) * b.local_cycles
        split.cell_cycles = share * a.cell_cycles + (1 - share) * b.cell_cycles
        split.macro_cycles = share * a.macro_cycles + (1 - share) * b.macro_cycles
        split.energy_j = share * (a.energy_j - _device_j(capacitance, a)) + _device_j(
            capacitance, split
        )
        split.energy_j += (1 - share) * (b.energy_j - _device_j(capacitance, b))
        split.delay_price_w = nearer[k].delay_price_w
        split.route = a.route if a.route == b.route else BLENDED_ROUTE


@compiled_in_place
def _device_j(capacitance: float, split: Struct) -> float:
    """(7) with the clock that just fills the task's time: ς cycles³ / time²."""
    return float(capacitance * split.local_cycles**3 / split.time_s**2) if split.time_s > 0 else 0.0


@compiled_in_place
def _minimize_lagrangian(
    link: Struct, tasks: Structs, splits: Structs, multiplier: float, cpu_multiplier: float
) -> _Totals:
    """Give each task its best route and clock at λ = `multiplier` and ν = `cpu_multiplier`.

    λ is shared between a task's local and remote part. The remote part's share is the delay price,

        θ = λ − 2ςf³ − (ν/w′) f (q + f),

    and a task with f > 0 adds −w′ / ((q + f)³ (6ςf + 2ν/w′)) to the slope of time against λ.
    """
    capacitance = link.capacitance
    local_only_hz = np.cbrt(multiplier / (2 * capacitance))
    top_hz = link.cpu_hz if link.cpu_limit_each else math.inf
    total_s = cost_j = slope = 0.0
    for k in range(len(tasks)):
        task = tasks[k]
        if task.cycles == 0:
            continue
        best, best_hz, best_cost = NO_ROUTE, local_only_hz, math.inf
        for route in (NO_ROUTE, MACRO_ROUTE, CELL_ROUTE):
            speed, watts, delay_s = route_of(task, route)
            if task.is_held and route != task.held_route:
                continue
            if route != NO_ROUTE and (speed == 0 or watts * task.cycles >= best_cost * speed):
                continue  # the route's energy alone is more than the best cost for a cycle
            work = task.cycles + speed * delay_s
            cpu_weight = cpu_multiplier / work
            clock_hz = _best_clock(capacitance, speed, watts + multiplier, cpu_weight, best_hz)
            clock_hz = min(clock_hz, top_hz)
            cost = work * (capacitance * clock_hz**3 + watts + multiplier) / (speed + clock_hz)
            cost += cpu_multiplier * clock_hz - watts * delay_s
            if cost < best_cost and clock_hz * delay_s < task.cycles:
                best, best_hz, best_cost = route, clock_hz, cost

        best_speed, watts, delay_s = route_of(task, best)
        work = task.cycles + best_speed * delay_s
        cpu_weight = cpu_multiplier / work
        total_speed = best_speed + best_hz
        delay_price_w = (
            multiplier - 2 * capacitance * best_hz**3 - cpu_weight * best_hz * total_speed
        )
        if best_hz == top_hz:  # a cycle then costs the same on both sides only at this θ
            delay_price_w = best_speed * (capacitance * best_hz**3 + multiplier) - watts * best_hz
            delay_price_w /= total_speed
        delay_price_w = 0.0 if best == NO_ROUTE else max(0.0, delay_price_w)
        assign(link, task, splits[k], best, best_hz, delay_price_w)
        total_s += splits[k].time_s
        cost_j += splits[k].energy_j + cpu_multiplier * best_hz
        if 0 < best_hz < top_hz:
            slope -= work / (total_speed**3 * (6 * capacitance * best_hz + 2 * cpu_weight))
    return _Totals(total_s, cost_j, slope)


@compiled_in_place
def _best_clock(
    capacitance: float, speed: float, watts: float, cpu_weight: float, guess_hz: float
) -> float:
    """The clock f, in Hz, at which a task's Lagrangian is least on a route of speed q.

    With `watts` = p + λ and `cpu_weight` = ν/w′, it is the root of

        2ςf³ + 3ςqf² + (ν/w′) (q + f)² = p + λ,

    or zero if there is none. The left side is convex and rises, so Newton's method converges.
    """
    if cpu_weight * speed**2 >= watts:
        return 0.0
    clock_hz = guess_hz
    if speed > 0:
        ceiling_hz = math.sqrt(watts / (3 * capacitance * speed))
        clock_hz = min(clock_hz, ceiling_hz) if clock_hz > 0 else ceiling_hz
    for _ in range(_MAX_STEPS):
        total_speed = speed + clock_hz
        excess = (
            capacitance * clock_hz**2 * (2 * clock_hz + 3 * speed)
            + cpu_weight * total_speed**2
            - watts
        )
        step = excess / (total_speed * (6 * capacitance * clock_hz + 2 * cpu_weight))
        clock_hz = max(0.0, clock_hz - step)
        if abs(step) <= _CLOCK_TOLERANCE * clock_hz or abs(excess) <= _ROUNDING * watts:
            break
    return clock_hz
