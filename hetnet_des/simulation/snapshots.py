"""Describing the running network to a policy."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.simulation.air import Air
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.job import Job
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.world.world import World

_NEVER_S = 1e15  # for a piece that was given no clock; a snapshot file cannot hold infinity


class Snapshots:
    """Takes snapshots of one run."""

    def __init__(self, world: World, air: Air, devices: Sequence[Device]) -> None:
        self._world = world
        self._air = air
        self._devices = devices

    def of_everyone(self, users: Ints) -> Snapshot:
        """These paused users' unfinished work, and the CPU that committed pieces leave free."""
        now_s, devices = self._air.env.now, [self._devices[user] for user in users.tolist()]
        committed_s = [
            min(_NEVER_S, max(piece.time_left_s() for piece in device.pieces))
            if device.pieces
            else 0
            for device in devices
        ]
        held_hz = self._held_hz()
        return self._snapshot(
            users,
            [device.jobs[0] if device.jobs else None for device in devices],
            self._world.gains(now_s),
            held_hz,
            committed_s=committed_s,
        )

    def of_one_job(self, device: Device, alone: bool) -> Snapshot:
        """One user's new job. All keep their stations, and the others appear idle.

        A user that is shown `alone` is given its share of the band as the whole.
        """
        world, serving = self._world, self._air.station
        station, gain = serving.item(device.user), world.frame(self._air.env.now)[0]
        held_hz, background_w = np.zeros((2, world.station_count))
        neighbours = [self._devices[user] for user in np.flatnonzero(serving == station).tolist()]
        if station != MACRO:
            if world.scenario.small_cells.scheduling == "reserved":
                held_hz[station] = self._held_hz()[station]
                held_hz[station] += sum(other.promised_hz() for other in neighbours)
            busy = np.array([bool(other.jobs) for other in self._devices])
            background_w[station] = self._air.mean_interference_w(gain, busy, station)
        users = np.array([device.user]) if alone else np.flatnonzero(serving != NO_STATION)
        return self._snapshot(
            users,
            [device.jobs[0] if user == device.user else None for user in users.tolist()],
            gain,
            held_hz,
            bandwidth_hz=world.bandwidth_hz / (len(neighbours) if alone else 1),
            pinned_station=serving[users],
            background_w=background_w,
        )

    def _held_hz(self) -> Floats:
        """(S,) The reserved clocks at which small cells are computing delivered bits."""
        held_hz = np.zeros(self._world.station_count)
        if self._world.scenario.small_cells.scheduling == "reserved":
            for device in self._devices:
                for piece in device.pieces:
                    if piece.small_cell and not piece.small_cell.span.is_over:
                        held_hz[piece.station] += piece.small_cell.span.speed
        return held_hz

    def _snapshot(
        self, users: Ints, jobs: Sequence[Job | None], gain: Floats, held_hz: Floats, **more: Any
    ) -> Snapshot:
        world, air = self._world, self._air
        free_hz = (world.server_hz - held_hz) * ~air.down
        free_hz[free_hz < 1e-9 * world.server_hz] = 0  # what rounding leaves of a full CPU
        more |= {"server_hz": free_hz, "serving_station": air.station[users], "down": air.down}
        return describe(world, air.env.now, users, jobs, gain, **more)


def first_snapshot(world: World) -> Snapshot:
    """The network at time 0, as if every user that is there released its first job then."""
    users = np.flatnonzero(world.present_at_start)
    first = [next(world.demands(user), None) for user in users.tolist()]
    jobs = [demand and Job(0, demand, 0.0) for demand in first]
    down = np.zeros(world.station_count, dtype=bool)
    down[[outage.cell for outage in takewhile(lambda o: o.start_s == 0, world.outages())]] = True
    more = {"down": down, "server_hz": world.server_hz * ~down}
    return describe(world, 0.0, users, jobs, world.gains(0.0), **more)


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
            deadline_s[row] = max(0.0, job.demand.deadline_s - (now_s - job.release_s))
            for cell, task in enumerate(job.open_tasks, row * width):
                bits[cell], cycles_per_bit[cell] = task.left_bits, task.cycles_per_bit
    gain = gain[users]
    if channel.known_gain == "instantaneous":
        gain = gain * world.fading.factors(now_s, users)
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
    }
    return Snapshot(**fields | more)
