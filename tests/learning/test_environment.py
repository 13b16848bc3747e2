import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers.build import scenario

import hetnet_des as hd

SMALL = {"periods": 3, "users__count": 5}


def episode(env, seed):
    env.action_space.seed(0)
    steps, done = [(env.reset(seed=seed)[0].tolist(), 0.0)], False
    while not done:
        observation, reward, done, _, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        steps.append((observation.tolist(), reward))
    return steps


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("offloading", [False, True])
def test_gymnasium_accepts_the_environment(offloading):
    check_env(hd.make_env(scenario(**SMALL), offloading=offloading))


@pytest.mark.parametrize("offloading", [False, True])
@pytest.mark.parametrize("name", ["vehicular", "outage", "city"])
def test_the_seed_of_reset_governs_everything(name, offloading):
    one, other = (
        hd.make_env(scenario(name, seed=s, periods=3), offloading=offloading) for s in (1, 2)
    )
    episode(other, 9)
    first, following = episode(one, 4), episode(one, None)
    assert episode(other, 4) == first != following == episode(other, None)


def test_rewards_add_up_to_the_measured_energy_and_lateness():
    settings = scenario("loaded", seed=3, **SMALL)
    env = hd.make_env(settings, lateness_cost=2.5)
    env.reset(seed=3)
    total = sum(env.step(np.zeros(5, int))[1] for _ in range(3))
    jobs = hd.simulate(settings, policy=lambda s: hd.complete_plan(s, np.zeros(5, int))).jobs
    late_s = (jobs["completion_s"] - jobs["deadline_s"]).clip(lower=0).sum()
    assert late_s > 0
    assert total == pytest.approx(-(jobs["energy_j"].sum() + 2.5 * late_s) / 5)
