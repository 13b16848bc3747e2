"""The entry point of the graph kernels: from a table of links to their splits."""

import math
from typing import Any, NamedTuple

import numpy as np

from hetnet_des.model.constraints import JUST_IN_TIME
from hetnet_des.model.link import drawn_w, nats_at, rate_at, sinr_for
from hetnet_des.policy.single_user.graph.estimate import LATE_SLACK, estimate, power_w
from hetnet_des.policy.single_user.graph.heft import earliest_finish
from hetnet_des.policy.single_user.graph.interior_point import Program
from hetnet_des.policy.single_user.graph.program import solve_exactly
from hetnet_des.policy.single_user.graph.schedule import copy_choices, lay_out, longest_path, weigh
from hetnet_des.policy.single_user.graph.search import (
    MAX_ENUMERATED,
    Search,
    enumerate_all,
    improve,
    judge,
    reroute,
    start_over,
)
from hetnet_des.policy.single_user.graph.structs import LATE, Job
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Bools, Floats, Ints
from hetnet_des.support.compiled import compiled_in_place, inlined

# How hard a call tries
USUAL = 0  # by the estimate, or exactly for a link that has been solved exactly before
EXACT = 1
THOROUGH = 2  # and with the whole search
HEFT = 3

# Efforts are in tasks played through, of which a second holds some tens of millions.
_QUICK_PASSES = 8  # times the square of the tasks
_THOROUGH_PASSES = 16  # the same, for a thorough search among many users
_LARGE_EFFORT = 150_000  # shared by all the links of a call: for the estimates of a thorough search
_SMALL_EFFORT = 2_000_000  # the same, for the exact trials of small jobs

_TOLERANCE = 1e-8
_SLIVER = 1e-4  # a share this near to 0 or 1 is tried as that
_SAME_RATE = 1e-12
_RATE_STEPS = 8


class Space(NamedTuple):
    """Working space for K tasks."""

    calls: Structs
    best: Structs
    work: Structs
    cuts: Floats
    program: Program


class Graphs(NamedTuple):
    """The jobs of L links."""

    states: Structs
    nodes: Structs
    """(L, K)"""
    choices: Structs
    """(L, K)"""
    parents: Ints


@compiled_in_place
def solve_graphs(
    table: tuple[Structs, Structs, Structs],
    graphs: Graphs,
    space: Space,
    wanted: Bools,
    chooses_power: bool,
    method: int,
) -> None:
    """Fill in what is found in the `wanted` rows of a table of links, tasks and splits."""
    links, tasks, splits = table
    call, sharers = space.calls[0], 0
    for index in range(len(links)):
        sharers += wanted[index] and graphs.states[index].count > 0
    for index in range(len(links)):
        if not wanted[index]:
            continue
        link, state = links[index], graphs.states[index]
        count = state.count
        job = Job(
            link,
            state,
            call,
            graphs.nodes[index, :count],
            graphs.parents,
            graphs.choices[index, :count],
            space.best[:count],
            space.work[:count],
            space.cuts,
        )
        call.chooses_power = chooses_power
        given = _prepare(job, tasks[index])
        is_same = abs(link.rate_bps - state.solved_bps) <= _SAME_RATE * link.rate_bps
        is_known = state.is_placed and given == state.solved_for and method == USUAL
        if method == HEFT:
            earliest_finish(job)
            lay_out(job, False)
            for k in range(count):
                job.choices[k].local_hz = (job.work[k].weight > 0) / call.least_pace
                job.choices[k].cell_hz = job.work[k].cell_hz
        elif chooses_power or not is_known or not (is_same or state.solved_bps == -1):
            _solve(job, space.program, method, sharers)
        else:
            for k in range(count):
                job.work[k].upload_price_w = state.delay_price_w
                job.work[k].cell_price_w = splits[index, k].delay_price_w
        state.solved_for, state.is_placed = given, True
        _add_up(job, tasks[index], splits[index])


@compiled_in_place
def _prepare(job: Job, tasks: Structs) -> float:
    """Fill in what is given of `job.call`. Returns a sum that tells when that has changed."""
    link, state, call = job.link, job.state, job.call
    sent_w = link.max_power_w if call.chooses_power else link.power_w
    link.rate_bps = rate_at(link.band_hz, nats_at(sent_w * link.sinr_per_w, link.most_nats))
    call.least_s_per_bit = call.s_per_bit = 1 / link.rate_bps
    call.deadline_s = max(link.deadline_s * JUST_IN_TIME, link.committed_s)
    call.uplink_free_s = link.first_wait_s if state.is_plain else link.silent_s
    call.network_free_s = 0.0 if state.is_plain else link.committed_s
    call.away_more_s, call.effort = link.committed_s - state.away_s, 0.0
    call.cell_budget_hz = link.shared_cell_hz
    if math.isnan(link.shared_cell_hz):
        call.cell_budget_hz = 0.0
        for task in tasks:
            call.cell_budget_hz += task.cell_hz
    for choice in job.choices:
        if call.cell_budget_hz == 0 or link.macro_hz == 0:
            choice.at_cell = call.cell_budget_hz > 0
    waits_s = link.cell_wait_s + link.committed_s + link.first_wait_s
    speeds_hz = link.macro_hz + np.float32(call.cell_budget_hz)
    return float(waits_s + 1e-9 * speeds_hz + 1e6 * link.backhaul_s_per_bit)


@inlined
def _solve(job: Job, program: Program, method: int, sharers: int) -> None:
    """A placement stays unless the power is being chosen too, or the job is late with it."""
    link, state, call, count = job.link, job.state, job.call, len(job.nodes)
    is_thorough = method == THOROUGH
    search, best = Search(job, program, False), math.inf
    was_exact, state.is_exact = state.is_exact, state.is_exact or method != USUAL
    copy_choices(job.choices, job.best)
    if was_exact and not is_thorough:  # the estimate would undo what exact trials have found
        best = solve_exactly(job, program, _TOLERANCE, math.inf)
    if not was_exact or is_thorough or (best >= LATE and not link.late):
        call.effort = _QUICK_PASSES * count**2
        if state.is_placed:
            best = judge(search, math.inf)
        if state.is_placed and call.cell_budget_hz > 0:
            reroute(job, best)
            best = judge(search, best)
        if best >= LATE or is_thorough:
            best = start_over(search, best)
        if best >= LATE or call.chooses_power or not state.is_placed:
            best = improve(search, best, False)
        if is_thorough:
            _search_thoroughly(search, best, sharers)
        if state.is_exact:
            best = solve_exactly(job, program, _TOLERANCE, math.inf)
        else:
            estimate(job, math.inf)
            for work in job.work:
                work.upload_price_w = work.cell_price_w = call.delay_price_w
    if state.is_exact:
        _settle_shares(job, program, best)
    if call.chooses_power:
        top_w = min(link.max_power_w, sinr_for(link.most_nats) / link.sinr_per_w)
        is_top = call.s_per_bit <= call.least_s_per_bit * (1 + 100 * _TOLERANCE)
        link.power_w = top_w if is_top else power_w(link, call.s_per_bit)
        link.rate_bps = 1 / (call.least_s_per_bit if is_top else call.s_per_bit)


@inlined
def _search_thoroughly(search: Search, best: float, sharers: int) -> None:
    job, call, count = search.job, search.job.call, len(search.job.nodes)
    call.effort = max(_THOROUGH_PASSES * count**2, _LARGE_EFFORT / sharers)
    improve(search, best, True)
    call.effort = _SMALL_EFFORT / sharers
    exact = Search(job, search.program, True)
    is_divisible = False
    for node in job.nodes:
        is_divisible |= math.isnan(node.fixed_share) and not node.is_whole
    best = judge(exact, math.inf) if is_divisible or count <= MAX_ENUMERATED else math.inf
    if is_divisible:  # with every such task divided, one solution finds all their shares
        for k in range(count):
            if math.isnan(job.nodes[k].fixed_share) and not job.nodes[k].is_whole:
                job.choices[k].share = min(max(job.choices[k].share, 0.1), 0.9)
        reroute(job, best)
        best = judge(exact, best)
    if count <= MAX_ENUMERATED:
        best = improve(exact, enumerate_all(exact, best, False), True)
        if not job.state.keeps_order and enumerate_all(exact, best, True) < best:
            improve(exact, judge(exact, math.inf), True)


@inlined
def _settle_shares(job: Job, program: Program, best: float) -> None:
    """An interior point leaves a sliver where a share should be 0 or 1, and it waits its turn.

    And under (14c) the clocks are sure to be the best only once the shares stand still.
    """
    copy_choices(job.choices, job.best)
    has_sliver = is_divided = False
    for k in range(len(job.nodes)):
        choice = job.choices[k]
        if math.isnan(job.nodes[k].fixed_share) and 0 < choice.share < 1:
            is_divided = True
            if min(choice.share, 1 - choice.share) < _SLIVER:
                choice.share, has_sliver = round(choice.share), True
    if has_sliver and solve_exactly(job, program, _TOLERANCE, math.inf) > best * (1 + _SLIVER):
        copy_choices(job.best, job.choices)
        solve_exactly(job, program, _TOLERANCE, math.inf)
    if is_divided and not job.link.cpu_limit_each:
        job.call.keeps_shares = True
        solve_exactly(job, program, _TOLERANCE, math.inf)
        job.call.keeps_shares = False


@compiled_in_place
def _add_up(job: Job, tasks: Structs, splits: Structs) -> None:
    """The link's time and cost at the choice's clocks, and its splits. A split's time is local."""
    link, state, call, choices = job.link, job.state, job.call, job.choices
    lay_out(job, False)
    weigh(job, True)
    used_hz = 0.0
    for k in range(len(choices)):
        used_hz += choices[k].cell_hz if job.work[k].cell_hz > 0 else 0.0
    s_per_bit = 1 / link.rate_bps
    watts = drawn_w(link.power_w, link.amplifier_efficiency, link.radio_w)
    link.upload_s = call.air_bits * s_per_bit if call.air_bits > 0 else 0.0
    link.upload_delay_cost_j = 0.0
    for k in range(len(choices)):
        choice, work, split = choices[k], job.work[k], splits[k]
        cycles = choice.share * job.nodes[k].served_cycles
        if used_hz > 0 and math.isnan(link.shared_cell_hz):  # what is left over is given out too
            tasks[k].cell_hz = choice.cell_hz * call.cell_budget_hz / used_hz * (work.cell_hz > 0)
            if work.cell_hz > 0:
                work.network_s = link.cell_wait_s + cycles / tasks[k].cell_hz
        split.time_s, split.local_cycles = work.weight, work.local_cycles
        split.cell_cycles, split.macro_cycles = (cycles, 0.0) if choice.at_cell else (0.0, cycles)
        split.energy_j = (call.served_j + call.device_factor) / len(choices)
        split.delay_price_w = work.cell_price_w if cycles > 0 else 0.0
        if work.air_bits > 0 and link.rate_bps > 0:
            link.upload_delay_cost_j += work.upload_price_w * work.air_bits * s_per_bit
    for k in range(len(choices), len(tasks) if used_hz > 0 else 0):
        tasks[k].cell_hz = 0.0
    link.time_s = longest_path(job, 1.0, s_per_bit)[0]
    link.late = link.time_s > link.deadline_s * (1 + LATE_SLACK)
    if call.chooses_power and link.upload_s == 0 and not link.late:
        link.power_w = link.rate_bps = 0.0
    link.cost_j = call.served_j + call.device_factor + link.handover_j
    link.cost_j += link.upload_s * watts if watts > 0 and link.rate_bps > 0 else 0.0
    link.cost_j += link.time_price_w * link.time_s if link.time_price_w > 0 else 0.0
    if link.upload_s > 0:
        state.delay_price_w = link.upload_delay_cost_j / link.upload_s
    state.solved_bps = -1 if link.upload_s == 0 and not link.late else link.rate_bps
    state.least_bps = _least_bps(job, s_per_bit) if link.upload_s > 0 else 0.0


@compiled_in_place
def _least_bps(job: Job, s_per_bit: Any) -> float:
    """At which the choice is on time with the fastest clocks: Newton's method on its paths."""
    call = job.call
    s_per_bit = call.deadline_s / call.air_bits
    for _ in range(_RATE_STEPS):
        time_s, _, bits = longest_path(job, call.least_pace, s_per_bit)
        if time_s <= job.link.deadline_s * (1 + LATE_SLACK):
            break
        s_per_bit -= (time_s - call.deadline_s) / bits
        if not s_per_bit > 0:
            return math.inf
    return float(1 / s_per_bit)
