"""The facts of a running network: what is shared, what is at each server, and what is to come."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.contention import Contention
from hetnet_des.model.occupancy import Ahead, Delivered, Promised
from hetnet_des.model.snapshot import MACRO
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.job import SMALL_CELL, Job, Task
from hetnet_des.simulation.network import Piece
from hetnet_des.simulation.servers import Contended
from hetnet_des.world.world import World


def empty_contention(world: World) -> Contention | None:
    """What the scenario shares, before anyone has a claim on it."""
    scenario, nothing = world.scenario, np.zeros(world.station_count)
    shares_links = scenario.backhaul.sharing == "shared" and world.station_count > 1
    scheduling = scenario.small_cells.scheduling if world.server_hz[1:].any() else "reserved"
    shares_downlinks = scenario.downlink.sharing == "shared" and world.has_graphs
    if not (scenario.macro.cpu or shares_links or shares_downlinks or scheduling != "reserved"):
        return None
    link_to = [route[1].sender if len(route) > 1 else MACRO for route in world.backhaul.routes]
    return Contention(
        macro_hz=scenario.macro.cpu or math.inf,
        scheduling=scheduling,
        cores=scenario.small_cells.cores,
        link_to=np.array(link_to) if shares_links else None,
        shares_downlinks=shares_downlinks,
        other_users=nothing.astype(np.int64),
        queued_cycles=nothing,
        fully_booked=nothing > 0,
    )


def delivered(piece: Piece) -> Delivered:
    times_s, cell_hz, joined_s = [0.0] * 4, 0.0, math.nan
    for span, left_s in piece.times_left_s():
        times_s[-1 if span.is_latency else span.stage - SMALL_CELL] += left_s
        if span.stage == SMALL_CELL:
            cell_hz, joined_s = span.speed, span.start_s
    cell_s, links_s, macro_s, flight_s = times_s
    task = piece.task
    whose = task.user, task.ticket.number, task.ticket.due_s, task.index, piece.station
    return Delivered(*whose, cell_s, links_s, macro_s, flight_s, cell_hz, joined_s)


def promised(job: Job, station: int) -> Promised:
    """Of a job that has a plan."""
    cell_hz = most_cycles = all_cycles = 0.0
    for task in job.open_tasks:
        if not task.has_sent:
            split = task.split
            cell_hz += split.small_cell_hz
            if split.offloaded_bits > split.forwarded_bits:
                bits = max(split.offloaded_bits, task.send_bits + task.held_bits)
                cycles = (bits - split.forwarded_bits) * task.cycles_per_bit
                most_cycles, all_cycles = max(most_cycles, cycles), all_cycles + cycles
    return Promised(
        job.user, job.number, job.ticket.due_s, station, cell_hz, most_cycles, all_cycles
    )


def ahead(device: Device, world: World, now_s: float) -> Iterator[Ahead]:
    """What is left of the running jobs, at the speeds of their plans."""
    stages, latency_s = device.stages, world.backhaul.latency_s.item(device.station)
    through_s, downlink = _through_s(stages.network.pieces, now_s), world.scenario.downlink
    for job in device.running:
        for task in job.open_tasks:
            air_s, serve_s, down_s = task.planned_s
            unserved, download_s = task.send_bits + task.held_bits, 0.0
            coming = unserved + sum(p.bits for p in stages.network.pieces if p.task is task)
            if task.result_bits and (coming or task.returning_bits):
                alone_s = (task.result_of(coming) + task.returning_bits) / downlink.rate
                download_s = max(alone_s + downlink.latency, down_s * _planned(task, task.bits))
            if task in stages.downlink.under_way:
                download_s += sum(s for _, s in stages.downlink.under_way[task].times_left_s())
            cycles = task.local_bits * task.cycles_per_bit
            local_s = cycles / task.local_hz if task.local_hz else math.inf if cycles else 0.0
            yield Ahead(
                (job.number, task.index),
                [(job.number, earlier) for earlier in job.graph.after[task.index]],
                (
                    local_s,
                    task.send_bits and task.send_bits * air_s,
                    unserved and _planned(task, unserved) * serve_s,
                    download_s,
                ),
                through_s.get(task, 0.0),
                (latency_s * bool(task.split.forwarded_bits), downlink.latency),
            )


def _planned(task: Task, bits: float) -> float:
    """No more than its last plan sent, since that plan's time for a bit includes fixed delays."""
    return bits if task.is_whole else min(bits, task.split.offloaded_bits)


def _through_s(pieces: Sequence[Piece], now_s: float) -> dict[Task, float]:
    """When a user's pieces are through: in turn at each server, and no sooner than planned."""
    through_s: dict[Task, float] = {}
    last: dict[tuple[int, int], tuple[Task, float]] = {}  # at each server, and when it leaves
    for piece in sorted(pieces, key=lambda piece: piece.task.ticket.number):
        task, at_s, legs = piece.task, 0.0, piece.times_left_s()
        begun_s = task.delivered_s - now_s if piece.is_moving or piece.passed else 0.0
        planned_s = begun_s + _planned(task, piece.bits) * task.planned_s[1]
        slowed_s = max(0.0, planned_s - sum(left_s for _, left_s in legs))  # by other users
        for (server, _), (span, left_s) in zip(piece.legs[-len(legs) :], legs, strict=False):
            if not span.is_latency:
                before, free_s = last.get((span.stage, span.station), (task, 0.0))
                if before is not task or isinstance(server, Contended):
                    at_s = max(at_s, free_s)
                last[span.stage, span.station] = task, max(free_s, at_s + left_s + slowed_s)
            at_s += left_s
        through_s[task] = max(through_s.get(task, 0.0), at_s + slowed_s)
    return through_s


def counted_on_its_cell(job: Job) -> bool:
    """Whether the last plan of a paused job had its small cell compute anything more."""
    splits = [task.split for task in job.open_tasks] if job.plans else []
    return any(split.offloaded_bits > split.forwarded_bits for split in splits)


def nothing_follows(world: World, jobs: Sequence[Job], next_boundary_s: float) -> bool:
    """Whether these jobs are due by the next boundary, and no other can start before it."""
    scenario = world.scenario
    periods = np.array([group.interval_s for group in world.groups]) / scenario.period
    return (
        not scenario.workload.file
        and all(group.workload.common_phase_s == 0 for group in world.groups)
        and bool(np.allclose(periods, periods.round(), rtol=TOLERANCE, atol=0))
        and all(
            job.release_s + job.demand.deadline_s * (1 - TOLERANCE) <= next_boundary_s
            for job in jobs
        )
    )
