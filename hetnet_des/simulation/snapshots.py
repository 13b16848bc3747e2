"""Describing the running network to a policy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile
from typing import Any

import numpy as np

from hetnet_des.model import occupancy
from hetnet_des.model.channel_statistics import ChannelStatistics
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.load_meter import Stream
from hetnet_des.model.occupancy import Commitment, Delivered, Promised
from hetnet_des.model.sharers import needs_the_network
from hetnet_des.model.snapshot import MACRO, MAX_WAITING_JOBS, NO_STATION, Snapshot, filled_in
from hetnet_des.model.trace_past import TracePast
from hetnet_des.simulation import census
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.battery import Battery
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.graph_snapshots import task_graphs
from hetnet_des.simulation.job import Job
from hetnet_des.simulation.network import Network
from hetnet_des.simulation.traffic import Traffic, has_load, stated_streams, usual_jobs
from hetnet_des.support.arrays import Bools, Floats, Ints
from hetnet_des.world.frames import FRAME_M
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
        self.traffic = (
            Traffic(world, self._contention) if has_load(world, self._contention) else None
        )
        self._streams = self.traffic.streams if self.traffic else stated_streams(world)
        everyone = without_jobs(world, np.arange(world.user_count), self._streams)
        self._needs_the_network = needs_the_network(everyone)
        self._is_likely = _service(world)["service"] == "likely"
        self._idle: dict[int | None, Snapshot] = {}  # of each single user, and the last of several

    def of_everyone(self, users: Ints, next_boundary_s: float) -> Snapshot:
        """These paused users' unfinished work, and what their earlier plans hold."""
        world, air, now_s = self._world, self._air, self._air.env.now
        devices = [self._devices[user] for user in users.tolist()]
        jobs = [device.jobs[len(device.running)] for device in devices if device.jobs]
        pieces, contention = list(map(census.delivered, self._network.pieces)), self._contention
        promises = _promises(devices)
        if contention:
            is_alone = not (pieces or any(len(device.jobs) > 1 for device in devices))
            are_known = is_alone and census.nothing_follows(world, jobs, next_boundary_s)
            contention = occupancy.for_everyone(contention, pieces, promises, are_known)
        held_hz = occupancy.reserved_hz([*pieces, *promises], world.station_count)
        more: dict[str, Any] = {"contention": contention}
        if self.traffic:
            window_s = max((_time_left_s(job, now_s) for job in jobs), default=0.0)
            nobody = np.zeros(world.station_count, np.int64)
            more["load"], likely_w = self.traffic.now(air, (), None, nobody, window_s)
            more["background_w"] = likely_w * self.weighs_duty()
            if world.scenario.workload.file:  # of whose jobs more is known by now
                self._idle.clear()
        if promises and not self.weighs_duty():  # earlier jobs in flight go on at their own power
            sent_w = np.zeros(world.user_count)
            for job in (job for device in devices for job in device.running):
                sends = any(task.send_bits for task in job.open_tasks)
                sent_w[job.user] = max(sent_w[job.user], job.ticket.power_w * sends)
            more["background_w"] = air.interference_w(sent_w, slice(None))[1].sum(axis=0)
        gain = world.gains(now_s, users)
        return self._snapshot(users, devices, gain, pieces, held_hz * self._is_reserved, **more)

    def of_one_job(self, device: Device, alone: bool) -> Snapshot:
        """One paused user's job. All keep their stations, and the others appear idle.

        A user that is shown `alone` is given any fixed share of the band as the whole.
        """
        world, serving, user = self._world, self._air.station, device.user
        station, is_there = serving.item(user), serving == serving.item(user)
        job, pieces = (
            device.jobs[len(device.running)],
            list(map(census.delivered, self._network.pieces)),
        )
        neighbours = (is_there & self._busy).nonzero()[0].tolist() if station != MACRO else []
        promises = _promises(self._devices[other] for other in neighbours if other != user)
        # It comes after its user's earlier jobs, and so can have their clocks.
        others = [piece for piece in pieces if piece.user != user or piece.job >= job.number]
        held_hz = occupancy.reserved_hz(
            [*others, *promises] * self._is_reserved, world.station_count
        )
        background_w: Floats = np.zeros(world.station_count)
        load = None
        if self.traffic:
            unseen = np.zeros(world.station_count, np.int64)
            unseen[station] = alone * (np.count_nonzero(is_there) - 1)
            left_s = _time_left_s(job, self._air.env.now)
            load, likely_w = self.traffic.now(self._air, self._network.pieces, user, unseen, left_s)
            background_w = likely_w * self.weighs_duty()
        if station != MACRO and not self.weighs_duty():
            sent_w = self._air.power_w * self._air.may_interfere(self._busy)
            background_w[station] = self._air.interference_w(sent_w, slice(station, station + 1))[
                1
            ].sum()
        background_w = background_w * (not (world.traces_vary and user in world.replays))
        sharers = np.count_nonzero(is_there) if alone and not (load and load.shares_bands) else 1
        # Under a noise density, a share of the band has that share of the interference too.
        heard = 1 / sharers if world.scenario.channel.noise_density else 1
        if load and heard != 1:
            load = replace(load, interference_w=heard * load.interference_w)
        users = np.array([user]) if alone else np.flatnonzero(serving != NO_STATION)
        return self._snapshot(
            users,
            [device if other == user else None for other in users.tolist()],
            self._air.gains(users),
            pieces,
            held_hz,
            bandwidth_hz=world.bandwidth_hz / sharers,
            pinned_station=serving[users],
            load=load,
            background_w=heard * background_w,
            fixed_interference_w=heard * world.scenario.channel.fixed_interference,
            contention=self._contention
            and occupancy.for_one_job(
                self._contention, others, promises, user, job.ticket.due_s, serving, alone
            ),
        )

    def weighs_duty(self) -> bool:
        """Whether others count as interfering only for as long as they are likely to send.

        That needs slack for their bursts, which pacing and the price of a shared band leave. A
        device that cannot finish alone has no choice, since the worst case would be hopeless.
        """
        channel, is_paced = self._world.scenario.channel, self._world.scenario.policy.pacing
        is_random = self.traffic is not None and not self.traffic.is_certain
        may = is_paced or channel.band_sharing == "active" or self._needs_the_network
        return self._is_likely and is_random and may and channel.transmitters == "active"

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
        more["gain"], more["serving_station"] = gain, air.station[users]
        more["server_hz"], more["down"] = free_hz, air.down.copy()
        if world.scenario.handover.interruption:
            more["silent_s"] = np.maximum(air.silent_until_s[users] - now_s, 0)
        queues = [device.unplanned if device else () for device in devices]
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
        free_s = np.zeros((len(jobs), 4))
        for row, device in enumerate(devices):
            if device and device.running:
                free_s[row] = self.free_s(device)
        if world.has_graphs or free_s.any():
            more["graphs"] = task_graphs(jobs, world.most_tasks, begun, commitments, free_s)
        return describe(world, self._without_jobs(users), now_s, jobs, more)

    def free_s(self, device: Device) -> list[float]:
        """When a stopped device's running jobs will leave each of its stages to the next job."""
        now_s = self._air.env.now
        silent_s = max(0.0, self._air.silent_until_s.item(device.user) - now_s)
        return occupancy.free_from_s(list(census.ahead(device, self._world, now_s)), silent_s)

    def _without_jobs(self, users: Ints) -> Snapshot:
        key = users.item() if len(users) == 1 else None
        known = self._idle.get(key)
        if known is None or (key is None and not np.array_equal(known.user_id, users)):
            self._idle[key] = known = without_jobs(self._world, users, self._streams)
        return known

    def _committed(
        self, jobs: Sequence[Job | None], commitments: Mapping[int, Commitment], is_one_job: bool
    ) -> dict[str, Any]:
        """The snapshot's fields on bits that these jobs have delivered and not got back."""
        total_s, parts_s = np.zeros(len(jobs)), np.zeros((len(jobs), 3))
        station = np.full(len(jobs), NO_STATION)
        for row, job in enumerate(jobs):
            if job and job.number in commitments:
                total_s[row], parts_s[row], station[row], _ = commitments[job.number]
            elif job and is_one_job and census.counted_on_its_cell(job):
                station[row] = self._air.station[job.user]  # it keeps its place in a cell's queue
        if not self._contention:
            return {"committed_s": total_s}
        return {"committed_s": total_s, "committed_parts_s": parts_s, "committed_station": station}


def _promises(devices: Iterable[Device]) -> list[Promised]:
    return [census.promised(job, device.station) for device in devices for job in device.running]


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


def of_a_lone_job(world: World, job: Job, gain: Floats) -> Snapshot:
    """This job as it was released, with these (S,) gains, and with the network to itself."""
    users, whole = np.array([job.user]), Job(job.number, job.demand, 0.0)
    cells, server_hz = world.scenario.small_cells, world.server_hz.copy()
    server_hz[1:] /= 1 if cells.scheduling == "reserved" else cells.cores
    fields: dict[str, Any] = {"gain": gain[None].copy(), "server_hz": server_hz, "service": "sure"}
    if world.has_graphs:
        fields["graphs"] = task_graphs([whole], world.most_tasks, {}, {})
    return filled_in(without_jobs(world, users, None), fields | _work_left(world, [whole], 0.0))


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
    if has_load(world, contention):
        traffic, nobody = Traffic(world, contention), np.zeros(world.station_count, np.int64)
        more["load"] = traffic.now(None, (), None, nobody, 0.0)[0]
    more["gain"] = world.gains(0.0, users)
    return describe(world, without_jobs(world, users, stated_streams(world)), 0.0, jobs, more)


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
        top_speed_mps=world.top_speed * (world.moves & ~world.is_traced),
        least_walk_m=FRAME_M,
        trace_past=partial(_trace_past, world) if world.traces_vary else None,
        clearance_m=clearance_m,
        distance_m=distance_m,
        path_loss_db=path_loss_db,
        shadowing_db=shadowing_db,
        shadowing_length_m=length_m,
    )


def _trace_past(world: World, user: int, now_s: float) -> TracePast | None:
    if not (replay := world.replays.get(user)):
        return None
    (_, times_s, bits, _), known_s = replay.course, replay.known_s(now_s)
    count = times_s.searchsorted(known_s, "right")
    known_bps, is_whole = replay.recent_bps(now_s), known_s >= times_s[-1]
    now = known_bps, known_bps * replay.nats_per_bps
    return TracePast(times_s[:count], bits[:count], is_whole, replay.source.memory, *now)


def without_jobs(world: World, users: Ints, streams: list[Stream] | None) -> Snapshot:
    """These users at time 0, idle and on an empty network. Their gains are yet to be filled in."""
    channel, shape = world.scenario.channel, (len(users), world.most_tasks)
    more: dict[str, Any] = {} if world.moves else {"position_m": world.positions(0.0, users)}
    if streams and not world.scenario.ideal:
        more |= usual_jobs(world, streams, users)
    if world.has_graphs:
        downlink = world.scenario.downlink
        more["downlink_bps"] = np.full(world.station_count, downlink.rate)
        more |= {"downlink_latency_s": downlink.latency, "receive_w": world.receive_w[users]}
    return Snapshot(
        noise_w=channel.noise,
        interference=channel.interference,
        fixed_interference_w=channel.fixed_interference,
        bandwidth_hz=world.bandwidth_hz,
        server_hz=world.server_hz,
        joules_per_cycle=world.joules_per_cycle,
        backhaul_bps=world.backhaul.rate_bps,
        backhaul_w=world.backhaul.power_w,
        max_power_w=world.max_power_w[users],
        cpu_hz=world.cpu_hz[users],
        capacitance=world.capacitance[users],
        deadline_s=np.zeros(len(users)),
        gain=np.broadcast_to(0.0, (len(users), world.station_count)),
        bits=np.zeros(shape),
        cycles_per_bit=np.ones(shape),
        task_count=np.zeros(len(users), np.int64),
        user_id=users,
        station_position_m=world.stations,
        noise_w_per_hz=channel.receiver_noise_w_per_hz,
        rate_factor=channel.rate_factor,
        max_efficiency=channel.max_efficiency or np.inf,
        amplifier_efficiency=world.amplifier_efficiency[users],
        radio_w=world.radio_w[users],
        battery_j=world.battery_j[users],
        interruption_s=world.scenario.handover.interruption,
        latency_s=world.backhaul.latency_s,
        cpu_limit_each=world.cpu_limit_each[users],
        **more | _service(world),
    )


def _service(world: World) -> dict[str, Any]:
    """An ideal run is the paper's model. A low target asks for no less than none does."""
    policy, is_ideal = world.scenario.policy, world.scenario.ideal
    probability = max(world.target.max().item(), Snapshot.service_probability)
    return {"service": "sure" if is_ideal else policy.service, "service_probability": probability}


def describe(
    world: World, idle: Snapshot, now_s: float, jobs: Sequence[Job | None], fields: dict[str, Any]
) -> Snapshot:
    """What is left of these jobs, one for each user of `idle`. `fields` has the gains, at least."""
    users = idle.user_id
    fields |= _work_left(world, jobs, now_s)
    if world.moves:
        fields["position_m"] = world.positions(now_s, users)
        fields["velocity_mps"] = world.velocities(now_s, users)
    if world.replays:  # a traced user has one station, unless that is down
        own = [
            world.replays[u].source.station if u in world.replays else NO_STATION
            for u in users.tolist()
        ]
        pinned = fields.get("pinned_station", idle.pinned_station)
        is_free = (pinned == NO_STATION) & ~fields["down"][own]
        fields["pinned_station"] = np.where(is_free, own, pinned)
    if world.scenario.channel.known_gain == "instantaneous":
        fields["known_fading"] = world.fading.factors(now_s, users)
        fields["gain"] = fields["gain"] * fields["known_fading"]
    return filled_in(idle, fields)


def _work_left(world: World, jobs: Sequence[Job | None], now_s: float) -> dict[str, Any]:
    count, width = len(jobs), world.most_tasks
    bits, cycles_per_bit = [0.0] * (count * width), [1.0] * (count * width)
    deadline_s, task_count, nominal_s = [0.0] * count, [0] * count, [0.0] * count
    for row, job in enumerate(jobs):
        if job:
            task_count[row], cycles = len(job.open_tasks), 0.0
            deadline_s[row] = _time_left_s(job, now_s)
            for cell, task in enumerate(job.open_tasks, row * width):
                bits[cell], cycles_per_bit[cell] = task.left_bits, task.cycles_per_bit
                cycles += bits[cell] * task.cycles_per_bit
            if job.plans or job.release_s < now_s:
                # Unless a job is behind its pace, that is out of reach whenever its deadline is.
                pace_s = cycles * _nominal_s_per_cycle(world, job)
                nominal_s[row] = pace_s if pace_s * (1 - TOLERANCE) > deadline_s[row] else 0.0
    return {
        "time_s": float(now_s),
        "task_count": np.array(task_count, np.int64),
        "deadline_s": np.array(deadline_s),
        "nominal_s": np.array(nominal_s),
        "bits": np.array(bits).reshape(-1, width),
        "cycles_per_bit": np.array(cycles_per_bit).reshape(-1, width),
    }


def _nominal_s_per_cycle(world: World, job: Job) -> float:
    """The pace of a job that can no longer be on time; zero if it is to hurry."""
    if world.group_of[job.user].workload.late_jobs == "hurry":
        return 0.0
    return job.demand.deadline_s / job.cycles if job.cycles else 0.0
