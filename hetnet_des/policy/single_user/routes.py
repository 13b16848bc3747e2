"""A task's routes: none, through the small cell's CPU, or to the macro's."""

from hetnet_des.policy.single_user.structs import Record, Records
from hetnet_des.support.compiled import compiled

LOCAL, CELL, MACRO, BLEND = 0.0, 1.0, 2.0, 3.0


@compiled
def total_cycles(tasks: Records) -> float:
    total = 0.0
    for task in tasks:
        total += task.cycles
    return total


@compiled
def set_routes(link: Record, tasks: Records, rate_bps: float) -> None:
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
def assign(
    link: Record, task: Record, split: Record, route: float, clock_hz: float, delay_price_w: float
) -> None:
    """Split a task so that the device, at this clock, ends together with the route."""
    speed = task.cell_speed if route == CELL else task.macro_speed if route == MACRO else 0.0
    watts = task.cell_w if route == CELL else task.macro_w if route == MACRO else 0.0
    split.route = route
    split.time_s = task.cycles / (speed + clock_hz) if task.cycles > 0 else 0.0
    split.energy_j = (link.capacitance * clock_hz**3 + watts) * split.time_s
    split.local_cycles = clock_hz * split.time_s
    split.cell_cycles = speed * split.time_s if route == CELL else 0.0
    split.macro_cycles = speed * split.time_s if route == MACRO else 0.0
    split.delay_price_w = delay_price_w


@compiled
def copy_splits(source: Records, target: Records) -> None:
    """`target[:] = source`, which takes seconds longer to compile."""
    for k in range(len(source)):
        target[k] = source[k]
