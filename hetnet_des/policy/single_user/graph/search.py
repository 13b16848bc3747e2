"""The search for a job's placement and order.

`job.best` holds the best choice so far, and `job.choices` is the same between trials. A quick
search moves one task at a time and judges by the estimate. A thorough one also exchanges tasks,
shifts them through the order and, for a small job, tries every placement and order that the bound
cannot rule out. It ends when it finds nothing more, or when its effort is spent.

With a `program`, trials are solved exactly. With None they are estimated, and the search is
compiled without the exact solver.
"""

import math
from typing import Any

from hetnet_des.policy.single_user.graph.estimate import bound, estimate
from hetnet_des.policy.single_user.graph.heft import earliest_finish
from hetnet_des.policy.single_user.graph.interior_point import Program
from hetnet_des.policy.single_user.graph.orders import next_order, shift, sort_by_urgency
from hetnet_des.policy.single_user.graph.program import solve_exactly
from hetnet_des.policy.single_user.graph.schedule import choose_routes, copy_choices
from hetnet_des.policy.single_user.graph.structs import LATE, Job
from hetnet_des.support.compiled import compiled_in_place

MAX_ENUMERATED = 12  # tasks; larger jobs are searched by the estimate alone

_GAIN = 1e-4  # a trial must save this share of the value
_CLOSE_ENOUGH = 1e-3  # a choice whose bound is within this share of the best is not solved
_TRIAL_TOLERANCE = 2e-5
_MAX_PASSES = 8
_MAX_ROUTED = 3**7  # placements; with more, `choose_routes` decides between cell and macro
_HURRIED_PRICE_W = 1e12  # for a late job, only time counts


@compiled_in_place
def judge(job: Job, program: Program | None, best: float) -> float:
    """Keep the choice on trial if it beats the best, or else undo it. Returns the best value."""
    rival = best * (1 - _GAIN)
    value = math.inf
    if program is None:
        value = estimate(job, rival)
    elif _has_free_share(job) or bound(job, False) < best * (1 - _CLOSE_ENOUGH):
        value = solve_exactly(job, program, _TRIAL_TOLERANCE, rival)
    if value < rival:
        copy_choices(job.choices, job.best)
        return value
    copy_choices(job.best, job.choices)
    return best


@compiled_in_place
def reroute(job: Job, best: float) -> None:
    choose_routes(job, _HURRIED_PRICE_W if best >= LATE else job.state.delay_price_w)


@compiled_in_place
def start_over(job: Job, best: float) -> float:
    """Try all on the device, all sent, all halved, and HEFT's choice if the job is still late."""
    for share in (0.0, 1.0, 0.5):
        for k in range(len(job.nodes)):
            node = job.nodes[k]
            own = 1.0 * (share == 1) if node.is_whole else share
            job.choices[k].share = own if math.isnan(node.fixed_share) else node.fixed_share
        reroute(job, best)
        best = judge(job, None, best)
    if best >= LATE:
        earliest_finish(job)
        best = judge(job, None, best)
    return best


@compiled_in_place
def improve(job: Job, program: Program | None, best: float, is_thorough: bool) -> float:
    """Local search, until a pass gains nothing."""
    for _ in range(_MAX_PASSES):
        before = best
        best = _move_tasks(job, program, _sort(job, program, best), is_thorough)
        if is_thorough:
            best = _shift_tasks(job, program, best)
            best = _exchange_tasks(job, program, best) if best == before else best
        if best == before or job.call.effort <= 0:
            break
    return best


@compiled_in_place
def enumerate_all(job: Job, program: Program | None, best: float, all_orders: bool) -> float:
    """Every placement of the whole tasks, in the best order so far or in every order."""
    movable = 0
    for node in job.nodes:
        movable += _is_free(node) and node.is_whole
    has_routes = job.call.cell_budget_hz > 0 and job.link.macro_hz > 0
    places = 3 if has_routes and 3**movable <= _MAX_ROUTED else 2
    for placement in range(places**movable):
        _place(job, placement, places, best)
        least = 0.0 if _has_free_share(job) else bound(job, True)
        is_first = True
        while least < best * (1 - _CLOSE_ENOUGH) and job.call.effort > 0:
            if all_orders and not next_order(job, is_first):
                break
            for k in range(len(job.nodes)):  # `judge` puts the best order back
                job.work[k].tail_s = job.choices[k].task
            best, is_first = judge(job, program, best), False
            if not all_orders:
                break
            _place(job, placement, places, best)
            for k in range(len(job.nodes)):
                job.choices[k].task = int(job.work[k].tail_s)
        copy_choices(job.best, job.choices)
    return best


@compiled_in_place
def _is_free(node: Any) -> bool:
    return bool(math.isnan(node.fixed_share) and node.bits > 0)


@compiled_in_place
def _has_free_share(job: Job) -> bool:
    """The bound takes shares as they are, and so does not hold for these."""
    for k in range(len(job.nodes)):
        if _is_free(job.nodes[k]) and 0 < job.choices[k].share < 1:
            return True
    return False


@compiled_in_place
def _place(job: Job, placement: int, places: int, best: float) -> None:
    """The digits of the placement say: on the device, at the macro, or at the small cell."""
    for k in range(len(job.nodes)):
        if _is_free(job.nodes[k]) and job.nodes[k].is_whole:
            placement, digit = divmod(placement, places)
            job.choices[k].share, job.choices[k].at_cell = min(digit, 1), digit == 2
    if places == 2:
        reroute(job, best)


@compiled_in_place
def _sort(job: Job, program: Program | None, best: float) -> float:
    for rank_weight in (1.0, 0.5, 0.0):
        if not job.state.keeps_order and estimate(job, math.inf) < math.inf:
            sort_by_urgency(job, rank_weight)
            best = judge(job, program, best)
    return best


@compiled_in_place
def _move_tasks(job: Job, program: Program | None, best: float, tries_routes: bool) -> float:
    """Each task in turn, the largest first: to either side, part of the way, or to another server.

    An exact trial finds the share of a divided task by itself.
    """
    for ranked in job.nodes:
        node, choice = job.nodes[ranked.by_size], job.choices[ranked.by_size]
        for goal, stride in ((0.0, 1.0), (1.0, 1.0), (0.0, 0.25), (1.0, 0.25)):
            is_divided = program is not None and 0 < choice.share < 1
            may_go = stride == 1 or not (node.is_whole or is_divided)
            if _is_free(node) and may_go and choice.share != goal and job.call.effort > 0:
                choice.share += stride * (goal - choice.share)
                choice.share = goal if stride == 1 else choice.share
                reroute(job, best)
                best = judge(job, program, best)
        has_routes = job.call.cell_budget_hz > 0 and job.link.macro_hz > 0
        if tries_routes and has_routes and choice.share * node.bits > 0 and job.call.effort > 0:
            choice.at_cell = not choice.at_cell
            best = judge(job, program, best)
    return best


@compiled_in_place
def _shift_tasks(job: Job, program: Program | None, best: float) -> float:
    """Each task past one, two or all of the others at its stages, either way."""
    count = len(job.nodes)
    for place in range(0 if job.state.keeps_order else count):
        for direction in (-1, 1):
            for overtakes in (1, 2, count):
                if job.call.effort > 0 and shift(job, place, direction, overtakes):
                    best = judge(job, program, best)
                else:
                    copy_choices(job.best, job.choices)
                    break
    return best


@compiled_in_place
def _exchange_tasks(job: Job, program: Program | None, best: float) -> float:
    """A local task and a sent one change sides, those nearest in size first."""
    nodes, choices = job.nodes, job.choices
    for distance in range(1, len(nodes)):
        for rank in range(len(nodes) - distance):
            one, other = nodes[rank].by_size, nodes[rank + distance].by_size
            are_opposite = abs(choices[one].share - choices[other].share) == 1
            if are_opposite and _is_free(nodes[one]) and _is_free(nodes[other]):
                choices[one].share, choices[other].share = choices[other].share, choices[one].share
                reroute(job, best)
                best = judge(job, program, best)
            if job.call.effort <= 0:
                return best
    return best
