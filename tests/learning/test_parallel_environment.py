from functools import partial

import gymnasium
import numpy as np
import pytest
from helpers.build import scenario
from pettingzoo.test import parallel_api_test, parallel_seed_test

import hetnet_des as hd

SMALL = {"periods": 3, "users__count": 3, "workload__arrivals": "poisson"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("offloading", [False, True])
def test_pettingzoo_accepts_the_environment(offloading):
    make = partial(hd.make_parallel_env, scenario(**SMALL), offloading=offloading)
    parallel_api_test(make())
    parallel_seed_test(make)


def test_the_agents_together_play_the_single_agents_episode():
    settings = scenario(**SMALL)
    env = hd.make_parallel_env(settings, offloading=True)
    single = gymnasium.make("hetnet_des/Offloading-v1", scenario=settings, offloading=True)
    env.reset(seed=4), single.reset(seed=4), single.action_space.seed(0)
    while env.agents:
        action = single.action_space.sample()
        seen, rewards, *_ = env.step(dict(zip(env.agents, action.reshape(3, -1), strict=True)))
        state, reward, _, truncated, _ = single.step(action)
        assert np.mean([*rewards.values()]) == pytest.approx(reward)
        assert np.array_equal(env.state(), state)
        assert np.array_equal(seen["user_1"], [*state[22:44], *state[66:]])
        assert seen["user_1"] in env.observation_space("user_1")
    assert truncated


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"user_0": 0, "user_1": 0}, "user_2 has none"),
        ({"user_0": 0, "user_1": 0, "user_2": 0, "user_3": 0}, "'user_3' is no agent"),
        ({"user_0": 0, "user_1": [0, 1], "user_2": 0}, "action of user_1: has shape"),
        ({"user_0": 0, "user_1": 7, "user_2": 0}, "found 7 for user 1"),
        ([0, 0, 0], "Give a dict"),
    ],
)
def test_a_wrong_action_names_its_agent(actions, message):
    env = hd.make_parallel_env(scenario(**SMALL))
    env.reset()
    with pytest.raises(hd.InputError, match=message):
        env.step(actions)
