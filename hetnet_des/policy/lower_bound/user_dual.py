"""A lower bound on one user's energy at one station and load, from a price λ on time.

Each task may use a power of its own, the whole device and the whole small cell. With a price θ on
the time of its remote path, a remote cycle costs at least m(θ), and a local one at least
min (ςf³ + λ − θ) / f. Where m(θ) is the smaller of the two, no cycle of the task costs less.
"""

import math

import numpy as np

from hetnet_des.policy.lower_bound.multiplier_search import UNBRACKETED, is_settled, next_price
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled

CASE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "deadline_s",
            "committed_s",
            "cpu_hz",
            "capacitance",
            "bits_per_nat_s",  # the band share over ln 2
            "top_nats",  # the spectral efficiency at full power, without co-channel interference
            "w_per_snr",  # what the power for an SNR of 1 counts for
            "cell_s_per_cycle",
            "cell_j_per_cycle",
            "macro_s_per_cycle",
            "macro_j_per_cycle",
            "backhaul_s_per_bit",
            "backhaul_j_per_bit",
            "ceiling_j",  # no plan that meets the deadline costs more
            # Found
            "time_price_w",
            "clocks_hz",
        )
    ]
)
WORK = np.dtype([("cycles", np.float64), ("bits_per_cycle", np.float64)])

ROUNDING = 1e-12  # of the terms that cancel in a dual value
_MAX_STEPS = 80


@compiled
def least_energy_j(case: Struct, tasks: Structs) -> float:
    """The bound, which is infinite if the deadline is out of reach."""
    case.clocks_hz = 0.0
    earliest_s = cycles = 0.0
    for k in range(len(tasks)):
        task = tasks[k]
        task_s = task.cycles / (case.cpu_hz + _top_speed(case, task)) if task.cycles > 0 else 0.0
        earliest_s += max(task_s, case.committed_s if k == 0 else 0.0)
        cycles += task.cycles
    if earliest_s > case.deadline_s:
        return math.inf
    if cycles == 0:
        return 0.0
    first_price = math.inf
    if case.committed_s > 0:
        first_price = _best_price(case, tasks[:1], case.committed_s, 0.0, math.inf)[1]
    value_j, case.time_price_w = _best_price(
        case, tasks, case.deadline_s, case.committed_s, first_price
    )
    return value_j


@compiled
def radio_prices(case: Struct, nats: float) -> tuple[float, float]:
    """The price θ of time at which this efficiency is best, and what a bit then costs in all."""
    grown = math.expm1(nats)
    series = nats**2 * (1 / 2 + nats / 3 + nats**2 / 8)
    price_w = case.w_per_snr * (series if nats < 1e-4 else nats * (grown + 1) - grown)
    return price_w, case.w_per_snr * (grown + 1) / case.bits_per_nat_s


@compiled
def server_route(case: Struct, task: Struct, forwarded: bool) -> tuple[float, float]:
    """Joules and seconds for a cycle, from the station onwards."""
    if not forwarded:
        return case.cell_j_per_cycle, case.cell_s_per_cycle
    return (
        case.macro_j_per_cycle + task.bits_per_cycle * case.backhaul_j_per_bit,
        case.macro_s_per_cycle + task.bits_per_cycle * case.backhaul_s_per_bit,
    )


@compiled
def _top_speed(case: Struct, task: Struct) -> float:
    server_s = min(server_route(case, task, False)[1], server_route(case, task, True)[1])
    return float(1 / (task.bits_per_cycle / (case.bits_per_nat_s * case.top_nats) + server_s))


@compiled
def _best_price(
    case: Struct, tasks: Structs, budget_s: float, committed_s: float, first_price: float
) -> tuple[float, float]:
    """The best dual value and its λ. The first task pays at most `first_price` for time."""
    cycles = 0.0
    for task in tasks:
        cycles += task.cycles
    if cycles == 0:
        return 0.0, 0.0
    free_hz = min(cycles / budget_s, case.cpu_hz)
    price = max(case.capacitance * free_hz**3, 1e-6 * case.ceiling_j / budget_s, 1e-300)
    bracket, best_j, best_price, effort = UNBRACKETED, -math.inf, price, 1.0
    for _ in range(_MAX_STEPS):
        value_j, total_s, clocks_hz = -price * budget_s * (1 + ROUNDING), 0.0, 0.0
        for k in range(len(tasks)):
            own_price, task_s = price, 0.0
            if k == 0 and first_price < price:
                own_price = first_price
                value_j += (price - first_price) * committed_s
            if tasks[k].cycles > 0:
                cycle_j, cycle_s, clock_hz, effort = _cycle_cost(case, tasks[k], own_price, effort)
                value_j += tasks[k].cycles * cycle_j
                task_s = tasks[k].cycles * cycle_s
                clocks_hz += clock_hz
            total_s += committed_s if own_price < price else task_s
        if value_j > best_j:
            best_j, best_price, case.clocks_hz = value_j, price, clocks_hz
        if is_settled(bracket, total_s / budget_s, 1e-6):
            break
        bracket, price = next_price(bracket, price, total_s / budget_s)
    return max(best_j, 0.0), best_price


@compiled
def _cycle_cost(
    case: Struct, task: Struct, time_price: float, effort: float
) -> tuple[float, float, float, float]:
    """The least cost of a cycle at this λ, with its time, the device's clock and the effort.

    The effort sets θ. It is the spectral efficiency until that reaches its top, and beyond it θ
    grows with the effort's square. Only an effort at which m(θ) is the smaller cost is returned.
    """
    sigma, top = case.capacitance, case.top_nats
    clock_hz = min(case.cpu_hz, np.cbrt(time_price / (2 * sigma))) if sigma else case.cpu_hz
    local_j = sigma * clock_hz**2 + time_price / clock_hz if clock_hz > 0 else math.inf
    cell_j, cell_s = server_route(case, task, False)
    macro_j, macro_s = server_route(case, task, True)
    cheapest_j = task.bits_per_cycle * case.w_per_snr / case.bits_per_nat_s + min(cell_j, macro_j)
    if _top_speed(case, task) == 0 or local_j <= cheapest_j:
        return local_j, 1 / clock_hz, clock_hz, effort

    found = (cheapest_j, 1 / clock_hz, clock_hz, effort)
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        nats = min(effort, top)
        delay_w, bit_j = radio_prices(case, nats)
        bit_s = 1 / (case.bits_per_nat_s * nats)
        growth_w = bit_j / bit_s
        if effort > top:
            extra_w = delay_w * ((effort / top) ** 2 - 1)
            delay_w, bit_j = delay_w + extra_w, bit_j + extra_w * bit_s
            growth_w = 2 * delay_w / effort
        forwarded = not cell_j + delay_w * cell_s < macro_j + delay_w * macro_s
        server_j, server_s = (macro_j, macro_s) if forwarded else (cell_j, cell_s)
        remote_j = task.bits_per_cycle * bit_j + server_j + delay_w * server_s
        remote_s = task.bits_per_cycle * bit_s + server_s
        clock_hz = min(case.cpu_hz, math.sqrt(remote_j / (3 * sigma)))
        excess_w = delay_w + clock_hz * (remote_j - sigma * clock_hz**2) - time_price
        if excess_w <= 0:
            low, found = effort, (remote_j, 1 / (clock_hz + 1 / remote_s), clock_hz, effort)
            if excess_w > -2e-7 * time_price:
                break
        else:
            high = effort
        effort -= (excess_w + 1e-7 * time_price) / (growth_w * (1 + clock_hz * remote_s))
        if low > 0:
            effort = min(effort, 4 * low if low < 1 or low >= top else low + 3)
        if not low < effort < high:
            effort = (low + high) / 2
    return found
