"""A choice's cost when all local tasks share one clock, and a bound under its true cost.

With W local cycles at s seconds a cycle, and B bits sent at u seconds a bit, it minimizes

    ς W / s²  +  B u × the power that is drawn at the rate 1 / u  +  τ P  +  the servers' energy

while every path meets the deadline: a s + b u + c ≤ T_max, for a path with a local cycles and b
bits. Paths are added as they turn out too long (Kelley's cutting planes). Each round's value is a
lower bound, so most choices are refused after one. The result is a plan that can be carried out.
"""

import math

import numpy as np

from hetnet_des.model.link import drawn_w, nats_for, sinr_for
from hetnet_des.policy.single_user.graph.schedule import lay_out, longest_path, weigh
from hetnet_des.policy.single_user.graph.structs import LATE, NO_TIME_S, PER_LATE_S, Job
from hetnet_des.policy.single_user.structs import Struct
from hetnet_des.support.compiled import compiled_in_place

MAX_CUTS = 24
LATE_SLACK = 1e-10  # a relative overrun that is rounding; the model itself allows 1e-9

_RATE_TOLERANCE = 1.001
_ROUNDING = 1e-13


@compiled_in_place
def estimate(job: Job, rival: float) -> float:
    """The value of the choice, whose clocks it sets; or infinity, once it cannot beat the rival."""
    call = job.call
    lay_out(job, False)
    value = _fit(job, rival)
    if value >= LATE and not job.link.cpu_limit_each and _may_be_in_time(job, rival):
        weigh(job, False)
        by_roots = _fit(job, min(rival, value))
        if by_roots < value:
            value = by_roots
        elif value < rival:
            lay_out(job, False)
            _fit(job, rival)
    for k in range(len(job.nodes) if value < rival else 0):
        choice, work = job.choices[k], job.work[k]
        choice.local_hz = work.local_cycles / (work.weight * call.pace) if work.weight > 0 else 0.0
        choice.cell_hz = work.cell_hz
    return value


@compiled_in_place
def bound(job: Job, in_any_order: bool) -> float:
    """No clocks give this placement a lower value, in its order or in any.

    Only the tasks on one path need its pace. The others may take the rest of the time.
    """
    call = job.call
    lay_out(job, True)
    if in_any_order:
        _first_cuts(job)
        roots = network_s = 0.0
        for work in job.work:
            roots += math.sqrt(work.local_cycles)
            network_s += work.network_s
        cycles = call.local_cycles if job.link.cpu_limit_each else roots**2
        least_s = max(cycles * call.least_pace, network_s)
        least_s = max(least_s, call.air_bits * call.least_s_per_bit if call.air_bits > 0 else 0.0)
        if least_s > job.link.deadline_s * (1 + LATE_SLACK):
            return PER_LATE_S * min(least_s, NO_TIME_S)
        return _least_cost(job, True)
    value = _fit(job, math.inf)
    return value if value >= LATE else _least_cost(job, True)


@compiled_in_place
def power_w(link: Struct, s_per_bit: float) -> float:
    """The inverse of (3)."""
    return float(sinr_for(nats_for(link.band_hz, 1 / s_per_bit)) / link.sinr_per_w)


@compiled_in_place
def _may_be_in_time(job: Job, rival: float) -> bool:
    """Whether another division of (14c) could matter."""
    call = job.call
    if call.least_pace * job.link.cpu_hz < 2:
        return False
    return rival >= LATE or _least_cost_without_cpu(job) < rival


@compiled_in_place
def _least_cost_without_cpu(job: Job) -> float:
    call = job.call
    return float(call.served_j + call.device_factor * (call.local_cycles / call.deadline_s) ** 2)


@compiled_in_place
def _first_cuts(job: Job) -> None:
    """The CPU and the uplink must each get through their own work."""
    call, cuts, weight = job.call, job.cuts, 0.0
    for work in job.work:
        weight += work.weight
    cuts[0, 0], cuts[0, 1], cuts[0, 2] = weight, 0.0, 0.0
    cuts[1, 0], cuts[1, 1], cuts[1, 2] = 0.0, call.air_bits, 0.0
    call.cuts = 2


@compiled_in_place
def _fit(job: Job, rival: float) -> float:
    """The cutting planes, for the weights that have been laid out."""
    link, call, cuts = job.link, job.call, job.cuts
    _first_cuts(job)
    while call.cuts < MAX_CUTS:
        cost_j = _least_cost(job, False)
        if cost_j == math.inf:
            break
        if cost_j >= rival:
            return math.inf
        time_s, weight, bits = longest_path(job, call.pace, call.s_per_bit)
        if time_s <= call.deadline_s * (1 + _ROUNDING):
            return float(cost_j + link.time_price_w * time_s)
        fixed_s = time_s - weight * call.pace - (bits * call.s_per_bit if bits > 0 else 0.0)
        cuts[call.cuts, 0], cuts[call.cuts, 1], cuts[call.cuts, 2] = weight, bits, fixed_s
        call.cuts += 1

    call.pace, call.s_per_bit = call.least_pace, call.least_s_per_bit
    time_s = longest_path(job, call.pace, call.s_per_bit)[0]
    cost_j = call.served_j + _radio_j(job, call.s_per_bit)[0]
    cost_j += call.device_factor / call.pace**2 if call.device_factor > 0 else 0.0
    call.delay_price_w = cost_j / time_s if 0 < time_s < math.inf else 0.0
    if time_s <= link.deadline_s * (1 + LATE_SLACK):
        return float(cost_j + link.time_price_w * time_s)
    return PER_LATE_S * min(time_s, NO_TIME_S)


@compiled_in_place
def _least_cost(job: Job, is_bound: bool) -> float:
    """Under the cuts so far; infinite if they cannot be met. Sets the pace, the rate and θ.

    The cost is convex in u, so its slope is bisected. A price on time counts for the stages' own.
    """
    link, call = job.link, job.call
    low, high = call.least_s_per_bit, math.inf
    for cut in range(call.cuts):
        weight, bits, fixed_s = job.cuts[cut, 0], job.cuts[cut, 1], job.cuts[cut, 2]
        room_s = call.deadline_s - fixed_s - weight * call.least_pace
        if not room_s >= (bits * low if bits > 0 else 0.0):
            return math.inf
        high = min(high, room_s / bits) if bits > 0 else high
    price_w = 0.0 if is_bound else link.time_price_w
    s_per_bit = high if call.chooses_power and call.air_bits > 0 else low
    high = s_per_bit
    while True:
        device_j, device_slope = _device_j(job, s_per_bit, is_bound)
        radio_j, radio_slope = _radio_j(job, s_per_bit)
        if high <= low * _RATE_TOLERANCE:
            break
        if device_slope + radio_slope + price_w * call.air_bits > 0:
            high = s_per_bit
        else:
            low = s_per_bit
        s_per_bit = low if high <= low * _RATE_TOLERANCE else math.sqrt(low * high)
    call.s_per_bit = s_per_bit
    call.delay_price_w = max(device_slope, -radio_slope) / call.air_bits if call.air_bits else 0.0
    return float(call.served_j + device_j + radio_j)


@compiled_in_place
def _device_j(job: Job, s_per_bit: float, is_bound: bool) -> tuple[float, float]:
    """At the slowest pace that the cuts allow, with the slope in u."""
    call, link = job.call, job.link
    call.pace = call.least_pace
    if call.device_factor == 0:
        return 0.0, 0.0
    all_weight, most_j, its_slope = job.cuts[0, 0], 0.0, 0.0
    slowest = math.inf
    if link.time_price_w > 0 and not is_bound:
        slowest = np.cbrt(2 * call.device_factor / (link.time_price_w * all_weight))
        slowest = max(slowest, call.least_pace)
    for cut in range(call.cuts):
        weight, bits, fixed_s = job.cuts[cut, 0], job.cuts[cut, 1], job.cuts[cut, 2]
        if weight == 0:
            continue
        path_s = call.deadline_s - fixed_s - (bits * s_per_bit if bits > 0 else 0.0)
        pace = min(slowest, max(call.least_pace, path_s / weight))
        if is_bound and pace * all_weight < call.deadline_s:
            off_path = max(0.0, all_weight - weight)
            off_hz = off_path / (call.deadline_s - path_s) if off_path > 0 else 0.0
            device_j = link.capacitance * (weight / pace**2 + off_path * off_hz**2)
            slope = 2 * link.capacitance * (1 / pace**3 - off_hz**3) * bits
        else:
            device_j = call.device_factor / pace**2
            slope = 2 * device_j / pace * bits / weight if pace < slowest else 0.0
        if device_j > most_j:
            most_j, its_slope, call.pace = device_j, slope, pace
    return most_j, its_slope


@compiled_in_place
def _radio_j(job: Job, s_per_bit: float) -> tuple[float, float]:
    """With the price of its interference where the power is being chosen, and the slope in u."""
    link, bits = job.link, job.call.air_bits
    if bits == 0 or s_per_bit == math.inf:
        return 0.0, 0.0
    if not job.call.chooses_power:
        return bits * s_per_bit * drawn_w(
            link.power_w, link.amplifier_efficiency, link.radio_w
        ), 0.0
    nats = nats_for(link.band_hz, 1 / s_per_bit)
    sent_w = sinr_for(nats) / link.sinr_per_w
    watts = drawn_w(sent_w, link.amplifier_efficiency, link.radio_w)
    price_s = bits * s_per_bit / link.amplifier_efficiency + link.interference_price_s
    slope = bits * watts - price_s * (sent_w + 1 / link.sinr_per_w) * nats / s_per_bit
    return bits * s_per_bit * watts + link.interference_price_s * sent_w, slope
