"""One scenario and seed, drawn."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import takewhile

import numpy as np

from hetnet_des.arrays import Bools, Floats, frozen
from hetnet_des.scenario.effects import Effect, effects_of, limited_to
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world import layout, mobility, workload
from hetnet_des.world.backhaul import Topology
from hetnet_des.world.fading import block_at, make_fading
from hetnet_des.world.motion import Motion
from hetnet_des.world.outages import Outage, outages
from hetnet_des.world.path_loss import by_tier
from hetnet_des.world.propagation import Propagation
from hetnet_des.world.sampling import quantile
from hetnet_des.world.streams import Purpose, stream

FRAME_M = 1.0  # links' gains are refreshed each time the fastest users have moved this far

_CACHED_GAINS = 10_000_000


class World:
    """Everything that no policy can change. Without motion it stays as it is at time 0."""

    def __init__(self, scenario: Scenario, effects: Effect | None = None) -> None:
        effects = effects_of(scenario) if effects is None else effects
        self.scenario = scenario = limited_to(scenario, effects)
        self.size_m = np.full(2, scenario.area)
        self.stations = layout.station_positions(scenario, self.size_m)
        self.user_count, self.station_count = scenario.users.count, len(self.stations)
        macro, cells = scenario.macro, scenario.small_cells
        self.bandwidth_hz = self._by_tier(macro.bandwidth, cells.bandwidth)
        self.server_hz = self._by_tier(min(macro.cpu_per_user, macro.cpu or math.inf), cells.cpu)
        self.joules_per_cycle = self._by_tier(macro.energy_per_cycle, cells.energy_per_cycle)
        self.backhaul = Topology(scenario.backhaul, self.station_count - 1)

        self.groups = scenario.populations(self.user_count)
        self.group_of = [group for group in self.groups for _ in group.members]
        self.most_tasks = max(group.workload.tasks for group in self.groups)
        self.max_power_w, self.cpu_hz, self.capacitance = self._devices()
        self.comings_and_goings: list[tuple[float, bool, int]] = []
        """(time, whether it enters, user), in order."""
        self.present_at_start: Bools = frozen(np.ones(self.user_count), np.bool_)

        self._motion = Motion(list(self._paths()))
        is_mobile = any(group.mobility.model != "static" for group in self.groups)
        self._propagation = Propagation(scenario, self.stations, self.user_count, is_mobile)
        mean_speed = np.array([group.mobility.mean_speed for group in self.group_of])
        self.fading = make_fading(scenario, mean_speed, self.station_count)
        self.moves = Effect.MOTION in effects and bool(mean_speed.any())
        self._frame_s = FRAME_M / self._top_speed() if self.moves else math.inf
        frames = min(256, 3 + _CACHED_GAINS // (self.user_count * self.station_count))
        self._cached_gains = lru_cache(frames)(self._gains)

    def positions(self, time_s: float) -> Floats:
        """(N, 2) in metres."""
        return self._motion.positions(time_s if self.moves else 0.0)

    def gains(self, time_s: float) -> Floats:
        """(N, S) The large-scale gain at this instant."""
        return self._cached_gains(time_s if self.moves else 0.0)

    def frame(self, time_s: float) -> tuple[Floats, float]:
        """The gains that links have now, which are those of the frame's middle, and its end."""
        if not self.moves:
            return self._cached_gains(0.0), math.inf
        number = block_at(time_s, self._frame_s)
        return self._cached_gains((number + 0.5) * self._frame_s), (number + 1) * self._frame_s

    def forget_before(self, time_s: float) -> None:
        """Nothing earlier will be asked about."""
        if self.moves:
            self._motion.forget_before(time_s - self._frame_s)

    def demands(self, user: int) -> Iterator[workload.Demand]:
        """A user's jobs up to the horizon, whether or not it is present to be given them."""
        endless = workload.demands(self.scenario, self.group_of[user], user)
        return takewhile(lambda demand: demand.period < self.scenario.periods, endless)

    def outages(self) -> Iterator[Outage]:
        return outages(self.scenario, self.station_count - 1)

    def _by_tier(self, macro: float, small_cells: float) -> Floats:
        return frozen(by_tier(macro, small_cells, self.station_count))

    def _devices(self) -> Iterator[Floats]:
        uniform = stream(self.scenario.seed, Purpose.DEVICE).random((self.user_count, 3))
        for column, name in enumerate(("max_power", "cpu", "capacitance")):
            parts = [
                quantile(getattr(group.devices, name), uniform[group.members, column])
                for group in self.groups
            ]
            yield frozen(np.concatenate(parts))

    def _paths(self) -> Iterator[mobility.Path]:
        seed = self.scenario.seed
        for group in self.groups:
            hotspots = self.scenario.hotspots if group.devices.placement == "hotspots" else None
            placement = layout.Placement(seed, self.size_m, self.stations, hotspots)
            for user in group.members:
                start = placement.clear_point(stream(seed, Purpose.USER_POSITION, user))
                rng = stream(seed, Purpose.MOTION, user)
                yield mobility.path(group.mobility, placement, start, rng)

    def _top_speed(self) -> float:
        speeds = [group.mobility.speed for group in self.groups if group.mobility.mean_speed]
        return max(max(s.nominal_mean, quantile(s, np.array([0.99]))[0]) for s in speeds)

    def _gains(self, time_s: float) -> Floats:
        return frozen(self._propagation.gains(self.positions(time_s)))
