"""Observations, actions and rewards."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.completion import complete_plan
from hetnet_des.run import Simulation
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.arrays import Floats
from hetnet_des.world.world import World

Observation = NDArray[np.float32]

SNR_RANGE_DB = (-20.0, 80.0)  # observed as 0 and 1
HALF_BITS, HALF_CYCLES, HALF_TIME_S = 1e7, 1e9, 10.0  # the amounts that are observed as 0.5

_LEAST_SNR = 1e-30  # a cell that is down has no gain, which has no logarithm
_SEEDS = 2**48  # at most 15 digits, which spreadsheets keep


class OffloadingEnv(gymnasium.Env[Observation, Any]):
    """An episode is a run, and a step is a period. `make_env` describes the arguments."""

    def __init__(self, scenario: Scenario, offloading: bool, lateness_cost: float) -> None:
        world = World(scenario)
        users, stations = world.user_count, world.station_count
        self._user_count = users
        self._scenario, self._offloading, self._lateness_cost = scenario, offloading, lateness_cost
        self._simulation: Simulation | None = None
        self._observation_shape = users, 2 * stations + 4
        self.observation_space = spaces.Box(0, 1, self._observation_shape, np.float32)
        station: spaces.Space[Any] = spaces.MultiDiscrete(np.full(users, stations))
        shares = spaces.Box(0, 1, (users,), np.float32)
        both = spaces.Dict({"station": station, "offloaded": shares})
        self.action_space = both if offloading else station
        again = partial(OffloadingEnv, scenario, offloading, lateness_cost)
        self.spec = EnvSpec("hetnet_des/Offloading-v0", again)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A seed becomes the scenario's. Later resets without one draw theirs from it."""
        is_first = self._simulation is None
        seed = self._scenario.seed if seed is None and is_first else seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(_SEEDS)) if seed is None else seed
        self._simulation = Simulation(self._scenario.model_copy(update={"seed": seed}))
        return self._observed(self._simulation.snapshot), {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The reward is −Σ(energy + lateness_cost · seconds late) / N, in joules.

        The sum is over the jobs that ended in this step, and N counts absent users too.
        """
        simulation = self._simulation
        if simulation is None or simulation.done:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        snapshot = simulation.snapshot
        choices = (action["station"], action["offloaded"]) if self._offloading else (action,)
        if any(np.shape(choice) != (self._user_count,) for choice in choices):
            raise ValueError(f"an action needs one value for each of the {self._user_count} users")
        station, *shares = (np.asarray(choice)[snapshot.user_id] for choice in choices)
        jobs = simulation.step(complete_plan(snapshot, station, *shares) if len(station) else None)

        # A job that never finished counts as late by its whole deadline.
        late_s = (
            (jobs["completion_s"] - jobs["deadline_s"]).clip(lower=0).fillna(jobs["deadline_s"])
        )
        cost_j = jobs["energy_j"] + self._lateness_cost * late_s
        user_cost_j = np.bincount(jobs["user"], cost_j, self._user_count).astype(float)
        info = {
            "user_cost_j": user_cost_j,
            "jobs": len(jobs),
            "on_time_jobs": int((jobs["outcome"] == "on_time").sum()),
            "energy_j": float(jobs["energy_j"].sum()),
        }
        observation = self._observed(None if simulation.done else simulation.snapshot)
        return observation, -float(user_cost_j.mean()), simulation.done, False, info

    def _observed(self, snapshot: Snapshot | None) -> Observation:
        """(N, 2S + 4) A row for each user, which is zero if the user is not there.

        It holds the SNR at full power to each station, the serving station as one-hot columns, the
        bits, cycles and time that are left, and a 1. Interference is left out.
        """
        observation = np.zeros(self._observation_shape, np.float32)
        if snapshot is None:
            return observation
        snr = snapshot.max_power_w[:, None] * snapshot.gain / snapshot.noise_w
        observation[snapshot.user_id] = np.column_stack(
            [
                np.interp(10 * np.log10(np.maximum(snr, _LEAST_SNR)), SNR_RANGE_DB, (0, 1)),
                snapshot.serving_station[:, None] == np.arange(snapshot.station_count),
                _saturated(snapshot.bits.sum(axis=1), HALF_BITS),
                _saturated(snapshot.cycles.sum(axis=1), HALF_CYCLES),
                _saturated(snapshot.deadline_s, HALF_TIME_S),
                np.ones(snapshot.user_count),
            ]
        )
        return observation


def _saturated(amount: Floats, half: float) -> Floats:
    """x / (x + half), which maps any amount into [0, 1)."""
    return amount / (amount + half)
