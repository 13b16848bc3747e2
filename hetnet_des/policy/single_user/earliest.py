"""The earliest that a user can finish, whatever the energy."""

import math

from hetnet_des.policy.single_user.routes import CELL, LOCAL, MACRO, assign, set_routes
from hetnet_des.policy.single_user.structs import Record, Records
from hetnet_des.support.compiled import compiled

_RATE_RANGE, _RATE_HALVINGS = 64.0, 11


@compiled
def finish_earliest(link: Record, tasks: Records, splits: Records) -> float:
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
        route = LOCAL if speed == 0 else CELL if speed == task.cell_speed else MACRO
        watts = task.cell_w if route == CELL else task.macro_w
        # A shorter remote path saves the device's watts, but hands it fewer cycles to keep.
        saved_w = (link.capacitance * clock_hz**2 * speed - watts) * clock_hz / (speed + clock_hz)
        assign(link, task, splits[k], route, clock_hz, saved_w if saved_w > 0 else 0.0)
        total_s += max(splits[k].time_s, link.committed_s if k == 0 else 0.0)
    return total_s


@compiled
def least_rate_bps(link: Record, tasks: Records, splits: Records, near_bps: float) -> float:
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
def _is_in_time(link: Record, tasks: Records, splits: Records, rate_bps: float) -> bool:
    set_routes(link, tasks, rate_bps)
    return bool(finish_earliest(link, tasks, splits) <= link.deadline_s)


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
