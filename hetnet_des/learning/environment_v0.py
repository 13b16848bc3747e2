"""`Offloading-v0`, which keeps the spaces and the ending of the first release."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from hetnet_des.learning.episode import SEEDS
from hetnet_des.learning.held_action import HeldAction
from hetnet_des.learning.observations import Observation, running_jobs
from hetnet_des.policy.completion import complete_plan
from hetnet_des.run import Run
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world.world import World


class OffloadingEnvV0(gymnasium.Env[Observation, Any]):
    """An episode is a run, and a step is a period. `make_env` describes the arguments."""

    def __init__(self, scenario: Scenario, offloading: bool, lateness_cost: float) -> None:
        world = World(scenario)
        users, stations = world.user_count, world.station_count
        self._user_count = users
        self._scenario, self._offloading, self._lateness_cost = scenario, offloading, lateness_cost
        self._run: Run | None = None
        self._action = HeldAction(users)
        self._observation_shape = users, 2 * stations + 4
        self.observation_space = spaces.Box(0, 1, self._observation_shape, np.float32)
        station: spaces.Space[Any] = spaces.MultiDiscrete(np.full(users, stations))
        shares = spaces.Box(0, 1, (users,), np.float32)
        both = spaces.Dict({"station": station, "offloaded": shares})
        self.action_space = both if offloading else station
        again = partial(OffloadingEnvV0, scenario, offloading, lateness_cost)
        self.spec = EnvSpec("hetnet_des/Offloading-v0", again)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A seed becomes the scenario's. Later resets without one draw theirs from it."""
        is_first = self._run is None
        seed = self._scenario.seed if seed is None and is_first else seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(SEEDS)) if seed is None else seed
        scenario = self._scenario.model_copy(update={"seed": seed})
        self._run = Run(scenario, self._action)
        self._run.recorder.keep_recent_jobs()
        return self._observed(self._run), {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The reward is −Σ(energy + lateness_cost · seconds late) / N, in joules.

        The sum is over the jobs that ended in this step, and N counts absent users too.
        """
        run = self._run
        if run is None or run.snapshot is None:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        snapshot = run.snapshot
        choices = (action["station"], action["offloaded"]) if self._offloading else (action,)
        if any(np.shape(choice) != (self._user_count,) for choice in choices):
            raise ValueError(f"an action needs one value for each of the {self._user_count} users")
        station, *shares = map(np.asarray, choices)
        present, plan = snapshot.user_id, None
        if len(present):
            plan = complete_plan(snapshot, station[present], *(s[present] for s in shares))
        # The values of absent users are not checked, and their shares count once they enter.
        self._action.hold(present, station, *(np.nan_to_num(1.0 * s).clip(0, 1) for s in shares))
        run.step(plan)
        jobs = run.recorder.recent_jobs()

        # A job that never finished counts as late by its whole deadline.
        late_s = np.maximum(jobs["completion_s"] - jobs["deadline_s"], 0)
        late_s = np.where(np.isnan(late_s), jobs["deadline_s"], late_s)
        cost_j = jobs["energy_j"] + self._lateness_cost * late_s
        user_cost_j = np.bincount(jobs["user"], cost_j, self._user_count).astype(float)
        info = {
            "user_cost_j": user_cost_j,
            "jobs": len(cost_j),
            "on_time_jobs": int((jobs["outcome"] == "on_time").sum()),
            "energy_j": float(jobs["energy_j"].sum()),
        }
        return self._observed(run), -float(user_cost_j.mean()), run.snapshot is None, False, info

    def _observed(self, run: Run) -> Observation:
        if run.snapshot is None:
            return np.zeros(self._observation_shape, np.float32)
        return running_jobs(run.snapshot, self._user_count)
