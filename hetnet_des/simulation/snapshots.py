"""Describing the running network to a policy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

import numpy as np

from hetnet_des.model import occupancy
from hetnet_des.model.channel_statistics import ChannelStatistics
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.occupancy import Commitment, Delivered
from hetnet_des.model.snapshot import MACRO, MAX_WAITING_JOBS, NO_STATION, Snapshot
from hetnet_des.simulation import census
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.battery import Battery
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.graph_snapshots import task_graphs
from hetnet_des.simulation.job import Job
from hetnet_des.simulation.network import Network
from hetnet_des.support.arrays import Bools, Floats, Ints
from hetnet_des.world.layout import clearances_m
from hetnet_des.world.world import World

_TABLE_ROWS = 256  # of path loss: steps of 2% in distance on the paper's map


class Snapshots:
    """Takes snapshots of one run."""

    def __init__(
        self,
        world: World,
        air: Air,
        network: Network,
        devices: Sequence[Device],
        busy: Bools,
        batteries: Mapping[int, Battery],
    ) -> None:
        """`busy` (U,) is kept up by the caller: which devices have a job."""
        self._world = world
        self._air = air
        self._network = network
        self._devices = devices
        self._busy = busy
        self._batteries = batteries
        self._contention = census.empty_contention(world)
        self._is_reserved = world.scenario.small_cells.scheduling == "reserved"

    def of_everyone(self, users: Ints, next_boundary_s: float) -> Snapshot:
        """These paused users' unfinished work, and what their committed pieces hold."""
        world, now_s = self._world, self._air.env.now
        devices = [self._devices[user] for user in users.tolist()]
        pieces, contention = list(map(census.delivered, self._network.pieces)), self._contention
        if contention:
            jobs = [device.jobs[0] for device in devices if device.jobs]
            is_alone = not (pieces or any(len(device.jobs) > 1 for device in devices))
            are_known = is_alone and census.nothing_follows(world, jobs, next_boundary_s)
            contention = occupancy.for_everyone(contention, pieces, are_known)
        held_hz = occupancy.reserved_hz(pieces, world.station_count) * self._is_reserved
        gain = world.gains(now_s, users)
        return self._snapshot(users, devices, gain, pieces, held_hz, contention=contention)

    def of_one_job(self, device: Device, alone: bool) -> Snapshot:
        """One paused user's job. All keep their stations, and the others appear idle.

        A user that is shown `alone` is given its share of the band as the whole.
        """
        world, serving, user = self._world, self._air.station, device.user
        station, is_there = serving.item(user), serving == serving.item(user)
        pieces, promises = list(map(census.delivered, self._network.pieces)), []
        held_hz = occupancy.reserved_hz(pieces * self._is_reserved, world.station_count)
        background_w = np.zeros(world.station_count)
        if station != MACRO:
            background_w[station] = self._air.mean_interference_w(self._busy, station)
            neighbours = map(
                self._devices.__getitem__, (is_there & self._busy).nonzero()[0].tolist()
            )
            promises = [census.promised(other.jobs[0]) for other in neighbours if other.has_plan]
            held_hz[station] += self._is_reserved * sum(promise.cell_hz for promise in promises)
        sharers = np.count_nonzero(is_there) if alone else 1
        # Under a noise density, a share of the band has that share of the interference too.
        heard = 1 / sharers if world.scenario.channel.noise_density else 1
        users = np.array([user]) if alone else np.flatnonzero(serving != NO_STATION)
        return self._snapshot(
            users,
            [device if other == user else None for other in users.tolist()],
            self._air.gains(users),
            pieces,
            held_hz,
            bandwidth_hz=world.bandwidth_hz / sharers,
            pinned_station=serving[users],
            background_w=heard * background_w,
            fixed_interference_w=heard * world.scenario.channel.fixed_interference,
            contention=self._contention
            and occupancy.for_one_job(self._contention, pieces, promises, user, serving, alone),
        )

    def _snapshot(
        self,
        users: Ints,
        devices: Sequence[Device | None],
        gain: Floats,
        pieces: Sequence[Delivered],
        held_hz: Floats,
        **more: Any,
    ) -> Snapshot:
        """`devices` has None for a user who is to appear idle."""
        world, air, now_s = self._world, self._air, self._air.env.now
        free_hz = (world.server_hz - held_hz) * ~air.down
        free_hz[free_hz < TOLERANCE * world.server_hz] = 0  # what rounding leaves of a full CPU
        more |= {"server_hz": free_hz, "serving_station": air.station[users], "down": air.down}
        if world.scenario.handover.interruption:
            more["silent_s"] = np.maximum(air.silent_until_s[users] - now_s, 0)
        queues = [device.jobs if device else () for device in devices]
        jobs = [queue[0] if queue else None for queue in queues]
        begun = {job.user: self._devices[job.user].stages for job in jobs if job and job.plans}
        commitments = occupancy.commitments(pieces, self._contention) if begun else {}
        if begun:
            more |= self._committed(jobs, commitments, is_one_job="pinned_station" in more)
        if self._batteries:
            batteries = map(self._batteries.get, users.tolist())
            more["battery_j"] = charge_j = np.array(
                [b.charge_j() if b else np.inf for b in batteries]
            )
            # A device that is off asks for no handover.
            stays = (charge_j == 0) & ~air.down[air.station[users]]
            more.setdefault("pinned_station", np.where(stays, air.station[users], NO_STATION))
        if max(map(len, queues), default=0) > 1:
            more |= _waiting(queues, now_s, world.cpu_hz[users], world.cpu_limit_each[users])
        if world.has_graphs:
            more["graphs"] = task_graphs(jobs, world.most_tasks, begun, commitments)
        return describe(world, now_s, users, jobs, gain, **more)

    def _committed(
        self, jobs: Sequence[Job | None], commitments: Mapping[int, Commitment], is_one_job: bool
    ) -> dict[str, Any]:
        """The snapshot's fields on bits that these jobs have delivered and not got back."""
        total_s, parts_s = np.zeros(len(jobs)), np.zeros((len(jobs), 3))
        station = np.full(len(jobs), NO_STATION)
        for row, job in enumerate(jobs):
            if job and job.user in commitments:
                total_s[row], parts_s[row], station[row], _ = commitments[job.user]
            elif job and is_one_job and census.counted_on_its_cell(job):
                station[row] = self._air.station[job.user]  # it keeps its place in a cell's queue
        if not self._contention:
            return {"committed_s": total_s}
        return {"committed_s": total_s, "committed_parts_s": parts_s, "committed_station": station}


def _waiting(
    queues: Sequence[Sequence[Job]], now_s: float, cpu_hz: Floats, limit_each: Bools
) -> dict[str, Floats]:
    width = min(max(map(len, queues)) - 1, MAX_WAITING_JOBS)
    cycles, left_s, alone = np.zeros((3, len(queues), width))
    for row, queue in enumerate(queues):
        if waiting := list(islice(queue, 1, width + 1)):
            cycles[row, : len(waiting)] = [job.cycles for job in waiting]
            alone[row, : len(waiting)] = [job.sequential_cycles for job in waiting]
            left_s[row, : len(waiting)] = [_time_left_s(job, now_s) for job in waiting]
    return {
        "waiting_cycles": cycles,
        "waiting_deadline_s": left_s,
        "waiting_alone_s": np.where(limit_each[:, None], cycles, alone) / cpu_hz[:, None],
    }


def _time_left_s(job: Job, now_s: float) -> float:
    return max(0.0, job.demand.deadline_s - (now_s - job.release_s))


def first_snapshot(world: World) -> Snapshot:
    """The network at time 0, as if every user that is there released its first job then."""
    users = np.flatnonzero(world.present_at_start)
    first = [next(world.demands(user), None) for user in users.tolist()]
    jobs = [demand and Job(0, demand, 0.0) for demand in first]
    down = np.zeros(world.station_count, dtype=bool)
    down[[outage.cell for outage in takewhile(lambda o: o.start_s == 0, world.outages())]] = True
    more: dict[str, Any] = {"down": down, "server_hz": world.server_hz * ~down}
    if contention := census.empty_contention(world):
        is_alone = census.nothing_follows(world, list(filter(None, jobs)), world.scenario.period)
        more["contention"] = replace(contention, all_jobs_known=is_alone)
    if world.has_graphs:
        more["graphs"] = task_graphs(jobs, world.most_tasks, {}, {})
    return describe(world, 0.0, users, jobs, world.gains(0.0, users), **more)


def channel_statistics(world: World) -> ChannelStatistics:
    """All that margins and pacing are told of the world."""
    clearance_m = clearances_m(world.station_count)
    walk_m = float(world.top_speed.max()) * world.scenario.period
    farthest_m = float(np.hypot(*np.broadcast_to(world.city.size_m, 2))) + walk_m
    distance_m = np.geomspace(clearance_m.min(), max(farthest_m, clearance_m.max()), _TABLE_ROWS)
    path_loss_db, shadowing_db, length_m = world.propagation.statistics(distance_m)
    return ChannelStatistics(
        coherence_s=world.fading.coherence_s,
        direct_share=world.fading.direct_share,
        is_doppler=world.fading.is_doppler,
        top_speed_mps=world.top_speed * world.moves,
        clearance_m=clearance_m,
        distance_m=distance_m,
        path_loss_db=path_loss_db,
        shadowing_db=shadowing_db,
        shadowing_length_m=length_m,
    )


def describe(
    world: World, now_s: float, users: Ints, jobs: Sequence[Job | None], gain: Floats, **more: Any
) -> Snapshot:
    """What is left of these users' jobs, in an empty network unless `more` says otherwise."""
    channel, width = world.scenario.channel, world.most_tasks
    bits, cycles_per_bit = [0.0] * (len(users) * width), [1.0] * (len(users) * width)
    deadline_s, task_count = [0.0] * len(users), [0] * len(users)
    for row, job in enumerate(jobs):
        if job:
            task_count[row] = len(job.open_tasks)
            deadline_s[row] = _time_left_s(job, now_s)
            for cell, task in enumerate(job.open_tasks, row * width):
                bits[cell], cycles_per_bit[cell] = task.left_bits, task.cycles_per_bit
    fading = None
    if channel.known_gain == "instantaneous":
        fading = world.fading.factors(now_s, users)
        gain = gain * fading
    fields: dict[str, Any] = {
        "noise_w": channel.noise,
        "interference": channel.interference,
        "fixed_interference_w": channel.fixed_interference,
        "bandwidth_hz": world.bandwidth_hz,
        "server_hz": world.server_hz,
        "joules_per_cycle": world.joules_per_cycle,
        "backhaul_bps": world.backhaul.rate_bps,
        "backhaul_w": world.backhaul.power_w,
        "max_power_w": world.max_power_w[users],
        "cpu_hz": world.cpu_hz[users],
        "capacitance": world.capacitance[users],
        "deadline_s": deadline_s,
        "gain": gain,
        "bits": np.array(bits).reshape(-1, width),
        "cycles_per_bit": np.array(cycles_per_bit).reshape(-1, width),
        "task_count": task_count,
        "user_id": users,
        "time_s": float(now_s),
        "position_m": world.positions(now_s, users),
        "velocity_mps": world.velocities(now_s, users) if world.moves else None,
        "station_position_m": world.stations,
        "known_fading": fading,
        "noise_w_per_hz": channel.receiver_noise_w_per_hz,
        "rate_factor": channel.rate_factor,
        "max_efficiency": channel.max_efficiency or np.inf,
        "amplifier_efficiency": world.amplifier_efficiency[users],
        "radio_w": world.radio_w[users],
        "battery_j": world.battery_j[users],
        "interruption_s": world.scenario.handover.interruption,
        "latency_s": world.backhaul.latency_s,
        "cpu_limit_each": world.cpu_limit_each[users],
    }
    if world.has_graphs:
        downlink = world.scenario.downlink
        fields["downlink_bps"] = np.full(world.station_count, downlink.rate)
        fields |= {"downlink_latency_s": downlink.latency, "receive_w": world.receive_w[users]}
    if any(job and (job.plans or job.release_s < now_s) for job in jobs):
        cycles = (fields["bits"] * fields["cycles_per_bit"]).sum(axis=1)
        nominal_s = cycles * [_nominal_s_per_cycle(world, job) for job in jobs]
        # For a job that is not behind its pace, that pace is out of reach whenever its deadline is.
        fields["nominal_s"] = nominal_s * (nominal_s * (1 - TOLERANCE) > deadline_s)
    return Snapshot(**fields | more)


def _nominal_s_per_cycle(world: World, job: Job | None) -> float:
    """The pace of a job that can no longer be on time; zero if it is to hurry."""
    if job is None or world.group_of[job.user].workload.late_jobs == "hurry":
        return 0.0
    return job.demand.deadline_s / job.cycles if job.cycles else 0.0
