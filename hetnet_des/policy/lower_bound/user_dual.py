"""A lower bound on one user's energy at one station and load, from the multiplier λ of (14a).

Each task may use a power of its own, the whole device and the whole small cell, so the sums in
(14c) and (14d) are left out. With a delay price θ in [0, λ] on the time of a task's remote path,

    a local cycle costs at least   min over f ≤ F_i of (ςf³ + λ − θ) / f,
    a remote cycle costs at least  m(θ) = min over P of (aP + P₀ + θ) / (c R(P))
                                          + min over the two servers of (energy + θ time),

where a is the weight on the amplifier's energy, and P₀ the modem's own power. Where m(θ) is the
smaller of the two, no cycle of the task costs less.
With w cycles in a task, the bound is the greatest Σ w × (least cost) − λ T_max.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model.link import sinr_for, thriftiest_nats
from hetnet_des.policy.lower_bound.multiplier_search import UNBRACKETED, is_settled, next_multiplier
from hetnet_des.policy.single_user.structs import Struct, Structs, float_struct
from hetnet_des.support.compiled import compiled_in_place

# One user at one station. The paper's symbols are in brackets.
PAIR = float_struct(
    "deadline_s",  # [T_max]
    "committed_s",  # the first task cannot end before this
    "cpu_hz",  # [F_i]
    "capacitance",  # [ς]
    "bits_per_nat_s",  # the band share over ln 2, so that R = this × ln(1 + γ)
    "top_nats",  # ln(1 + γ) at full power, without co-channel interference
    "top_snr",  # the γ of that
    "concentrates",  # 1 if it rises with the load, as under a noise density
    "most_nats",  # the ceiling of `model.link`
    "w_per_snr",  # the amplifier's power for an SNR of 1, times the weight a
    "radio_w",  # the modem's own, P₀
    "cell_s_per_cycle",  # [1 / F_j]; infinite at the macro
    "cell_j_per_cycle",  # [e_j]
    "macro_s_per_cycle",  # [1 / f_0]
    "macro_j_per_cycle",  # [e_0]
    "backhaul_s_per_bit",  # [1 / r_0]
    "backhaul_j_per_bit",  # [δ / r_0]
    "ceiling_j",  # no plan that meets the deadline costs more
    # Found
    "deadline_multiplier_w",  # λ
    "least_urgency",  # see `_cycle_cost`: that of θ = 0, at most
    "least_bit_j",  # what a bit costs there
    "clocks_hz",  # the tasks' device clocks at that λ, added up as in (14c)
)
BOUND_TASK = float_struct("cycles", "bits_per_cycle")  # [d·c], [1 / c]

ROUNDING = 1e-12  # this share of the terms that cancel in a dual value is taken off it
_MAX_STEPS = 80  # a safeguard: a search that is cut short still gives a bound
_SERIES_BELOW = 1e-4  # at a lower efficiency, θ's closed form loses its digits

# The search for λ
_TOLERANCE = 1e-6  # relative, on the bound
_LEAST_START = 1e-6  # it starts no lower than this share of ceiling / deadline
_TINY = 1e-300  # and above zero, since its steps are factors

# The search for θ
_AIM = 1e-7  # it aims this share of λ inside the valid side, and accepts twice as much
_MAX_FACTOR = 4  # one step multiplies the urgency by at most this,
_MAX_NATS_STEP = 3  # or adds at most this where θ grows exponentially with it


class ServerCost(NamedTuple):
    """What one cycle takes."""

    energy_j: float
    time_s: float


class _Cycle(NamedTuple):
    """A task's mean cycle at one λ."""

    cost_j: float
    """Its energy + λ × its time, at least."""
    time_s: float
    clock_hz: float
    """The device's."""
    urgency: float
    """See `_cycle_cost`. It is the first guess of the next search."""


class _Dual(NamedTuple):
    value_j: float
    multiplier_w: float


@compiled_in_place
def least_energy_j(pair: Struct, tasks: Structs) -> float:
    """The bound for these (K,) tasks. Fills in what is found in `pair`.

    It is infinite if the deadline is out of reach at full power and with the whole device for each
    task: Σ w / (F_i + q) > T_max, where q is the speed of the faster route.
    """
    pair.clocks_hz = 0.0
    earliest_s = cycles = 0.0
    for k in range(len(tasks)):
        task = tasks[k]
        task_s = task.cycles / (pair.cpu_hz + _top_speed(pair, task)) if task.cycles > 0 else 0.0
        earliest_s += max(task_s, pair.committed_s if k == 0 else 0.0)
        cycles += task.cycles
    if earliest_s > pair.deadline_s:
        return math.inf
    if cycles == 0:
        return 0.0
    _set_least_bit(pair)
    first_multiplier = math.inf
    if pair.committed_s > 0:
        first_multiplier = _maximize_dual(
            pair, tasks[:1], pair.committed_s, 0.0, math.inf
        ).multiplier_w
    dual = _maximize_dual(pair, tasks, pair.deadline_s, pair.committed_s, first_multiplier)
    pair.deadline_multiplier_w = dual.multiplier_w
    return dual.value_j


@compiled_in_place
def radio_cost(pair: Struct, nats: float) -> tuple[float, float]:
    """The delay price θ at which the efficiency x = `nats` is best, and (aP + θ) / R there.

    With aP = k (exp(x) − 1) and R = B x, where k is `w_per_snr` and B is `bits_per_nat_s`,

        θ = k (x exp(x) − exp(x) + 1) watts,   (aP + θ) / R = k exp(x) / B joules a bit.
    """
    snr = sinr_for(nats)
    series = nats**2 * (1 / 2 + nats / 3 + nats**2 / 8)
    price_w = pair.w_per_snr * (series if nats < _SERIES_BELOW else nats * (snr + 1) - snr)
    return price_w, pair.w_per_snr * (snr + 1) / pair.bits_per_nat_s


@compiled_in_place
def _radio_at(pair: Struct, urgency: float) -> tuple[float, float, float, float]:
    """P₀ + θ, a bit's cost and time there, and d θ / d urgency. See `_cycle_cost`."""
    top = pair.top_nats
    nats = min(urgency, top)
    price_w, bit_j = radio_cost(pair, nats)
    bit_s = 1 / (pair.bits_per_nat_s * nats)
    if urgency <= top:
        return price_w, bit_j, bit_s, bit_j / bit_s
    extra_w = price_w * ((urgency / top) ** 2 - 1)
    return price_w + extra_w, bit_j + extra_w * bit_s, bit_s, 2 * (price_w + extra_w) / urgency


@compiled_in_place
def _set_least_bit(pair: Struct) -> None:
    """The urgency at which the modem's own power is all of the price, taken a little low."""
    pair.least_urgency, pair.least_bit_j = 0.0, pair.w_per_snr / pair.bits_per_nat_s
    if pair.radio_w > 0 and pair.top_nats > 0:
        urgency = thriftiest_nats(pair.radio_w / pair.w_per_snr)
        if urgency > pair.top_nats:
            urgency = pair.top_nats * math.sqrt(pair.radio_w / radio_cost(pair, pair.top_nats)[0])
        price_w, bit_j, _, _ = _radio_at(pair, urgency * (1 - _AIM))
        if price_w <= pair.radio_w:
            pair.least_urgency, pair.least_bit_j = urgency * (1 - _AIM), bit_j


@compiled_in_place
def server_route(pair: Struct, task: Struct, forwarded: bool) -> ServerCost:
    """A cycle from the station onwards: (8) and (9) without the radio's term."""
    if not forwarded:
        return ServerCost(energy_j=pair.cell_j_per_cycle, time_s=pair.cell_s_per_cycle)
    return ServerCost(
        energy_j=pair.macro_j_per_cycle + task.bits_per_cycle * pair.backhaul_j_per_bit,
        time_s=pair.macro_s_per_cycle + task.bits_per_cycle * pair.backhaul_s_per_bit,
    )


@compiled_in_place
def _top_speed(pair: Struct, task: Struct) -> float:
    """Cycles a second on the faster route, at full power."""
    server_s = min(server_route(pair, task, False).time_s, server_route(pair, task, True).time_s)
    return float(1 / (task.bits_per_cycle / (pair.bits_per_nat_s * pair.top_nats) + server_s))


@compiled_in_place
def _maximize_dual(
    pair: Struct, tasks: Structs, budget_s: float, committed_s: float, first_multiplier: float
) -> _Dual:
    """The greatest Σ w × `_cycle_cost`(λ) − λ × `budget_s`, and the λ for it.

    The first task gains nothing by ending before `committed_s`, which it does at multipliers above
    λ₁ = `first_multiplier`. There it is charged λ₁, and (λ − λ₁) × `committed_s` is added.
    """
    cycles = 0.0
    for task in tasks:
        cycles += task.cycles
    if cycles == 0:
        return _Dual(0.0, 0.0)
    even_hz = min(cycles / budget_s, pair.cpu_hz)
    multiplier = max(pair.capacitance * even_hz**3, _LEAST_START * pair.ceiling_j / budget_s, _TINY)
    bracket, best_j, best_multiplier, urgency = UNBRACKETED, -math.inf, multiplier, 1.0
    for _ in range(_MAX_STEPS):
        value_j, total_s, clocks_hz = -multiplier * budget_s * (1 + ROUNDING), 0.0, 0.0
        for k in range(len(tasks)):
            own_multiplier, task_s = multiplier, 0.0
            if k == 0 and first_multiplier < multiplier:
                own_multiplier = first_multiplier
                value_j += (multiplier - first_multiplier) * committed_s
            if tasks[k].cycles > 0:
                cycle = _cycle_cost(pair, tasks[k], own_multiplier, urgency)
                value_j += tasks[k].cycles * cycle.cost_j
                task_s, urgency = tasks[k].cycles * cycle.time_s, cycle.urgency
                clocks_hz += cycle.clock_hz
            total_s += committed_s if own_multiplier < multiplier else task_s
        if value_j > best_j:
            best_j, best_multiplier, pair.clocks_hz = value_j, multiplier, clocks_hz
        if is_settled(bracket, total_s / budget_s, _TOLERANCE):
            break
        bracket, multiplier = next_multiplier(bracket, multiplier, total_s / budget_s)
    return _Dual(max(best_j, 0.0), best_multiplier)


@compiled_in_place
def _cycle_cost(pair: Struct, task: Struct, multiplier: float, urgency: float) -> _Cycle:
    """The least cost of a cycle at λ = `multiplier`: m(θ) at the highest θ that is valid.

    θ is valid if no local cycle costs less than m(θ), which is to say that

        θ + f (m(θ) − ςf²) ≤ λ  at  f = min(F_i, √(m(θ) / 3ς)).

    Newton's method moves θ through the `urgency`. That is the spectral efficiency until it reaches
    its top, and beyond it θ grows with the urgency's square. Only a valid θ is ever returned. If
    even m(0) is dearer than a local cycle, the task stays on the device.
    """
    capacitance, top = pair.capacitance, pair.top_nats
    clock_hz = (
        min(pair.cpu_hz, np.cbrt(multiplier / (2 * capacitance))) if capacitance else pair.cpu_hz
    )
    local_j = capacitance * clock_hz**2 + multiplier / clock_hz if clock_hz > 0 else math.inf
    cell, macro = server_route(pair, task, False), server_route(pair, task, True)
    cheapest_j = task.bits_per_cycle * pair.least_bit_j
    cheapest_j += min(cell.energy_j, macro.energy_j)
    if _top_speed(pair, task) == 0 or local_j <= cheapest_j:
        return _Cycle(local_j, 1 / clock_hz, clock_hz, urgency)

    found = _Cycle(cheapest_j, 1 / clock_hz, clock_hz, urgency)
    low, high, urgency = pair.least_urgency, math.inf, max(urgency, pair.least_urgency)
    for _ in range(_MAX_STEPS):
        price_w, bit_j, bit_s, growth_w = _radio_at(pair, urgency)
        delay_w = max(0.0, price_w - pair.radio_w)
        stays = cell.energy_j + delay_w * cell.time_s < macro.energy_j + delay_w * macro.time_s
        server = cell if stays else macro
        remote_j = task.bits_per_cycle * bit_j + server.energy_j + delay_w * server.time_s
        remote_s = task.bits_per_cycle * bit_s + server.time_s
        clock_hz = min(pair.cpu_hz, math.sqrt(remote_j / (3 * capacitance)))
        excess_w = delay_w + clock_hz * (remote_j - capacitance * clock_hz**2) - multiplier
        if excess_w <= 0:
            low = urgency
            found = _Cycle(remote_j, 1 / (clock_hz + 1 / remote_s), clock_hz, urgency)
            if excess_w > -2 * _AIM * multiplier:
                break
        else:
            high = urgency
        urgency -= (excess_w + _AIM * multiplier) / (growth_w * (1 + clock_hz * remote_s))
        if low > 0:
            most = _MAX_FACTOR * low if low < 1 or low >= top else low + _MAX_NATS_STEP
            urgency = min(urgency, most)
        if not low < urgency < high:
            urgency = (low + high) / 2
    return found
