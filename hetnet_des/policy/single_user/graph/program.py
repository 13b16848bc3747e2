"""The best clocks, shares and power for one placement and order.

The unknowns are the time at which each task leaves each stage, its time on the device and at the
small cell, the share of a divisible task, and the uplink's seconds for each bit. Each `max` of
`model.graph_equations` becomes two rows. With the shares or the rate given, and without (14c) on a
divided task, the problem is convex. Otherwise the result is a local optimum.
"""

import math

from hetnet_des.policy.single_user.graph.estimate import LATE_SLACK, estimate
from hetnet_des.policy.single_user.graph.interior_point import BUDGETS, Program, minimize
from hetnet_des.policy.single_user.graph.schedule import longest_path
from hetnet_des.policy.single_user.graph.structs import LATE, PER_LATE_S, Job
from hetnet_des.support.compiled import compiled_in_place

_NONE = -1  # in place of an unknown or a task
_CHEAPEST, _CHEAPEST_AT_THIS_RATE, _EARLIEST = range(3)
_DEVICE, _CELL = range(BUDGETS)
_EFFORT = 80  # a solution takes about as long as playing the job through this many times
_PADDING = 0.2  # of the job's time: the start leaves this between its events, in all
_HEADROOM = 1.05  # and stays this far from the fastest clocks and rate
_LEAST_SHARE = 0.02  # and from shares of 0 and 1
_LATE_ENERGY_WEIGHT = 1e-4  # against time, for the earliest finish: it only settles ties
_ROOM = 1e-7  # with less than this share of the deadline to spare, finish earliest


@compiled_in_place
def solve_exactly(job: Job, program: Program, tolerance: float, rival: float) -> float:
    """The value of the choice, whose clocks and free shares it sets.

    The estimate is the start, and also the result where the method fails or the rival stays ahead.
    """
    link, call = job.link, job.call
    value = estimate(job, math.inf)
    time_s = longest_path(job, call.pace, call.s_per_bit)[0]
    for work in job.work:
        work.upload_price_w = work.cell_price_w = call.delay_price_w
    if not 0 < time_s < math.inf:
        return value
    if value >= LATE:
        rival_s = max(rival / PER_LATE_S, link.deadline_s)
        time_s = min(time_s, _solve(job, program, time_s, _EARLIEST, tolerance, rival_s))
        if time_s > link.deadline_s * (1 + LATE_SLACK):
            return float(PER_LATE_S * time_s)
        value = call.served_j + link.time_price_w * time_s
        if time_s > call.deadline_s * (1 - _ROOM):
            return float(value)
    for goal in (_CHEAPEST, _CHEAPEST_AT_THIS_RATE):
        found = _solve(job, program, time_s, goal, tolerance, min(rival, value))
        if not (math.isnan(found) and program.sizes[0].chooses_power):
            break
    return found if found < math.inf else value


@compiled_in_place
def _solve(
    job: Job, program: Program, unit_s: float, goal: int, tolerance: float, rival: float
) -> float:
    """The least cost or time. The choice changes only if that is no more than the rival.

    Otherwise it is infinite, or NaN if the method failed. The cost of the earliest finish is left
    in `call.served_j`.
    """
    link, call, sizes, unknowns = job.link, job.call, program.sizes[0], program.unknowns
    hurries, scale_j = goal == _EARLIEST, rival
    if hurries:
        scale_j = call.served_j + call.device_factor / call.pace**2 + 1e-30
    sizes.unit_s, sizes.unit_s_per_bit = unit_s, call.s_per_bit
    sizes.per_joule = (_LATE_ENERGY_WEIGHT if hurries else 1.0) / scale_j
    sizes.chooses_power = call.chooses_power and call.air_bits > 0 and goal == _CHEAPEST
    end = _state(job, program, hurries)
    call.effort -= _EFFORT * len(job.nodes)
    cost = minimize(
        program, link, tolerance, rival / unit_s + _LATE_ENERGY_WEIGHT if hurries else 1
    )
    if not cost < math.inf:
        return math.inf if hurries else cost
    if (unknowns[end].kept if hurries else cost) > 1 + 10 * tolerance:
        return math.inf
    _read(job, program, hurries)
    if hurries:
        call.served_j = (cost - unknowns[end].kept) / sizes.per_joule
    return float(unknowns[end].kept * unit_s if hurries else cost * scale_j)


@compiled_in_place
def _read(job: Job, program: Program, hurries: bool) -> None:
    """The solution's shares, clocks and rate, and the multipliers as delay prices."""
    call, sizes, unknowns = job.call, program.sizes[0], program.unknowns
    call.s_per_bit = unknowns[sizes.unknowns - 1].kept * sizes.unit_s_per_bit
    for k in range(len(job.nodes)):
        node, choice, work = job.nodes[k], job.choices[k], job.work[k]
        if work.share_at != _NONE:
            choice.share = unknowns[work.share_at].kept
        if work.local_at != _NONE:
            local_s = unknowns[work.local_at].kept * sizes.unit_s
            choice.local_hz = (1 - choice.share) * node.cycles / local_s
        if work.cell_at != _NONE:
            cell_s = unknowns[work.cell_at].kept * sizes.unit_s
            choice.cell_hz = choice.share * node.served_cycles / cell_s
        if not hurries:
            work.upload_price_w = work.cell_price_w = 0.0
    for row in program.rows[: 0 if hurries else sizes.rows]:
        price_w = row.price / (sizes.per_joule * sizes.unit_s)
        if row.task >= len(job.nodes):
            job.work[row.task - len(job.nodes)].cell_price_w += price_w
        elif row.task != _NONE:
            job.work[row.task].upload_price_w += price_w


@compiled_in_place
def _state(job: Job, program: Program, hurries: bool) -> int:
    """Write the unknowns, at a start near the choice, and the rows. Returns the job's end.

    Stages serve in order. So of all that a task waits for, only the last event at each stage
    counts, and not even that if an earlier task at the same stage has waited for it.
    """
    link, state, call, sizes = job.link, job.state, job.call, program.sizes[0]
    nodes, works, unknowns, rows = job.nodes, job.work, program.unknowns, program.rows
    per_s, padding = 1 / sizes.unit_s, _PADDING / len(nodes)
    sizes.unknowns, sizes.rows, sizes.stints, sizes.fixed_j, sizes.air_bits = 0, 0, 0, 0.0, 0.0
    least_rate = call.least_s_per_bit / sizes.unit_s_per_bit
    rate = max(1.0, _HEADROOM * least_rate) if sizes.chooses_power else 1.0
    for _ in range(BUDGETS):
        _row(program, 1.0, _NONE)
    cpu = uplink = network = downlink = _NONE
    cpu_waited = uplink_waited = downlink_waited = (_NONE, _NONE, _NONE)
    floor_s = 0.0

    for place in range(len(nodes)):
        k = job.choices[place].task
        node, choice, work = nodes[k], job.choices[k], works[k]
        ready, ready_s = (_NONE, _NONE, _NONE), 0.0
        for edge in range(node.first_parent, node.end_parent):
            parent = works[job.parents[edge]]
            ready = (
                max(ready[0], parent.after_cpu),
                max(ready[1], parent.after_network),
                max(ready[2], parent.after_downlink),
            )
            ready_s = max(ready_s, parent.key)
        work.after_cpu, work.after_network, work.after_downlink = ready
        work.key = max(ready_s, node.away_s + call.away_more_s if node.away_s > 0 else 0.0)
        floor_s = max(floor_s, work.key)
        work.share_at = work.local_at = work.cell_at = x = _NONE
        share, per_share = choice.share, 0.0  # the share is share + per_share × x
        if math.isnan(node.fixed_share) and 0 < share < 1 and not call.keeps_shares:
            work.share_at = x = _unknown(program, min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE))
            share, per_share = 0.0, 1.0
            _term(program, _row(program, 0.0, _NONE), x, 1.0)
            _term(program, _row(program, 1.0, _NONE), x, -1.0)
        sends, computes = work.air_bits > 0, work.local_cycles > 0
        returned_s = node.result_bits * link.downlink_s_per_bit
        remote_j = returned_s * state.receive_w
        if sends and choice.at_cell:
            remote_j += node.served_cycles * link.cell_j_per_cycle
        elif sends:
            remote_j += node.served_cycles * link.macro_j_per_cycle
            remote_j += node.served_bits * link.backhaul_j_per_bit
        returning_s = node.returning_bits * link.downlink_s_per_bit
        sizes.fixed_j += share * remote_j + returning_s * state.receive_w
        sizes.air_bits += share * node.bits
        if x != _NONE:
            unknowns[x].linear_cost, unknowns[x].air_bits = remote_j * sizes.per_joule, node.bits

        if computes:
            cycles = (1 - share) * node.cycles, -per_share * node.cycles
            work.local_at = _stint(program, _DEVICE, cycles, x, choice.local_hz, link.cpu_hz)
            stint = program.stints[sizes.stints - 1]
            stint.capacitance = link.capacitance
            stint.per_hz *= not link.cpu_limit_each
            first_row, before = sizes.rows, cpu
            soonest_s = max(ready_s, state.cpu_free_s)
            work.after_cpu = cpu = _event(program, before, soonest_s * per_s, _NONE)
            cpu_waited = _after(program, cpu, ready, (before, cpu_waited[1], cpu_waited[2]), _NONE)
            _lasts(program, first_row, work.local_at, 1.0, 0.0, padding)

        if sends:
            first_row, air = sizes.rows, node.bits * sizes.unit_s_per_bit * per_s
            uplink = _event(program, uplink, max(ready_s, call.uplink_free_s) * per_s, k)
            uplink_waited = _after(program, uplink, ready, uplink_waited, k)
            _lasts(program, first_row, x, air * rate, share * air * rate, padding)
            for row in range(first_row, sizes.rows):  # the rate's unknown is not there yet
                rows[row].constant += share * air * rate
                rows[row].product = air if x != _NONE else -share * air

            serve_s, wait_s = node.served_cycles / link.macro_hz, link.latency_s
            serve_s += node.served_bits * link.backhaul_s_per_bit
            if choice.at_cell:
                serve_s, wait_s = node.served_cycles / call.cell_budget_hz, link.cell_wait_s
            takes, factor, fixed = x, serve_s * per_s, (wait_s + share * serve_s) * per_s
            if choice.at_cell and math.isnan(link.shared_cell_hz):
                cycles = share * node.served_cycles, per_share * node.served_cycles
                takes = _stint(program, _CELL, cycles, x, choice.cell_hz, call.cell_budget_hz)
                work.cell_at, factor, fixed = takes, 1.0, wait_s * per_s
            first_row, label = sizes.rows, k + len(nodes)
            network = _event(program, network, call.network_free_s * per_s, label)
            _after(program, network, (uplink, _NONE, _NONE), (_NONE, _NONE, _NONE), label)
            _lasts(program, first_row, takes, factor, fixed, padding)
            work.after_network = network

        if work.download_s > 0:
            first_row, before = sizes.rows, downlink
            soonest_s = max(work.key, state.downlink_free_s)
            work.after_downlink = downlink = _event(program, before, soonest_s * per_s, _NONE)
            comes = (_NONE, network, _NONE) if sends else ready
            waited = downlink_waited[0], downlink_waited[1], before
            downlink_waited = _after(program, downlink, comes, waited, _NONE)
            fixed_s = share * returned_s + returning_s + state.downlink_latency_s
            _lasts(program, first_row, x, returned_s * per_s, fixed_s * per_s, padding)
        if sends or computes:  # its own events come after all that it waited for
            work.after_cpu = cpu if computes else _NONE
            work.after_network = network if sends and work.download_s == 0 else _NONE
            work.after_downlink = downlink if work.download_s > 0 else _NONE

    first_row = sizes.rows
    end = _event(program, _NONE, floor_s * per_s, _NONE)
    _after(program, end, (cpu, network, downlink), (_NONE, _NONE, _NONE), _NONE)
    _lasts(program, first_row, _NONE, 0.0, 0.0, padding)
    unknowns[end].linear_cost = 1.0 if hurries else link.time_price_w / per_s * sizes.per_joule
    if not hurries:
        _term(program, _row(program, call.deadline_s * (1 - LATE_SLACK) * per_s, _NONE), end, -1.0)
    _close(program, rate, least_rate)
    return end


@compiled_in_place
def _close(program: Program, rate: float, least_rate: float) -> None:
    """Add the budgets' unknowns and the rate's, and give the uploads their terms in it."""
    sizes, unknowns = program.sizes[0], program.unknowns
    for budget in range(BUDGETS):
        own = unknowns[_unknown(program, 0.0)]
        for stint in program.stints[: sizes.stints]:
            if stint.budget == budget and stint.per_hz > 0:
                own.first = min(own.first, stint.share if stint.per_share else stint.time)
    last = _unknown(program, rate)
    for index in range(sizes.rows):
        row = program.rows[index]
        if row.product != 0:
            _term(program, index, last, min(row.product, 0.0))
            row.product = max(row.product, 0.0)
    if sizes.chooses_power:
        _term(program, _row(program, -least_rate, _NONE), last, 1.0)


@compiled_in_place
def _unknown(program: Program, value: float) -> int:
    at = program.sizes[0].unknowns
    unknown = program.unknowns[at]
    unknown.value, unknown.first, unknown.linear_cost, unknown.air_bits = value, at, 0.0, 0.0
    program.sizes[0].unknowns += 1
    return int(at)


@compiled_in_place
def _row(program: Program, constant: float, task: int) -> int:
    """`task` marks the rows of its upload, and with the number of tasks added, of its network."""
    index = program.sizes[0].rows
    row = program.rows[index]
    row.constant, row.terms, row.product, row.price, row.task = constant, 0, 0.0, 0.0, task
    program.sizes[0].rows += 1
    return int(index)


@compiled_in_place
def _term(program: Program, index: int, at: int, factor: float) -> None:
    row, unknowns = program.rows[index], program.unknowns
    for term in range(row.terms):
        other = program.columns[index, term]
        later = unknowns[max(at, other)]
        later.first = min(later.first, at, other)
    program.columns[index, row.terms], program.factors[index, row.terms] = at, factor
    row.terms += 1


@compiled_in_place
def _stint(
    program: Program, budget: int, cycles: tuple[float, float], x: int, hz: float, top_hz: float
) -> int:
    """The unknown time of cycles[0] + cycles[1] × x, at a clock of at most `top_hz`."""
    sizes = program.sizes[0]
    per_hz = 1 / (top_hz * sizes.unit_s)
    start = cycles[0] + (cycles[1] * program.unknowns[x].value if x != _NONE else 0.0)
    time = _unknown(program, start * per_hz * max(top_hz / hz, _HEADROOM))
    row = _row(program, -cycles[0] * per_hz, _NONE)
    _term(program, row, time, 1.0)
    if x != _NONE:
        _term(program, row, x, -cycles[1] * per_hz)
    stint = program.stints[sizes.stints]
    stint.time, stint.share, stint.budget = time, x, budget
    stint.cycles, stint.per_share, stint.capacitance = cycles[0], cycles[1], 0.0
    stint.per_hz = per_hz
    sizes.stints += 1
    return time


@compiled_in_place
def _event(program: Program, before: int, soonest: float, task: int) -> int:
    """A task leaves a stage, which it entered after the event before, and no sooner than given."""
    event = _unknown(program, 0.0)
    if before == _NONE or soonest > 0:
        _term(program, _row(program, -soonest, task), event, 1.0)
    if before != _NONE:
        row = _row(program, 0.0, task)
        _term(program, row, event, 1.0)
        _term(program, row, before, -1.0)
    return event


@compiled_in_place
def _after(
    program: Program,
    event: int,
    others: tuple[int, int, int],
    waited: tuple[int, int, int],
    task: int,
) -> tuple[int, int, int]:
    """The stage is entered after these events too. Returns the latest that it has waited for."""
    for stage in range(3):
        if others[stage] > waited[stage]:
            row = _row(program, 0.0, task)
            _term(program, row, event, 1.0)
            _term(program, row, others[stage], -1.0)
    return max(others[0], waited[0]), max(others[1], waited[1]), max(others[2], waited[2])


@compiled_in_place
def _lasts(
    program: Program, first_row: int, at: int, factor: float, fixed: float, padding: float
) -> None:
    """The latest event's stay lasts fixed + factor × an unknown. Its start then follows."""
    unknowns, event = program.unknowns, program.unknowns[program.columns[first_row, 0]]
    for index in range(first_row, program.sizes[0].rows):
        row = program.rows[index]
        row.constant -= fixed
        if at != _NONE:
            _term(program, index, at, -factor)
        needed = padding - row.constant
        for term in range(1, row.terms):
            needed -= program.factors[index, term] * unknowns[program.columns[index, term]].value
        event.value = max(event.value, needed)
