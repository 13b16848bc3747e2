"""`Offloading-v1` for PettingZoo: each user decides for itself."""

import os
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from hetnet_des.learning.actions import action_space, numbers
from hetnet_des.learning.environment import OffloadingEnv
from hetnet_des.learning.observations import STATION_COLUMNS, Observation
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown

Infos = dict[str, dict[str, Any]]


class ParallelOffloadingEnv(ParallelEnv):  # type: ignore[misc]
    """The agents `user_0`, `user_1` and so on act in every step, also while off the map.

    An agent sees its own row of the single agent's observation, and then the stations' rows. Its
    reward is minus its own cost, so the agents' mean is the single agent's reward.
    """

    metadata = OffloadingEnv.metadata | {"name": "hetnet_des_offloading_v1"}

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        offloading: bool,
        lateness_cost: float,
        render_mode: str | None,
    ) -> None:
        self._joint = joint = OffloadingEnv(scenario, offloading, lateness_cost, render_mode)
        self.render_mode, self.state_space = render_mode, joint.observation_space
        self.possible_agents = [f"user_{user}" for user in range(joint.user_count)]
        self.agents: list[str] = []
        self._state = np.zeros(spaces.flatdim(self.state_space), np.float32)
        self.observation_spaces = {
            agent: spaces.Box(0, 1, seen.shape, np.float32) for agent, seen in self._seen().items()
        }
        self.action_spaces = {
            agent: action_space(joint.station_count, offloading) for agent in self.possible_agents
        }

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        self._state, info = self._joint.reset(seed=seed, options=options)
        self.agents = self.possible_agents[:]
        return self._seen(), {agent: dict(info) for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """A wrong or missing action raises `InputError`, and leaves the episode where it stood."""
        agents = self.agents
        if not agents:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        self._state, _, terminated, truncated, info = self._joint.step(self._joined(actions))
        self.agents = [] if truncated else agents
        parts = zip(
            agents, info["user_energy_j"].tolist(), info["user_late_s"].tolist(), strict=True
        )
        return (
            self._seen(),
            dict(zip(agents, (-info["user_cost_j"]).tolist(), strict=True)),
            dict.fromkeys(agents, terminated),
            dict.fromkeys(agents, truncated),
            {agent: {"energy_j": energy_j, "late_s": late_s} for agent, energy_j, late_s in parts},
        )

    def state(self) -> Observation:
        """The single agent's observation, for a central critic."""
        return self._state.copy()

    def render(self) -> Any:
        return self._joint.render()

    def _joined(self, given: Mapping[str, Any]) -> Any:
        if not isinstance(given, Mapping):
            raise InputError(
                f"actions: found {shown(given)}. Give a dict with each agent's action."
            )
        for agent in given.keys() - self.action_spaces.keys():
            raise InputError(
                f"actions: {shown(agent)} is no agent. Use user_0 to {self.agents[-1]}."
            )
        for agent in (agent for agent in self.agents if agent not in given):
            raise InputError(f"actions: {agent} has none. Every agent acts in every step.")
        return np.concatenate(
            [numbers(given[a], self.action_spaces[a], f"action of {a}") for a in self.agents]
        )

    def _seen(self) -> dict[str, Observation]:
        users, stations = np.split(self._state, [-STATION_COLUMNS * self._joint.station_count])
        rows = users.reshape(len(self.possible_agents), -1)
        return {
            agent: np.concatenate([row, stations])
            for agent, row in zip(self.possible_agents, rows, strict=True)
        }
