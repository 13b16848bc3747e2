"""Describing the running network to a policy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetnet_des.arrays import Floats
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.infrastructure import Infrastructure
from hetnet_des.simulation.job import Job
from hetnet_des.world.workload import demands
from hetnet_des.world.world import World

_NEVER_S = 1e15  # for a piece that was given no clock; a snapshot file cannot hold infinity


class Survey:
    """Takes snapshots. They always hold every user, so that their shape never changes."""

    def __init__(
        self, world: World, air: Air, network: Infrastructure, devices: Sequence[Device]
    ) -> None:
        self._world = world
        self._air = air
        self._network = network
        self._devices = devices

    def at_boundary(self) -> Snapshot:
        """Every user's unfinished work, and the CPU that committed pieces leave free."""
        return self._snapshot([device for device in self._devices if device.jobs], self._held_hz())

    def for_one_job(self, device: Device) -> Snapshot:
        """One user's new job. All keep their stations, and the others appear idle."""
        station, held_hz = self._air.station, self._held_hz()
        for other in self._devices:
            if other.jobs:
                held_hz[station[other.user]] += other.promised_hz()
        snapshot = self._snapshot([device], held_hz)
        busy = np.array([bool(other.jobs and other.jobs[0].plans) for other in self._devices])
        background_w = self._air.mean_interference_w(snapshot.gain, busy, without=device.user)
        return replace(snapshot, pinned_station=station, background_w=background_w)

    def _held_hz(self) -> Floats:
        """(S,) The clocks of the pieces that are computing."""
        return np.array(
            [sum(work.reserved_speed for work in cpu.work) for cpu in self._network.cpus], float
        )

    def _snapshot(self, planned: Sequence[Device], held_hz: Floats) -> Snapshot:
        now_s = self._air.env.now
        snapshot = describe(self._world, now_s, [device.jobs[0] for device in planned])
        committed_s = np.zeros(snapshot.user_count)
        for device in planned:
            committed_s[device.user] = max((p.time_left_s() for p in device.pieces), default=0)
        held_hz[MACRO] = 0
        free_hz = snapshot.server_hz - held_hz
        free_hz[free_hz < 1e-9 * snapshot.server_hz] = 0  # what rounding leaves of a full CPU
        return replace(snapshot, server_hz=free_hz, committed_s=np.minimum(committed_s, _NEVER_S))


def first_snapshot(world: World) -> Snapshot:
    """The network at time 0, with each user's first job."""
    users = range(world.scenario.users.count)
    return describe(world, 0.0, [Job(u, u, next(demands(world.scenario, u)), 0.0) for u in users])


def describe(world: World, now_s: float, jobs: Sequence[Job]) -> Snapshot:
    """What is left of these jobs, in an otherwise empty network."""
    scenario = world.scenario
    users, macro, cells = scenario.users.count, scenario.macro, scenario.small_cells
    shape = users, scenario.workload.tasks
    bits, cycles_per_bit = np.zeros(shape), np.ones(shape)
    deadline_s, task_count = np.zeros(users), np.zeros(users, dtype=np.int64)
    for job in jobs:
        tasks = job.open_tasks
        task_count[job.user] = len(tasks)
        bits[job.user, : len(tasks)] = [task.left_bits for task in tasks]
        cycles_per_bit[job.user, : len(tasks)] = [task.cycles_per_bit for task in tasks]
        deadline_s[job.user] = max(0.0, job.demand.deadline_s - (now_s - job.release_s))

    def per_station(at_macro: float, at_cells: float) -> Floats:
        return np.append(at_macro, np.full(cells.count, at_cells))

    return Snapshot(
        noise_w=scenario.channel.noise,
        interference=scenario.channel.interference,
        fixed_interference_w=scenario.channel.fixed_interference,
        bandwidth_hz=per_station(macro.bandwidth, cells.bandwidth),
        server_hz=per_station(macro.cpu_per_user, cells.cpu),
        joules_per_cycle=per_station(macro.energy_per_cycle, cells.energy_per_cycle),
        backhaul_bps=per_station(np.inf, scenario.backhaul.rate),
        backhaul_w=per_station(0, scenario.backhaul.power),
        max_power_w=world.max_power_w,
        cpu_hz=world.cpu_hz,
        capacitance=world.capacitance,
        deadline_s=deadline_s,
        gain=world.gains(now_s),
        bits=bits,
        cycles_per_bit=cycles_per_bit,
        task_count=task_count,
    )
