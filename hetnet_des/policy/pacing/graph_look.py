"""One look of a device at a job that is a graph. The guarantee is that of `look`.

The effort is a factor m on what a cycle may cost: clocks rise by √m, and the water level by m. The
device takes the least m at which its stages are expected to end in time. Where that is much more
than planned, it also weighs keeping some of the tasks that it has yet to send.

A chain's device trades bits between radio and CPU until both cost the same. A graph's may not be
able to, so it also looks for the cheapest further factor on the water level alone. And an upload
that is a little too slow can lose a whole task, so each is expected to overrun by a margin, and
the level never falls below the plan's.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model.constraints import JUST_IN_TIME
from hetnet_des.model.link import nats_at, rate_at
from hetnet_des.policy.pacing.horizon import power_w
from hetnet_des.policy.pacing.look import (
    LEAST_STRIDE,
    MOST_STRIDE,
    NO_RESERVE,
    PATIENCE,
    RETURN_MARGIN,
    STRIDE,
    learn,
)
from hetnet_des.policy.single_user.structs import Struct, Structs, float_struct
from hetnet_des.support.arrays import Bools
from hetnet_des.support.compiled import compiled_in_place, inlined

# One task, in the plan's order
NODE = float_struct(
    "cycles_per_bit",
    "is_whole",
    "planned_hz",  # or a usual clock, if the plan has it compute nothing
    "has_slack",  # as in `horizon`
    "serve_s_per_bit",
    "delay_s",
    "download_s_per_bit",  # for each bit of its input
    "download_delay_s",
    "served_j_per_bit",
    "through_s",  # an instant: when the bits of earlier plans should be back
    # What the look has found
    "local_bits",
    "send_bits",
    "held_bits",
    "away_bits",
    "delivered_s",
    "served_s",  # an instant: when the network should be through with the bits that are away
    # The course on trial: the share of `send_bits` that stays on the device, and what follows
    "kept",
    "local_hz",
    "local_cycles",
    "local_start_s",
    "remote_cycles",
    "back_s",
    "end_s",
)

_LEAST_EFFORT, _MOST_EFFORT = 1e-2, 1e10
_HALVINGS = 24  # of that range in logarithms, which leaves a millionth
_TROUBLE = 2.0  # above this effort a plan's early end is given up, and keeping tasks is weighed
_RADIO_STEP = 2.0  # from one factor on the water level to the next
_GAIN = 1e-3  # such a step must save this share of the energy
_CAUTION = 0.5  # an upload's margin, in geometric means of its time and the coherence time
_SHORTEST_STRIDE = 1 / 200  # of the time from the plan to the deadline
_KEEP_NONE, _KEEP_ALL = 0, 5  # and between: half or all, of the first or of the last to be sent


class Outlook(NamedTuple):
    """The job, its tasks, (K, K) which wait for which, and the present."""

    job: Struct
    nodes: Structs
    after: Bools
    now_s: float
    sinr_per_w: float


@compiled_in_place
def look_over(
    jobs: Structs,
    nodes: Structs,
    after: Bools,
    now_s: float,
    sinr_per_w: float,
    sent_bits: float,
    sent_s: float,
) -> tuple[float, float, bool]:
    """Sets each node's `kept` and `local_hz`. Returns the rest of a `model.pace.GraphStep`."""
    job = jobs[0]
    undone = pending = 0.0
    is_away = False
    for node in nodes:
        remote_bits = node.send_bits + node.held_bits + node.away_bits
        undone += (node.local_bits + remote_bits) * node.cycles_per_bit
        pending += node.held_bits + node.away_bits
        is_away |= node.away_bits > 0
    is_overdue = _time_away_bits(job, nodes, now_s) and not math.isnan(job.looked_s)
    rounding_s = NO_RESERVE * job.whole_s + 4 * np.spacing(now_s)
    left_s = job.deadline_s - now_s
    reserve_s = left_s - undone / job.cpu_hz
    if math.isnan(job.looked_s):
        job.is_assured = reserve_s >= -rounding_s
        job.follows_plan = job.is_planned_late and not job.is_assured
    else:
        learn(job, now_s - job.looked_s, sinr_per_w, sent_bits, sent_s)
    job.looked_s = now_s

    outlook, effort = Outlook(job, nodes, after, now_s, sinr_per_w), math.inf
    is_cornered = job.is_assured and (reserve_s <= rounding_s or is_overdue)
    if not (job.follows_plan or is_cornered or left_s <= 0):
        effort = _choose(outlook)
    if effort == math.inf:
        for node in nodes:
            node.kept = job.is_assured
            node.local_hz = job.cpu_hz if job.is_assured else node.planned_hz
        job.follows_plan = not job.is_assured
        if job.is_assured and is_away and not is_cornered:  # they may yet be back in time
            return job.planned_w, min(reserve_s, _SHORTEST_STRIDE * job.whole_s), False
        return job.planned_w, math.inf, job.is_assured and pending > 0

    is_remote, cpu_s, cpu_share = False, 0.0, 0.0
    for node in nodes:
        is_remote |= node.remote_cycles > 0
        if node.local_cycles > 0 and node.local_start_s == 0:
            cpu_s, cpu_share = node.local_cycles / node.local_hz, node.local_hz / job.cpu_hz
    stride_s = min(max(STRIDE * left_s, LEAST_STRIDE * job.whole_s), MOST_STRIDE * left_s)
    if job.coherence_s >= LEAST_STRIDE * job.whole_s:  # slow enough to be followed
        stride_s = min(stride_s, job.coherence_s)
    stride_s = max(stride_s, _SHORTEST_STRIDE * job.whole_s)
    present = min(1.0, job.coherence_s / stride_s)
    gain = sinr_per_w**present * job.mean_sinr_per_w ** (1 - present)
    job.power_w = _power_w(outlook, effort, gain)
    if job.is_assured:
        stride_s = min(stride_s, reserve_s / (1 - cpu_share), reserve_s + cpu_s * cpu_share)
    return job.power_w, stride_s if is_remote else math.inf, False


@inlined
def _choose(outlook: Outlook) -> float:
    """The effort of the cheapest course, which the nodes then hold; infinite if all are late."""
    best = _KEEP_NONE
    _keep(outlook.nodes, best)
    best_j, best_effort = _with_best_radio(outlook)
    for option in range(_KEEP_NONE + 1, _KEEP_ALL + 1):
        if best_effort > _TROUBLE and _keep(outlook.nodes, option):
            energy_j, effort = _aimed(outlook)
            if energy_j < best_j:
                best, best_j, best_effort = option, energy_j, effort
    _keep(outlook.nodes, best)
    _course(outlook, min(best_effort, _MOST_EFFORT), math.inf)
    return best_effort


@inlined
def _with_best_radio(outlook: Outlook) -> tuple[float, float]:
    """`_aimed`, once the factor on the water level has been moved for as long as that pays."""
    job, best = outlook.job, _aimed(outlook)
    for step in (_RADIO_STEP, 1 / _RADIO_STEP):
        first = job.radio_effort
        while True:
            job.radio_effort *= step
            trial = _aimed(outlook)
            if not trial[0] < best[0] * (1 - _GAIN):
                break
            best = trial
        job.radio_effort /= step
        if job.radio_effort != first:
            break
    return best


@compiled_in_place
def _aimed(outlook: Outlook) -> tuple[float, float]:
    """The energy and the effort to reach the plan's end or, in trouble, the deadline."""
    job = outlook.job
    effort = _least_effort(outlook, job.aim_s)
    if effort > _TROUBLE and job.aim_s < job.deadline_s - RETURN_MARGIN * job.whole_s:
        effort = max(_TROUBLE, _least_effort(outlook, job.deadline_s))
    return _course(outlook, effort, math.inf) if effort < math.inf else math.inf, effort


@compiled_in_place
def _keep(nodes: Structs, option: int) -> bool:
    """Set each node's `kept`. Returns whether there is such a course."""
    first = last = -1
    for k in range(len(nodes)):
        nodes[k].kept = option == _KEEP_ALL
        if nodes[k].send_bits > 0:
            first, last = k if first < 0 else first, k
    if option in (_KEEP_NONE, _KEEP_ALL) or first < 0:
        return option == _KEEP_NONE or first >= 0
    node, is_half = nodes[first if option <= 2 else last], option % 2 == 1
    node.kept = 0.5 if is_half else 1.0
    return not (is_half and node.is_whole)


@compiled_in_place
def _least_effort(outlook: Outlook, by_s: float) -> float:
    budget_s = (by_s - outlook.now_s) * JUST_IN_TIME
    low, high = _LEAST_EFFORT, _MOST_EFFORT
    if _course(outlook, high, budget_s) == math.inf:
        return math.inf
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        is_in_time = _course(outlook, middle, budget_s) < math.inf
        low, high = (low, middle) if is_in_time else (middle, high)
    return high


@compiled_in_place
def _power_w(outlook: Outlook, effort: float, sinr_per_w: float) -> float:
    job = outlook.job
    more = max(0.0, effort * job.radio_effort - 1) * job.saved_j_per_cycle / (3 * job.capacitance)
    return power_w(job, outlook.nodes[0], more, sinr_per_w)


@compiled_in_place
def _time_away_bits(job: Struct, nodes: Structs, now_s: float) -> bool:
    """Set each node's `served_s`. Returns whether a result is overdue."""
    served_s = back_s = -math.inf
    is_overdue = False
    for node in nodes:
        if node.away_bits > 0:
            served_s = max(served_s, node.through_s)
            if not math.isnan(node.delivered_s):
                serve_s = node.delay_s + node.away_bits * node.serve_s_per_bit
                served_s = max(served_s, node.delivered_s) + serve_s
            node.served_s = served_s
            back_s = max(back_s, served_s) + _download_s(node, node.away_bits)
            is_overdue |= now_s > back_s + 2 * PATIENCE * (job.deadline_s - back_s)
    return is_overdue


@compiled_in_place
def _download_s(node: Struct, bits: float) -> float:
    """Nothing for the bits of earlier plans alone, since `through_s` includes their download."""
    is_earlier = bits == node.away_bits and math.isnan(node.delivered_s)
    return 0.0 if is_earlier else float(bits * node.download_s_per_bit + node.download_delay_s)


@compiled_in_place
def _margin_s(job: Struct, air_s: float) -> float:
    """For uploads of this length. Their spread grows as the root of the number of fading blocks."""
    fades = job.coherence_s < math.inf
    return _CAUTION * math.sqrt(air_s * min(air_s, job.coherence_s)) if fades else 0.0


@compiled_in_place
def _course(outlook: Outlook, effort: float, budget_s: float) -> float:
    """The energy from now on, by `model.graph_equations`; infinite if it overruns the budget.

    The present gain lasts for a coherence time, and the mean one after that.
    """
    job, nodes, after, now_s, sinr_per_w = outlook
    present_w = _power_w(outlook, effort, sinr_per_w)
    mean_w = _power_w(outlook, effort, job.mean_sinr_per_w)
    present_bps = rate_at(job.band_hz, nats_at(present_w * sinr_per_w, job.most_nats))
    mean_bps = rate_at(job.band_hz, nats_at(mean_w * job.mean_sinr_per_w, job.most_nats))
    cpu_s, uplink_s, downlink_s = 0.0, max(0.0, job.silent_until_s - now_s), -math.inf
    network_s = energy_j = air_s = margin_s = 0.0
    for k in range(len(nodes)):
        node, ready_s = nodes[k], 0.0
        for earlier in range(k):
            ready_s = max(ready_s, nodes[earlier].end_s) if after[k, earlier] else ready_s
        send_bits, held_bits = (1 - node.kept) * node.send_bits, node.held_bits
        held_bits *= not (node.is_whole and node.kept)
        local_bits = node.local_bits + node.send_bits - send_bits + node.held_bits - held_bits
        node.local_cycles, node.local_start_s = (
            local_bits * node.cycles_per_bit,
            max(ready_s, cpu_s),
        )
        node.local_hz = min(job.cpu_hz, node.planned_hz * math.sqrt(effort))
        node.end_s, node.back_s = ready_s, 0.0
        if local_bits > 0:
            node.end_s = cpu_s = node.local_start_s + node.local_cycles / node.local_hz
            energy_j += job.capacitance * node.local_cycles * node.local_hz**2
        if node.away_bits > 0:
            node.back_s = node.served_s - now_s
            network_s = max(network_s, node.back_s)
        if send_bits > 0:
            uplink_s = max(uplink_s, ready_s)
            soon_s = max(0.0, min(job.coherence_s - uplink_s, send_bits / present_bps))
            rest_bits = send_bits - soon_s * present_bps if present_bps > 0 else send_bits
            later_s = rest_bits / mean_bps if rest_bits > NO_RESERVE * send_bits else 0.0
            air_s += soon_s + later_s
            more_s = _margin_s(job, air_s) - margin_s
            uplink_s, margin_s = uplink_s + soon_s + later_s + more_s, margin_s + more_s
            energy_j += soon_s * (present_w + job.fixed_w) + later_s * (mean_w + job.fixed_w)
        if send_bits + held_bits > 0:
            network_s = max(network_s, uplink_s if send_bits > 0 else 0.0) + node.delay_s
            node.back_s = network_s = network_s + (send_bits + held_bits) * node.serve_s_per_bit
            energy_j += (send_bits + held_bits) * node.served_j_per_bit
        remote_bits = send_bits + held_bits + node.away_bits
        if remote_bits > 0 and node.download_s_per_bit > 0:
            node.back_s = downlink_s = max(node.back_s, downlink_s) + _download_s(node, remote_bits)
        node.remote_cycles, node.end_s = (
            remote_bits * node.cycles_per_bit,
            max(node.end_s, node.back_s),
        )
        if not node.end_s <= budget_s:
            return math.inf
    if job.is_assured and budget_s < math.inf and not _keeps_reserve(outlook):
        return math.inf
    return energy_j


@compiled_in_place
def _keeps_reserve(outlook: Outlook) -> bool:
    """Whether the device could still do the rest alone, just before each remote part is back."""
    job, nodes = outlook.job, outlook.nodes
    room_s = job.deadline_s - outlook.now_s - RETURN_MARGIN * job.whole_s
    undone, back_s, running = 0.0, 0.0, 0
    for node in nodes:
        undone += node.local_cycles + node.remote_cycles
    for node in nodes:
        if node.remote_cycles > 0:
            back_s, begun = max(back_s, node.back_s), 0.0
            while running < len(nodes):
                own = nodes[running]
                begun = max(0.0, back_s - own.local_start_s) * own.local_hz
                if begun < own.local_cycles:
                    break
                undone, begun, running = undone - own.local_cycles, 0.0, running + 1
            if back_s + (undone - begun) / job.cpu_hz > room_s:
                return False
            undone -= node.remote_cycles
    return True
