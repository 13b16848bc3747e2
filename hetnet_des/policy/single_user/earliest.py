"""The earliest that a user can finish, whatever the energy."""

import math

from hetnet_des.policy.single_user.routes import (
    CELL_ROUTE,
    MACRO_ROUTE,
    NO_ROUTE,
    assign,
    has_delays,
    route_of,
    set_routes,
)
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled_in_place

_MAX_ROUNDS = 4  # of choosing clocks and routes; each can only bring the finish forward
_RATE_RANGE = 64.0  # the least rate is sought within this factor of a known one
_RATE_HALVINGS = 11  # they narrow that range to a factor of 64^(2 / 2¹¹) = 1.004


@compiled_in_place
def finish_earliest(link: Struct, tasks: Structs, splits: Structs) -> float:
    """Minimize the completion time (12) under (14c). Fills in `splits` (K,), and returns seconds.

    Each task of w cycles takes its faster route, of speed q and delay ℓ. With w′ = w + qℓ, the
    device's clocks f then minimize Σ w′ / (q + f) subject to Σ f ≤ F_i, which is water-filling:
    f = max(0, level √w′ − q). The first task gets no more clock than it needs to end at
    `committed_s`. `set_routes` must have run.

    Without delays this is exact. With them the faster route depends on the clock, so the two are
    chosen in turn, from both ends: all on routes, and all on the device.
    """
    time_s = _alternate(link, tasks, splits, 0.0)
    if not has_delays(link):
        return time_s
    local_s = _alternate(link, tasks, splits, math.inf)
    return local_s if local_s <= time_s else _alternate(link, tasks, splits, 0.0)


@compiled_in_place
def _alternate(link: Struct, tasks: Structs, splits: Structs, first_hz: float) -> float:
    """Choose routes as if every clock were `first_hz`, then clocks and routes in turn."""
    for k in range(len(tasks)):
        splits[k].route = _faster_route(tasks[k], first_hz)
    for _ in range(_MAX_ROUNDS):
        _divide_clock(link, tasks, splits)
        is_settled = True
        for k in range(len(tasks) if has_delays(link) else 0):
            route = _faster_route(tasks[k], tasks[k].fastest_hz)
            is_settled, splits[k].route = is_settled and route == splits[k].route, route
        if is_settled:
            break

    total_s = 0.0
    for k in range(len(tasks)):
        clock_hz, (speed, watts, _) = tasks[k].fastest_hz, route_of(tasks[k], splits[k].route)
        # The delay price: a second off the remote path moves qf / (q + f) cycles to it. Each
        # saves ςf² on the device, and costs p / q on the route.
        saved_w = (link.capacitance * clock_hz**2 * speed - watts) * clock_hz / (speed + clock_hz)
        assign(
            link, tasks[k], splits[k], splits[k].route, clock_hz, saved_w if saved_w > 0 else 0.0
        )
        total_s += max(splits[k].time_s, link.committed_s if k == 0 else 0.0)
    return total_s


@compiled_in_place
def _faster_route(task: Struct, clock_hz: float) -> float:
    """The route on which the task ends soonest, beside a device at this clock."""
    if task.cycles == 0 or clock_hz == math.inf:
        return NO_ROUTE
    best, best_s = NO_ROUTE, task.cycles / clock_hz
    for route in (CELL_ROUTE, MACRO_ROUTE):
        speed, _, delay_s = route_of(task, route)
        time_s = (task.cycles + speed * delay_s) / (speed + clock_hz)
        if time_s < best_s:
            best, best_s = route, time_s
    return best


@compiled_in_place
def _divide_clock(link: Struct, tasks: Structs, splits: Structs) -> None:
    """Set each task's `fastest_hz` by water-filling, for the routes that the splits have.

    Under `cpu_limit: each` there is nothing to divide.
    """
    if link.cpu_limit_each:
        for k in range(len(tasks)):
            work, speed = _work_and_speed(tasks[k], splits[k])
            needed_hz = work / link.committed_s - speed if k == 0 and work > 0 else math.inf
            tasks[k].fastest_hz = max(0.0, min(link.cpu_hz, needed_hz)) if work > 0 else 0.0
        return
    level, left_hz = _water_level(tasks, splits, link.cpu_hz), link.cpu_hz
    for k in range(len(tasks)):
        work, speed = _work_and_speed(tasks[k], splits[k])
        clock_hz = max(0.0, level * math.sqrt(work) - speed)
        if k == 0 and work < link.committed_s * (speed + clock_hz):
            clock_hz = max(0.0, work / link.committed_s - speed)
            level = _water_level(tasks[1:], splits[1:], link.cpu_hz - clock_hz)
        tasks[k].fastest_hz = min(clock_hz, left_hz)  # rounding, where the route dwarfs the device
        left_hz -= tasks[k].fastest_hz


@compiled_in_place
def least_rate_bps(link: Struct, tasks: Structs, splits: Structs, near_bps: float) -> float:
    """The rate that just meets the deadline, at most 0.4% over, if it is within 64 times this one.

    It is zero below that range, and infinite above. The routes and `splits` are overwritten.
    """
    low, high = near_bps / _RATE_RANGE, near_bps * _RATE_RANGE
    if _is_in_time(link, tasks, splits, low):
        return 0.0
    if not _is_in_time(link, tasks, splits, high):
        return math.inf
    for _ in range(_RATE_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _is_in_time(link, tasks, splits, middle) else (middle, high)
    return high


@compiled_in_place
def _is_in_time(link: Struct, tasks: Structs, splits: Structs, rate_bps: float) -> bool:
    set_routes(link, tasks, rate_bps)
    return bool(finish_earliest(link, tasks, splits) <= link.deadline_s)


@compiled_in_place
def _work_and_speed(task: Struct, split: Struct) -> tuple[float, float]:
    """w′ and q."""
    speed, _, delay_s = route_of(task, split.route)
    return task.cycles + speed * delay_s, speed


@compiled_in_place
def _water_level(tasks: Structs, splits: Structs, budget_hz: float) -> float:
    """The level at which the clocks max(0, level √w′ − q) add up to the budget.

    It is (budget + Σ q) / Σ √w′ over the tasks that get a clock. Each pass drops those that do not.
    """
    level = math.inf
    for _ in range(len(tasks)):
        speeds, roots = budget_hz, 0.0
        for k in range(len(tasks)):
            work, speed = _work_and_speed(tasks[k], splits[k])
            if work > 0 and level * math.sqrt(work) >= speed:
                speeds += speed
                roots += math.sqrt(work)
        if roots == 0 or speeds / roots >= level:
            break
        level = speeds / roots
    return level if level < math.inf else 0.0
