"""Heterogeneous Earliest Finish Time (Topcuoglu, Hariri and Wu, 2002), on a user's four stages."""

import math

from hetnet_des.policy.single_user.graph.orders import add_tails, sort_by_key
from hetnet_des.policy.single_user.graph.structs import NO_TIME_S, Job
from hetnet_des.support.compiled import compiled_in_place


@compiled_in_place
def earliest_finish(job: Job) -> None:
    """Order the tasks by upward rank, and give each the place where it ends first. None is split.

    A task goes into the first idle gap that holds it, as in the paper's insertion-based policy.
    The network is one stage, and so one processor: a rank counts each task at its mean time over
    the device and its faster server. Clocks that must add up are taken to be divided evenly among
    the tasks that may need one.
    """
    link, call, nodes, works = job.link, job.call, job.nodes, job.work
    may_stay = may_go = 0
    for node in nodes:
        may_stay += node.bits > 0 and node.fixed_share != 1
        may_go += node.bits > 0 and node.fixed_share != 0
    local_hz = link.cpu_hz / (1 if link.cpu_limit_each else max(1, may_stay))
    cell_hz = call.cell_budget_hz / (max(1, may_go) if math.isnan(link.shared_cell_hz) else 1)
    for k in range(len(nodes)):
        node, work = nodes[k], works[k]
        macro_s = node.served_bits * link.backhaul_s_per_bit + node.served_cycles / link.macro_hz
        cell_s, macro_s = node.served_cycles / cell_hz + link.cell_wait_s, macro_s + link.latency_s
        job.choices[k].at_cell = cell_s <= macro_s and cell_hz > 0
        work.weight, work.network_s = (
            node.cycles / local_hz,
            cell_s if cell_s <= macro_s else macro_s,
        )
        work.download_s = node.result_bits * link.downlink_s_per_bit
        work.download_s += job.state.downlink_latency_s * (node.result_bits > 0)
        remote_s = node.bits * call.least_s_per_bit + work.network_s + work.download_s
        share = 0.5 if math.isnan(node.fixed_share) else node.fixed_share
        share = share if remote_s < NO_TIME_S else 0.0
        work.tail_s = (1 - share) * work.weight + (share * remote_s if share else 0.0)
    if not job.state.keeps_order:
        add_tails(job)
        for work in works:
            work.key = -work.tail_s
        sort_by_key(job)

    choices = job.choices
    for placed in range(len(nodes)):
        k = choices[placed].task
        share = nodes[k].fixed_share
        if math.isnan(share):
            _fit_in(job, placed, 0.0)
            local_end_s = works[k].end_s
            _fit_in(job, placed, 1.0)
            share = 1.0 * (works[k].end_s < local_end_s)
        place = _fit_in(job, placed, share)
        for later in range(placed, place, -1):
            choices[later].task = choices[later - 1].task
        choices[place].task, choices[k].share = k, share


@compiled_in_place
def _fit_in(job: Job, placed: int, share: float) -> int:
    """The first place at which the next task delays none of the `placed` ones. Notes its times.

    All stages serve in one order, so a task that overtakes another must do so on each stage that
    they share. The order is kept sorted by the tasks' starts, which are their `key`. So a task
    follows those that it waits for, and every gap after their ends is open to it.
    """
    call, works, task = job.call, job.work, job.choices[placed].task
    node, own, ready_s = job.nodes[task], works[task], 0.0
    for edge in range(node.first_parent, node.end_parent):
        ready_s = max(ready_s, works[job.parents[edge]].end_s)
    returned_bits = share * node.result_bits + node.returning_bits
    own.cpu_from_s = own.uplink_from_s = own.network_from_s = own.downlink_from_s = math.inf
    own.cpu_to_s = own.uplink_to_s = own.network_to_s = own.downlink_to_s = 0.0
    cpu_s, uplink_s = job.state.cpu_free_s, call.uplink_free_s
    network_s, downlink_s = call.network_free_s, job.state.downlink_free_s
    place = 0
    for ahead in range(placed + 1):
        if place == ahead:
            end_s = max(ready_s, node.away_s + call.away_more_s if node.away_s > 0 else 0.0)
            if share * node.bits > 0:
                own.uplink_from_s = max(ready_s, uplink_s)
                own.uplink_to_s = own.uplink_from_s + share * node.bits * call.least_s_per_bit
                own.network_from_s = max(own.uplink_to_s, network_s)
                own.network_to_s = own.network_from_s + share * own.network_s
                end_s = max(end_s, own.network_to_s)
            if returned_bits > 0:
                own.downlink_from_s = max(end_s, downlink_s)
                end_s = own.downlink_from_s + returned_bits * job.link.downlink_s_per_bit
                own.downlink_to_s = end_s = end_s + job.state.downlink_latency_s
            if (1 - share) * node.cycles > 0:
                own.cpu_from_s = max(ready_s, cpu_s)
                own.cpu_to_s = own.cpu_from_s + (1 - share) * own.weight
            own.end_s = max(end_s, own.cpu_to_s)
            own.key = min(own.cpu_from_s, own.uplink_from_s) if node.bits > 0 else ready_s
        if ahead < placed:
            other = works[job.choices[ahead].task]
            delays = (own.cpu_to_s > other.cpu_from_s) | (own.uplink_to_s > other.uplink_from_s)
            delays |= own.network_to_s > other.network_from_s
            delays |= own.downlink_to_s > other.downlink_from_s
            if delays | (other.key <= own.key) | (job.state.keeps_order > 0):
                place = ahead + 1
            cpu_s, uplink_s = max(cpu_s, other.cpu_to_s), max(uplink_s, other.uplink_to_s)
            network_s = max(network_s, other.network_to_s)
            downlink_s = max(downlink_s, other.downlink_to_s)
    return place
