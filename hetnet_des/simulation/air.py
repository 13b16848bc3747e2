"""The air interface: every uplink of every station, in one process."""

import math

import numpy as np
import simpy

from hetnet_des.model.snapshot import MACRO, NO_STATION
from hetnet_des.simulation import uplinks
from hetnet_des.simulation.clock import Alarm, after
from hetnet_des.simulation.job import RADIO, Span
from hetnet_des.support.arrays import Bools, Floats, Ints
from hetnet_des.support.compiled import unchecked
from hetnet_des.world.world import World

_begin, _end = unchecked(uplinks.begin), unchecked(uplinks.end)
_look_ahead, _play = unchecked(uplinks.look_ahead), unchecked(uplinks.play)


_Upload = tuple[Span, simpy.Event]  # and the event of its last bit's arrival


class Air:
    """Wakes only when an upload starts or ends. Fading and motion in between cost no events.

    It keeps the state of all uploads at the last instant that it worked out, and looks ahead from
    there to the next end of an upload. If nothing comes between, what it foresaw becomes the state.
    """

    def __init__(self, env: simpy.Environment, world: World) -> None:
        channel = world.scenario.channel
        self.env = env
        self.station: Ints = np.full(world.user_count, NO_STATION)
        self.power_w: Floats = np.zeros(world.user_count)
        self.down: Bools = np.zeros(world.station_count, dtype=bool)
        self._world = world
        self._is_cochannel = channel.interference == "cochannel"
        self._floor_w = np.full(world.station_count, channel.noise)
        if channel.interference == "fixed":
            self._floor_w[1:] += channel.fixed_interference
        coherence_s, fading_class = np.unique(world.fading.coherence_s, return_inverse=True)
        self._radio = radio = uplinks.Radio(
            np.zeros(world.user_count, uplinks.USER),
            np.zeros(world.station_count, uplinks.STATION),
            world.fading.keys,
            coherence_s,
            world.fading.direct_share,
            always_on=channel.transmitters == "always",
            shares_among_active=channel.band_sharing == "active",
        )
        radio.users["fading_class"] = fading_class
        radio.stations["bandwidth_hz"] = world.bandwidth_hz
        self._state, self._ahead = uplinks.empty_state(radio), uplinks.empty_state(radio)

        self._uploads: dict[int, _Upload] = {}
        self._waiting: dict[int, _Upload] = {}  # handed over, but not yet on the air
        self.silent_until_s = np.zeros(world.user_count)
        """When each user's last handover is over."""
        self._powers_w: list[float] = []
        self._settled_s = env.now
        self._valid_until_s = self._wake_s = math.inf
        self._foreseen: tuple[float, int, float] | None = None
        """Where looking ahead ended: the time, and the user and air time of an upload that ends
        then, or user -1. It is None when the alarm is about to ring for a new look."""
        self._alarm = Alarm(env, self._wake)
        self._alarm.move(env.now)

    def configure(self, station: Ints, power_w: Floats, until_s: float | None = None) -> None:
        """Set every user's station and power, and the time beyond which not to look ahead."""
        self._settle()
        moved = (self.station != station) & (self.station != NO_STATION) & (station != NO_STATION)
        self.silent_until_s[moved] = self.env.now + self._world.scenario.handover.interruption
        self.station, self.power_w, self._powers_w = station, power_w, power_w.tolist()
        users, stations = self._radio.users, self._radio.stations
        users["station"], users["power_w"] = station, power_w
        users["interferes"] = (station > MACRO) & (power_w > 0) & self._is_cochannel
        stations["load"] = np.bincount(station[station != NO_STATION], minlength=len(stations))
        stations["floor_w"] = np.where(self.down, np.inf, self._floor_w)
        self._state.tally["frame_end_s"] = math.nan
        self._valid_until_s = self._valid_until_s if until_s is None else until_s

    def send(self, user: int, task: int, bits: float) -> _Upload:
        """Upload these bits of a task, as soon as any handover is over."""
        now_s, is_foreseeing = self.env.now, self._foreseen is not None
        span = Span(task, RADIO, self.station.item(user), bits, math.nan, self._powers_w[user])
        span.start_s = now_s
        self._waiting[user] = upload = span, simpy.Event(self.env)
        if is_foreseeing:  # or else the look that is about to come takes all new uploads together
            self._deliver(now_s)
            self._alarm.move(self._foresee())
        return upload

    def withdraw(self, user: int) -> None:
        """Stop an upload, and close its span."""
        now_s = self.env.now
        if user in self._waiting:
            span = self._waiting.pop(user)[0]
            span.close(now_s, 0.0, 0.0, now_s - span.start_s)
        else:
            self._settle()
            self._close(user, *_end(self._radio, self._state, self._world.frame(now_s)[0], user))

    def mean_interference_w(self, gain: Floats, busy: Bools, station: int) -> float:
        """What a station would hear, unfaded, from other cells' users who may transmit."""
        sends = (self._radio.users["interferes"] > 0) & (self.station != station)
        sends &= (busy | self._radio.always_on) & (station != MACRO)
        return float(self.power_w[sends] @ gain[sends, station])

    def _wake(self) -> float:
        """What was foreseen for now has come true, or else there is to be a new look."""
        now_s, foreseen = self.env.now, self._foreseen
        if foreseen and foreseen[0] == self._wake_s:
            _, user, air_s = foreseen
            self._state, self._ahead, self._settled_s = self._ahead, self._state, now_s
            if user >= 0:
                self._close(user, 0.0, air_s).succeed()
        else:
            self._deliver(now_s)
        return self._foresee()

    def _foresee(self) -> float:
        """Begin the uploads that may, and look ahead. Returns when to wake."""
        now_s, user, air_s, end_s = self._settled_s, -1, 0.0, math.inf
        until_s = self._admit() if self._waiting else self._valid_until_s
        if self._uploads and until_s > now_s:
            taken_s, user, air_s = self._look_ahead(until_s - now_s)
            end_s = after(now_s, taken_s) if user >= 0 else until_s
        self._foreseen = end_s, user, air_s
        self._wake_s = min(end_s, until_s) if self._waiting and until_s > now_s else end_s
        return self._wake_s

    def _admit(self) -> float:
        """Begin the uploads that may. Returns when the next one may, or looking ahead must end."""
        now_s, until_s, waiting = self._settled_s, self._valid_until_s, self._waiting
        gain, self._waiting = self._world.frame(now_s)[0], {}
        for user, upload in waiting.items():
            if (silent_until_s := self.silent_until_s.item(user)) > now_s:
                self._waiting[user], until_s = upload, min(until_s, silent_until_s)
            else:
                self._uploads[user], span = upload, upload[0]
                span.queued_s = now_s - span.start_s
                _begin(self._radio, self._state, gain, user, span.amount)
        return until_s

    def _look_ahead(self, limit_s: float) -> tuple[float, int, float]:
        """The time until an upload ends, its user, and its time on the air; user -1 if none ends.

        Large-scale gains are constant within one of the world's frames, so it goes frame by frame.
        """
        state, time_s = self._state, self._settled_s
        while True:
            gain, end_s = self._world.frame(time_s)
            elapsed_s, is_last = time_s - self._settled_s, end_s - self._settled_s >= limit_s
            span_s = limit_s - elapsed_s if is_last else end_s - time_s
            taken_s, user, air_s = _look_ahead(
                self._radio, state, self._ahead, gain, end_s, time_s, span_s
            )
            if user >= 0 or is_last:
                return elapsed_s + taken_s, user, air_s
            state, time_s = self._ahead, end_s

    def _settle(self) -> None:
        """Deliver up to now, and look ahead afresh once all of this instant's changes are made."""
        self._deliver(self.env.now)
        self._foreseen = None
        self._alarm.move(self._settled_s)

    def _deliver(self, now_s: float) -> None:
        time_s = self._settled_s
        while self._uploads and time_s < now_s:
            gain, end_s = self._world.frame(time_s)
            span_s = min(end_s, now_s) - time_s
            _play(self._radio, self._state, gain, end_s, time_s, span_s, False)
            time_s = end_s
        self._settled_s = now_s

    def _close(self, user: int, left_bits: float, air_s: float) -> simpy.Event:
        span, arrived = self._uploads.pop(user)
        span.close(self.env.now, span.amount - left_bits, air_s, span.queued_s)
        return arrived
