"""A choice played through the four stages, as `model.graph_equations` defines them.

Two numbers set all its times: the pace, which is the CPU's seconds for each unit of a task's
weight, and the uplink's seconds for each bit. The job's time is that of its longest path, and so
is convex and piecewise linear in both.
"""

import math

from hetnet_des.policy.single_user.graph.structs import Job
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.compiled import compiled_in_place

Path = tuple[float, float, float]
"""Its seconds, and the weight and the bits on it."""


@compiled_in_place
def copy_choices(source: Structs, target: Structs) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compiled_in_place
def lay_out(job: Job, is_hopeful: bool) -> None:
    """Fill in `job.work` and the sums of `job.call`, for one clock on all local tasks.

    The tasks at a small cell that reserves clocks divide the user's part of it as the roots of
    their cycles, which ends their sum soonest. A hopeful task gets every clock whole.
    """
    link, state, call, nodes, choices = job.link, job.state, job.call, job.nodes, job.choices
    roots, local_tasks = 0.0, 0
    for k in range(len(nodes)):
        if choices[k].at_cell:
            roots += math.sqrt(choices[k].share * nodes[k].served_cycles)
    call.local_cycles = call.air_bits = call.served_j = 0.0
    for k in range(len(nodes)):
        node, work, share = nodes[k], job.work[k], choices[k].share
        work.weight = work.local_cycles = (1 - share) * node.cycles
        work.air_bits, work.network_s, work.cell_hz = share * node.bits, 0.0, 0.0
        cycles, bits = share * node.served_cycles, share * node.served_bits
        if bits > 0 and choices[k].at_cell:
            work.cell_hz = call.cell_budget_hz
            if math.isnan(link.shared_cell_hz) and not is_hopeful:
                work.cell_hz *= math.sqrt(cycles) / roots
            work.network_s = link.cell_wait_s + cycles / work.cell_hz
            call.served_j += cycles * link.cell_j_per_cycle
        elif bits > 0:
            work.network_s = bits * link.backhaul_s_per_bit + link.latency_s
            work.network_s += cycles / link.macro_hz
            call.served_j += bits * link.backhaul_j_per_bit + cycles * link.macro_j_per_cycle
        returned_bits = share * node.result_bits + node.returning_bits
        work.download_s = returned_bits * link.downlink_s_per_bit
        call.served_j += work.download_s * state.receive_w
        work.download_s += state.downlink_latency_s if returned_bits > 0 else 0.0
        call.local_cycles += work.local_cycles
        call.air_bits += work.air_bits
        local_tasks += work.local_cycles > 0
    call.device_factor = link.capacitance * call.local_cycles
    call.least_pace = (
        1 if link.cpu_limit_each or is_hopeful else max(1, local_tasks)
    ) / link.cpu_hz
    call.effort -= len(nodes)


@compiled_in_place
def weigh(job: Job, by_clocks: bool) -> None:
    """Give the laid-out tasks the clocks of the choices at a pace of 1, or clocks as their roots.

    The second divides (14c) best for tasks in series. The device spends `device_factor` / pace².
    """
    link, call = job.link, job.call
    call.device_factor = call.least_pace = 0.0
    for k in range(len(job.nodes)):
        work = job.work[k]
        if work.local_cycles > 0:
            clock = job.choices[k].local_hz if by_clocks else math.sqrt(work.local_cycles)
            work.weight = work.local_cycles / clock
            call.device_factor += link.capacitance * work.local_cycles * clock**2
            if link.cpu_limit_each:
                call.least_pace = max(call.least_pace, clock / link.cpu_hz)
            else:
                call.least_pace += clock / link.cpu_hz


@compiled_in_place
def longest_path(job: Job, pace: float, s_per_bit: float) -> Path:
    """The job's time. Leaves each task's `ready_s` and `end_s` in `job.work`."""
    call, nodes, works, parents = job.call, job.nodes, job.work, job.parents
    cpu, downlink = (job.state.cpu_free_s, 0.0, 0.0), (job.state.downlink_free_s, 0.0, 0.0)
    longest = 0.0, 0.0, 0.0
    uplink, network = (call.uplink_free_s, 0.0, 0.0), (call.network_free_s, 0.0, 0.0)
    for choice in job.choices:
        node, work, ready = nodes[choice.task], works[choice.task], (0.0, 0.0, 0.0)
        for edge in range(node.first_parent, node.end_parent):
            parent = works[parents[edge]]
            if parent.end_s > ready[0]:
                ready = parent.end_s, parent.end_weight, parent.end_bits
        end = ready
        if node.away_s > 0 and node.away_s + call.away_more_s > end[0]:
            end = node.away_s + call.away_more_s, 0.0, 0.0
        if work.air_bits > 0:
            start_s, weight, bits = ready if ready[0] > uplink[0] else uplink
            uplink = start_s + work.air_bits * s_per_bit, weight, bits + work.air_bits
            start_s, weight, bits = uplink if uplink[0] > network[0] else network
            network = start_s + work.network_s, weight, bits
            end = end if end[0] > network[0] else network
        if work.download_s > 0:
            start_s, weight, bits = end if end[0] > downlink[0] else downlink
            end = downlink = start_s + work.download_s, weight, bits
        if work.weight > 0:
            start_s, weight, bits = ready if ready[0] > cpu[0] else cpu
            cpu = start_s + work.weight * pace, weight + work.weight, bits
            end = end if end[0] > cpu[0] else cpu
        work.ready_s = ready[0]
        work.end_s, work.end_weight, work.end_bits = end
        longest = longest if longest[0] > end[0] else end
    call.effort -= len(nodes)
    return longest


@compiled_in_place
def choose_routes(job: Job, delay_price_w: float) -> None:
    """Keep each sent task at the small cell if that costs less than the macro, the largest first.

    A second costs the delay price. Under reservations, tasks whose roots add up to r take r² / F.
    """
    link, call, roots = job.link, job.call, 0.0
    for ranked in job.nodes:
        node, choice = job.nodes[ranked.by_size], job.choices[ranked.by_size]
        cycles, bits = choice.share * node.served_cycles, choice.share * node.served_bits
        choice.at_cell = False
        if call.cell_budget_hz > 0 and cycles > 0:
            root = math.sqrt(cycles)
            cell_s = (2 * roots * root + cycles) / call.cell_budget_hz + link.cell_wait_s
            macro_s = bits * link.backhaul_s_per_bit + link.latency_s + cycles / link.macro_hz
            more_j = cycles * (link.cell_j_per_cycle - link.macro_j_per_cycle)
            if more_j - bits * link.backhaul_j_per_bit <= delay_price_w * (macro_s - cell_s):
                choice.at_cell = True
                roots += root if math.isnan(link.shared_cell_hz) else 0.0
