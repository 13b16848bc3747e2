"""The air interface: every uplink of every station, in one process."""

import math

import numpy as np
import simpy

from hetnet_des.arrays import Bools, Floats, Ints
from hetnet_des.model.snapshot import MACRO
from hetnet_des.simulation.delivery import Transmitters, deliver
from hetnet_des.simulation.server import Server
from hetnet_des.world.world import World


class Air(Server):
    """Wakes only when an upload starts or ends. Fading and motion in between cost no events."""

    def __init__(self, env: simpy.Environment, world: World) -> None:
        super().__init__(env)
        scenario, users = world.scenario, world.scenario.users.count
        channel, cells = scenario.channel, scenario.small_cells
        self.station: Ints = np.zeros(users, dtype=np.int64)
        self.power_w: Floats = np.zeros(users)
        self.bandwidth_hz = np.array([scenario.macro.bandwidth] + [cells.bandwidth] * cells.count)
        self._world = world
        self._cochannel = channel.interference == "cochannel"
        self._always_on = channel.transmitters == "always" or scenario.ideal
        self._floor_w = np.full(1 + cells.count, channel.noise)
        if channel.interference == "fixed":
            self._floor_w[1:] += channel.fixed_interference
        self._share_hz: Floats = np.zeros(users)
        self._valid_until_s = math.inf
        self._forecast: tuple[float, Floats] | None = None

    def associate(self, station: Ints, until_s: float) -> None:
        """Set every user's station, and so its share of the band, until the next boundary."""
        self.wake()
        self.station = station
        self._share_hz = self.bandwidth_hz[station] / np.bincount(station)[station]
        self._valid_until_s = until_s

    def set_power(self, user: int, power_w: float) -> None:
        self.wake()
        self.power_w[user] = power_w

    def mean_interference_w(self, gain: Floats, busy: Bools, without: int) -> Floats:
        """(S,) What each station would hear, unfaded, from the other users who may transmit."""
        sends = self._interferers() & (busy | self._always_on)
        sends[without] = False
        spill_w = self.power_w[sends, None] * gain[sends]
        spill_w[np.arange(len(spill_w)), self.station[sends]] = spill_w[:, MACRO] = 0
        return np.asarray(spill_w.sum(axis=0))

    def _interferers(self) -> Bools:
        return np.asarray((self.station != MACRO) & (self.power_w > 0) & self._cochannel)

    def _time_to_next(self) -> float:
        uploading = np.array([work.user for work in self.work])
        users, interferes = uploading, self._interferers()
        if self._always_on:
            others = interferes.copy()
            others[uploading] = False
            users = np.append(uploading, np.flatnonzero(others))
        self._senders = Transmitters(
            users,
            self.station[users],
            self.power_w[users],
            interferes[users],
            self._share_hz[uploading],
        )
        self._forecast = delay_s, left_bits = self._deliver(self._valid_until_s - self.env.now)
        return delay_s if not left_bits.all() else math.inf  # else the boundary comes first

    def _serve(self, elapsed_s: float) -> None:
        if self._forecast and self._forecast[0] == elapsed_s:
            left_bits = self._forecast[1]
        else:
            left_bits = self._deliver(elapsed_s)[1]
        self._forecast = None
        powers = self._senders.power_w.tolist()
        for work, left, power_w in zip(self.work, left_bits.tolist(), powers, strict=False):
            work.meter.served += work.left - left
            work.meter.busy_s += elapsed_s
            work.meter.energy_j += power_w * elapsed_s
            work.left = left

    def _deliver(self, limit_s: float) -> tuple[float, Floats]:
        """Play on from the last settlement: the time until an upload ends, and what is left."""
        left_bits = np.array([work.left for work in self.work])
        time_s = start_s = self._settled_s
        while True:
            gain, frame_end_s = self._world.frame(time_s)
            elapsed_s = time_s - start_s
            is_last = frame_end_s - start_s >= limit_s
            span_s = limit_s - elapsed_s if is_last else frame_end_s - time_s
            taken_s = deliver(
                left_bits, time_s, span_s, self._senders, gain, self._floor_w, self._world.fading
            )
            if not left_bits.all():
                return elapsed_s + taken_s, left_bits
            if is_last:
                return limit_s, left_bits
            time_s = frame_end_s
