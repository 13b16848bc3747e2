"""Heterogeneous Earliest Finish Time (Topcuoglu, Hariri and Wu, 2002), on a user's four stages."""

import math

from hetnet_des.policy.single_user.graph.orders import add_tails, sort_by_key
from hetnet_des.policy.single_user.graph.structs import NO_TIME_S, Job
from hetnet_des.support.compiled import compiled_in_place


@compiled_in_place
def earliest_finish(job: Job) -> None:
    """Order the tasks by upward rank, and give each the place where it ends first. None is split.

    A rank counts each task at its mean time over the device and its faster server. Clocks that
    must add up are taken to be divided evenly among the tasks that may need one.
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

    cpu_s, uplink_s, network_s, downlink_s = 0.0, call.uplink_free_s, call.network_free_s, 0.0
    for place in range(len(nodes)):
        k = job.choices[place].task
        node, choice, work, ready_s = nodes[k], job.choices[k], works[k], 0.0
        for edge in range(node.first_parent, node.end_parent):
            ready_s = max(ready_s, works[job.parents[edge]].end_s)
        local_s = max(ready_s, cpu_s) + work.weight
        sent_s = max(ready_s, uplink_s) + node.bits * call.least_s_per_bit
        served_s = max(sent_s, network_s) + work.network_s
        back_s = max(served_s, downlink_s) + work.download_s if work.download_s > 0 else served_s
        choice.share = (
            1.0 * (back_s < local_s) if math.isnan(node.fixed_share) else node.fixed_share
        )
        work.end_s = max(ready_s, node.away_s)
        if node.bits > 0 and choice.share > 0:
            uplink_s, network_s, work.end_s = sent_s, served_s, max(work.end_s, back_s)
            downlink_s = back_s if work.download_s > 0 else downlink_s
        elif node.bits > 0:
            cpu_s, work.end_s = local_s, max(work.end_s, local_s)
