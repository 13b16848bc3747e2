"""The earliest that a user can finish, whatever the energy."""

import math

from hetnet_des.policy.single_user.routes import (
    CELL_ROUTE,
    MACRO_ROUTE,
    NO_ROUTE,
    assign,
    set_routes,
)
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled

_RATE_RANGE = 64.0  # the least rate is sought within this factor of a known one
_RATE_HALVINGS = 11  # they narrow that range to a factor of 64^(2 / 2¹¹) = 1.004


@compiled
def finish_earliest(link: Struct, tasks: Structs, splits: Structs) -> float:
    """Minimize the completion time (12) under (14c). Fills in `splits` (K,), and returns seconds.

    Each task of w cycles takes its faster route, of speed q. The device's clocks f then minimize
    Σ w / (q + f) subject to Σ f ≤ F_i, which is water-filling: f = max(0, level √w − q). The first
    task gets no more clock than it needs to end at `committed_s`. `set_routes` must have run.
    """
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
        route = NO_ROUTE if speed == 0 else CELL_ROUTE if speed == task.cell_speed else MACRO_ROUTE
        watts = task.cell_w if route == CELL_ROUTE else task.macro_w
        # The delay price: a second off the remote path moves qf / (q + f) cycles to it. Each
        # saves ςf² on the device, and costs p / q on the route.
        saved_w = (link.capacitance * clock_hz**2 * speed - watts) * clock_hz / (speed + clock_hz)
        assign(link, task, splits[k], route, clock_hz, saved_w if saved_w > 0 else 0.0)
        total_s += max(splits[k].time_s, link.committed_s if k == 0 else 0.0)
    return total_s


@compiled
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


@compiled
def _is_in_time(link: Struct, tasks: Structs, splits: Structs, rate_bps: float) -> bool:
    set_routes(link, tasks, rate_bps)
    return bool(finish_earliest(link, tasks, splits) <= link.deadline_s)


@compiled
def _top_speed(task: Struct) -> float:
    return float(max(task.cell_speed, task.macro_speed))


@compiled
def _water_level(tasks: Structs, budget_hz: float) -> float:
    """The level at which the clocks max(0, level √w − q) add up to the budget.

    It is (budget + Σ q) / Σ √w over the tasks that get a clock. Each pass drops those that do not.
    """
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
