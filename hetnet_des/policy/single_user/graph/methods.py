"""The kernels, one for each way to solve a job. Each fills in the `wanted` rows of a batch."""

import math

from hetnet_des.model.link import sinr_for
from hetnet_des.policy.single_user.graph.batch import Batch, close_job, keeps_solution, open_job
from hetnet_des.policy.single_user.graph.estimate import estimate, power_w
from hetnet_des.policy.single_user.graph.heft import earliest_finish
from hetnet_des.policy.single_user.graph.interior_point import Program
from hetnet_des.policy.single_user.graph.program import solve_exactly
from hetnet_des.policy.single_user.graph.schedule import copy_choices, lay_out
from hetnet_des.policy.single_user.graph.search import (
    MAX_ENUMERATED,
    enumerate_all,
    improve,
    judge,
    reroute,
    start_over,
)
from hetnet_des.policy.single_user.graph.structs import LATE, Job
from hetnet_des.support.arrays import Bools
from hetnet_des.support.compiled import compiled_in_place, compiled_search

# Efforts are in tasks played through, of which a second holds some tens of millions.
_QUICK_PASSES = 8  # times the square of the tasks
_THOROUGH_PASSES = 16  # the same, for a thorough search among many users
_LARGE_EFFORT = 150_000  # shared by all the links of a call: for the estimates of a thorough search
_SMALL_EFFORT = 2_000_000  # the same, for the exact trials of small jobs

_TOLERANCE = 1e-8
_SLIVER = 1e-4  # a share this near to 0 or 1 is tried as that


@compiled_search
def by_estimate(batch: Batch, wanted: Bools) -> None:
    """A quick search, with one clock for all of a job's local tasks."""
    for index in range(len(wanted)):
        if wanted[index]:
            job = open_job(batch, index)
            if not keeps_solution(batch, index, job):
                _search_quickly(job, False)
                estimate(job, math.inf)
                for work in job.work:
                    work.upload_price_w = work.cell_price_w = job.call.delay_price_w
                _take_power(job)
            close_job(batch, index, job)


@compiled_search
def by_program(batch: Batch, wanted: Bools, program: Program, is_thorough: bool) -> None:
    """The best clocks, after the whole search if it `is_thorough`. The jobs share its effort."""
    sharers = 0
    for index in range(len(wanted)):
        sharers += wanted[index] and batch.states[index].count > 0
    for index in range(len(wanted)):
        if wanted[index]:
            job = open_job(batch, index)
            if is_thorough or not (job.state.is_exact and keeps_solution(batch, index, job)):
                _settle(job, program, _search(job, program, sharers, is_thorough))
            close_job(batch, index, job)


@compiled_search
def by_earliest_finish(batch: Batch, wanted: Bools) -> None:
    """HEFT's choice, at the fastest clocks."""
    for index in range(len(wanted)):
        if wanted[index]:
            job = open_job(batch, index)
            earliest_finish(job)
            lay_out(job, False)
            for k in range(len(job.nodes)):
                job.choices[k].local_hz = (job.work[k].weight > 0) / job.call.least_pace
                job.choices[k].cell_hz = job.work[k].cell_hz
            close_job(batch, index, job)


@compiled_in_place
def _search(job: Job, program: Program, sharers: int, is_thorough: bool) -> float:
    """Unless thorough, a job that has had its best clocks is searched only if it has become late.

    Otherwise the estimate would undo what exact trials have found.
    """
    if job.state.is_exact and not is_thorough:
        best = solve_exactly(job, program, _TOLERANCE, math.inf)
        if not best >= LATE or job.link.late:
            return best
    if is_thorough:
        _search_thoroughly(job, program, sharers)
    else:
        _search_quickly(job, False)
    return solve_exactly(job, program, _TOLERANCE, math.inf)


@compiled_in_place
def _search_quickly(job: Job, starts_over: bool) -> float:
    """A placement stays unless the power is being chosen too, or the job is late with it."""
    state, call, best = job.state, job.call, math.inf
    copy_choices(job.choices, job.best)
    call.effort = _QUICK_PASSES * len(job.nodes) ** 2
    if state.is_placed:
        best = judge(job, None, math.inf)
    if state.is_placed and call.cell_budget_hz > 0:
        reroute(job, best)
        best = judge(job, None, best)
    if best >= LATE or starts_over:
        best = start_over(job, best)
    if best >= LATE or call.chooses_power or not state.is_placed:
        best = improve(job, None, best, False)
    return best


@compiled_in_place
def _search_thoroughly(job: Job, program: Program, sharers: int) -> None:
    call, count = job.call, len(job.nodes)
    best = _search_quickly(job, True)
    call.effort = max(_THOROUGH_PASSES * count**2, _LARGE_EFFORT / sharers)
    improve(job, None, best, True)
    call.effort = _SMALL_EFFORT / sharers
    is_divisible = False
    for node in job.nodes:
        is_divisible |= math.isnan(node.fixed_share) and not node.is_whole
    best = judge(job, program, math.inf) if is_divisible or count <= MAX_ENUMERATED else math.inf
    if is_divisible:  # with every such task divided, one solution finds all their shares
        for k in range(count):
            if math.isnan(job.nodes[k].fixed_share) and not job.nodes[k].is_whole:
                job.choices[k].share = min(max(job.choices[k].share, 0.1), 0.9)
        reroute(job, best)
        best = judge(job, program, best)
    if count <= MAX_ENUMERATED:
        best = improve(job, program, enumerate_all(job, program, best, False), True)
        if not job.state.keeps_order and enumerate_all(job, program, best, True) < best:
            improve(job, program, judge(job, program, math.inf), True)


@compiled_in_place
def _settle(job: Job, program: Program, best: float) -> None:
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
    job.state.is_exact = True
    _take_power(job)


@compiled_in_place
def _take_power(job: Job) -> None:
    """If it is being chosen: that of the latest solution's rate."""
    link, call = job.link, job.call
    if call.chooses_power:
        top_w = min(link.max_power_w, sinr_for(link.most_nats) / link.sinr_per_w)
        is_top = call.s_per_bit <= call.least_s_per_bit * (1 + 100 * _TOLERANCE)
        link.power_w = top_w if is_top else power_w(link, call.s_per_bit)
        link.rate_bps = 1 / (call.least_s_per_bit if is_top else call.s_per_bit)
