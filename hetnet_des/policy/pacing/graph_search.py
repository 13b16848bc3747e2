"""The cheapest way to end a job in time, where it is a graph or has whole tasks or results.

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
from hetnet_des.model.pace import TASK_PROGRESS, Progress
from hetnet_des.policy.pacing.structs import (
    RETURN_MARGIN,
    ROUNDING,
    Course,
    Job,
    Outlook,
    power_w,
)
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.arrays import Bools
from hetnet_des.support.compiled import compiled_in_place, inlined, unchecked

_LEAST_EFFORT, _MOST_EFFORT = 1e-2, 1e10
_HALVINGS = 24  # of that range in logarithms, which leaves a millionth
_TROUBLE = 2.0  # above this effort a plan's early end is given up, and keeping tasks is weighed
_RADIO_STEP = 2.0  # from one factor on the water level to the next
_GAIN = 1e-3  # such a step must save this share of the energy
_CAUTION = 0.5  # an upload's margin, in geometric means of its time and the coherence time
_KEEP_NONE, _KEEP_ALL = 0, 5  # and between: half or all, of the first or of the last to be sent


class GraphSearch:
    """Its courses cover all tasks. They never send more than the last one did."""

    is_tentative = False

    def __init__(self, job: Job, jobs: Structs, nodes: Structs, after: Bools) -> None:
        """`jobs` (1,) is the same job, for compiled code. `after` is (K, K)."""
        self._jobs, self._nodes, self._after = jobs, nodes, np.ascontiguousarray(after)
        self._found = nodes.view(float).reshape(len(nodes), -1)[:, : len(TASK_PROGRESS)]
        # A task that the plan sends whole gets a usual clock, in case it is kept.
        planned_hz, cycles = nodes["planned_hz"], nodes["cycles"]
        local_cycles = np.maximum(cycles - nodes["planned_cycles"], 0) * (planned_hz > 0)
        usual_hz = min(cycles.sum() / job.whole_s if job.whole_s else math.inf, job.cpu_hz) / 2 + 1
        if local_cycles.any():
            usual_hz = (local_cycles * planned_hz).sum() / local_cycles.sum()
        planned_hz[planned_hz == 0] = usual_hz
        nodes["has_slack"] = 0.0

    def cheapest(self, progress: Progress, outlook: Outlook) -> Course | None:
        self._found[:] = progress.tasks
        for place, served_s in outlook.served_s.items():
            self._nodes["served_s"][place] = served_s
        link = progress.sinr_per_w, outlook.mean_sinr_per_w, outlook.gain, outlook.most_w
        sent_w, local_hz, local_s, is_remote = _search(
            self._jobs, self._nodes, self._after, progress.now_s, link, outlook.is_assured
        )
        if math.isnan(sent_w):
            return None
        columns = self._nodes["send_bits"].tolist(), self._nodes["local_hz"].tolist()
        changes = list(zip(range(len(self._nodes)), *columns, strict=True))
        return Course(
            changes, sent_w, outlook.stride_s if is_remote else math.inf, local_hz, local_s
        )

    def as_planned(self, progress: Progress) -> list[tuple[int, float, float]]:
        clocks_hz = self._nodes["planned_hz"].tolist()
        return [(place, task[1], clocks_hz[place]) for place, task in enumerate(progress.tasks)]


class _Now(NamedTuple):
    """The job, its tasks, (K, K) which wait for which, and the present."""

    job: Struct
    nodes: Structs
    after: Bools
    now_s: float
    sinr_per_w: float


@compiled_in_place
def _cheapest(
    jobs: Structs,
    nodes: Structs,
    after: Bools,
    now_s: float,
    link: tuple[float, float, float, float],
    is_assured: bool,
) -> tuple[float, float, float, bool]:
    """Sets each node's `send_bits` and `local_hz`.

    Returns the power, NaN if none will do; the clock and the time of the local part that runs now;
    and whether anything is left to the network.
    """
    job = jobs[0]
    sinr_per_w, job.mean_sinr_per_w, gain, job.max_power_w = link
    job.is_assured = is_assured
    now = _Now(job, nodes, after, now_s, sinr_per_w)
    effort = _choose(now)
    if effort == math.inf:
        return math.nan, 0.0, 0.0, False
    is_remote, local_hz, local_s = False, 0.0, 0.0
    for node in nodes:
        node.send_bits *= 1 - node.kept
        is_remote |= node.remote_cycles > 0
        if node.local_cycles > 0 and node.local_start_s == 0:
            local_hz, local_s = node.local_hz, node.local_cycles / node.local_hz
    return _power_w(now, effort, gain), local_hz, local_s, is_remote


_search = unchecked(_cheapest)


@inlined
def _choose(now: _Now) -> float:
    """The effort of the cheapest course, which the nodes then hold; infinite if all are late."""
    best = _KEEP_NONE
    _keep(now.nodes, best)
    best_j, best_effort = _with_best_radio(now)
    for option in range(_KEEP_NONE + 1, _KEEP_ALL + 1):
        if best_effort > _TROUBLE and _keep(now.nodes, option):
            energy_j, effort = _aimed(now)
            if energy_j < best_j:
                best, best_j, best_effort = option, energy_j, effort
    _keep(now.nodes, best)
    _course(now, min(best_effort, _MOST_EFFORT), math.inf)
    return best_effort


@inlined
def _with_best_radio(now: _Now) -> tuple[float, float]:
    """`_aimed`, once the factor on the water level has been moved for as long as that pays."""
    job, best = now.job, _aimed(now)
    for step in (_RADIO_STEP, 1 / _RADIO_STEP):
        first = job.radio_effort
        while True:
            job.radio_effort *= step
            trial = _aimed(now)
            if not trial[0] < best[0] * (1 - _GAIN):
                break
            best = trial
        job.radio_effort /= step
        if job.radio_effort != first:
            break
    return best


@compiled_in_place
def _aimed(now: _Now) -> tuple[float, float]:
    """The energy and the effort to reach the plan's end or, in trouble, the deadline."""
    job = now.job
    effort = _least_effort(now, job.aim_s)
    if effort > _TROUBLE and job.aim_s < job.deadline_s - RETURN_MARGIN * job.whole_s:
        effort = max(_TROUBLE, _least_effort(now, job.deadline_s))
    return _course(now, effort, math.inf) if effort < math.inf else math.inf, effort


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
def _least_effort(now: _Now, by_s: float) -> float:
    budget_s = (by_s - now.now_s) * JUST_IN_TIME
    low = 1.0 if now.job.keeps_slack and not now.job.is_assured else _LEAST_EFFORT
    high = _MOST_EFFORT
    if _course(now, high, budget_s) == math.inf:
        return math.inf
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        is_in_time = _course(now, middle, budget_s) < math.inf
        low, high = (low, middle) if is_in_time else (middle, high)
    return high


@compiled_in_place
def _power_w(now: _Now, effort: float, sinr_per_w: float) -> float:
    job = now.job
    more = max(0.0, effort * job.radio_effort - 1) * job.saved_j_per_cycle / (3 * job.capacitance)
    return power_w(job, now.nodes[0], more, sinr_per_w)


@compiled_in_place
def _download_s(node: Struct, bits: float) -> float:
    """Nothing for the bits of earlier plans alone, since `through_s` includes their download."""
    is_earlier = bits == node.away_bits and node.delivered_bits == 0
    return 0.0 if is_earlier else float(bits * node.download_s_per_bit + node.download_delay_s)


@compiled_in_place
def _margin_s(job: Struct, air_s: float) -> float:
    """For uploads of this length. Their spread grows as the root of the number of fading blocks."""
    fades = job.coherence_s < math.inf
    return _CAUTION * math.sqrt(air_s * min(air_s, job.coherence_s)) if fades else 0.0


@compiled_in_place
def _course(now: _Now, effort: float, budget_s: float) -> float:
    """The energy from now on, by `model.graph_equations`; infinite if it overruns the budget.

    The present gain lasts for a coherence time, and the mean one after that.
    """
    job, nodes, after, now_s, sinr_per_w = now
    present_w = _power_w(now, effort, sinr_per_w)
    mean_w = _power_w(now, effort, job.mean_sinr_per_w)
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
            later_s = rest_bits / mean_bps if rest_bits > ROUNDING * send_bits else 0.0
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
    if job.is_assured and budget_s < math.inf and not _keeps_reserve(now):
        return math.inf
    return energy_j


@compiled_in_place
def _keeps_reserve(now: _Now) -> bool:
    """Whether the device could still do the rest alone, just before each remote part is back."""
    job, nodes = now.job, now.nodes
    room_s = job.deadline_s - now.now_s - RETURN_MARGIN * job.whole_s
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
