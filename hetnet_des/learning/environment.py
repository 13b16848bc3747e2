"""`Offloading-v1`: one agent decides for all users."""

import math
import os
from numbers import Real
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from hetnet_des.learning import actions, observations
from hetnet_des.learning.episode import SEEDS, Episode
from hetnet_des.learning.observations import Observation
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.scenario.loading import load_scenario
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.arrays import Bools
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown


class OffloadingEnv(gymnasium.Env[Observation, Any]):
    """An episode is the scenario's periods, and a step is one of them.

    The reward is −Σ(energy + `lateness_cost` · seconds late) / N in joules, for what arose in the
    step. N counts absent users too. `actions` and `observations` describe the spaces.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 2}  # noqa: RUF012
    scenario: Scenario
    offloading: bool
    lateness_cost: float
    user_count: int
    station_count: int
    _sends: Bools

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] = "paper",
        offloading: bool = False,
        lateness_cost: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        if not isinstance(scenario, Scenario | str | os.PathLike):
            raise InputError(f"scenario: found {shown(scenario)}. Give a Scenario, name or path.")
        if not (isinstance(lateness_cost, Real) and 0 <= float(lateness_cost) < math.inf):
            raise InputError(f"lateness_cost: found {shown(lateness_cost)}. Use 0 J/s or more.")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode: found {shown(render_mode)}. Use 'rgb_array' or None.")
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.offloading, self.lateness_cost = offloading, lateness_cost
        self.render_mode = render_mode
        self._episode: Episode | None = None

        first = Episode(self.scenario, self.scenario.seed)
        self.user_count, self.station_count = first.world.user_count, first.world.station_count
        self._sends = np.zeros(self.user_count, dtype=bool)
        self.observation_space = spaces.Box(0, 1, _observed(first).shape, np.float32)
        self.action_space = actions.action_space(self.station_count, offloading, self.user_count)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A seed becomes the scenario's. Without one it is drawn, from the last or from entropy."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(SEEDS)) if seed is None else seed
        self._episode, self._sends = Episode(self.scenario, seed), np.zeros_like(self._sends)
        return _observed(self._episode), {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """A wrong action raises `InputError`, and leaves the episode where it stood."""
        episode = self.episode
        if episode.is_over:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset() to start another")
        values = actions.numbers(action, self.action_space)
        reading = episode.step(*actions.decoded(values, self.station_count, self.offloading))
        self._sends = reading.sends
        user_cost_j = reading.energy_j + self.lateness_cost * reading.late_s
        info = {
            "user_cost_j": user_cost_j,
            "user_energy_j": reading.energy_j,
            "user_late_s": reading.late_s,
            "energy_j": float(reading.energy_j.sum()),
            "jobs": reading.jobs,
            "on_time_jobs": reading.on_time_jobs,
        }
        return _observed(episode), -float(user_cost_j.mean()), False, episode.is_over, info

    def render(self) -> Any:
        """(height, width, 3) bytes: where users are now, and who sent in the last step."""
        if self.render_mode is None:
            return None
        from hetnet_des.learning.rendering import map_image

        return map_image(self.episode, self._sends)

    @property
    def episode(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        return self._episode

    @property
    def snapshot(self) -> Snapshot:
        """What the last observation was made from, for an agent that wants to see more."""
        return self.episode.snapshot


def _observed(episode: Episode) -> Observation:
    """The users' rows, and then the stations'."""
    parts = observations.users, observations.stations
    return np.concatenate([part(episode.snapshot, episode.world).ravel() for part in parts])
