"""From a row of a table of links to a `Job`, and from its solution back to the row."""

import math
from typing import NamedTuple

from hetnet_des.model.constraints import JUST_IN_TIME
from hetnet_des.model.link import drawn_w, nats_at, rate_at
from hetnet_des.policy.single_user.graph.estimate import LATE_SLACK
from hetnet_des.policy.single_user.graph.schedule import lay_out, longest_path, weigh
from hetnet_des.policy.single_user.graph.structs import INPUT_COLUMNS, INPUTS, Job
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled_in_place, inlined

_ROUNDING = 1e-12  # of a rate or a sum of clocks, which are computed anew for each call
_RATE_STEPS = 8


class Batch(NamedTuple):
    """L links with their jobs, and working space for one job of K tasks."""

    links: Structs
    numbers: Floats
    """(L, fields) The same memory as `links`."""
    tasks: Structs
    splits: Structs
    states: Structs
    nodes: Structs
    choices: Structs
    parents: Ints
    calls: Structs
    best: Structs
    work: Structs
    cuts: Floats


@inlined  # since Numba cannot return a tuple that holds structs
def open_job(batch: Batch, index: int) -> Job:
    """With all that is given filled in."""
    link, state, call = batch.links[index], batch.states[index], batch.calls[0]
    count = state.count
    job = Job(
        link,
        state,
        call,
        batch.nodes[index, :count],
        batch.parents,
        batch.choices[index, :count],
        batch.best[:count],
        batch.work[:count],
        batch.cuts,
    )
    _prepare(job, batch.tasks[index])
    return job


@compiled_in_place
def _prepare(job: Job, tasks: Structs) -> None:
    link, state, call = job.link, job.state, job.call
    sent_w = link.max_power_w if call.chooses_power else link.power_w
    link.rate_bps = rate_at(link.band_hz, nats_at(sent_w * link.sinr_per_w, link.most_nats))
    call.least_s_per_bit = call.s_per_bit = 1 / link.rate_bps
    call.deadline_s = max(link.deadline_s * JUST_IN_TIME, link.committed_s)
    call.uplink_free_s = (
        link.first_wait_s if state.is_plain else max(link.silent_s, state.uplink_free_s)
    )
    call.network_free_s = 0.0 if state.is_plain else max(link.committed_s, state.network_free_s)
    call.away_more_s, call.effort = link.committed_s - state.away_s, 0.0
    call.cell_budget_hz = link.shared_cell_hz
    if math.isnan(link.shared_cell_hz):
        call.cell_budget_hz = 0.0
        for task in tasks:
            call.cell_budget_hz += task.cell_hz
    for choice in job.choices:
        if call.cell_budget_hz == 0 or link.macro_hz == 0:
            choice.at_cell = call.cell_budget_hz > 0


@compiled_in_place
def keeps_solution(batch: Batch, index: int, job: Job) -> bool:
    """Whether the job was solved for the same inputs. If so, its delay prices are put back."""
    state, call = job.state, job.call
    is_same = state.is_placed > 0 and not call.chooses_power
    is_same &= _is_near(call.cell_budget_hz, state.solved_hz)
    is_same &= _is_near(job.link.rate_bps, state.solved_bps) or not state.needs_rate
    for column in range(INPUTS):
        is_same &= state.solved_for[column] == batch.numbers[index, INPUT_COLUMNS[column]]
    for k in range(len(job.work) if is_same else 0):
        job.work[k].upload_price_w = state.delay_price_w
        job.work[k].cell_price_w = batch.splits[index, k].delay_price_w
    return bool(is_same)


@compiled_in_place
def _is_near(one: float, other: float) -> bool:
    return one == other or abs(one - other) <= _ROUNDING * min(one, other)


@compiled_in_place
def close_job(batch: Batch, index: int, job: Job) -> None:
    """The link's time and cost at the choice's clocks, and its splits. A split's time is local."""
    tasks, splits = batch.tasks[index], batch.splits[index]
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
    state.is_placed, state.solved_bps, state.solved_hz = True, link.rate_bps, call.cell_budget_hz
    for column in range(INPUTS):
        state.solved_for[column] = batch.numbers[index, INPUT_COLUMNS[column]]
    state.needs_rate = link.upload_s > 0 or link.late > 0
    state.least_bps = _least_bps(job) if link.upload_s > 0 else 0.0


@compiled_in_place
def _least_bps(job: Job) -> float:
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
