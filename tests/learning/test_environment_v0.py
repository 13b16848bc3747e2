import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers.build import flat_channel, scenario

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
        hd.make_env(scenario(name, seed=s, periods=2, drain="2 s"), offloading=offloading)
        for s in (1, 2)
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


def test_a_job_that_never_ends_is_late_by_its_whole_deadline():
    short = {"periods": 1, "period": "1 s", "drain": "0 s", "workload__deadline": "7 s"}
    env = hd.make_env(scenario(users__count=2, **short), lateness_cost=2.5)
    env.reset()
    _, reward, _, _, info = env.step(np.zeros(2, int))
    assert (info["jobs"], info["on_time_jobs"]) == (2, 0)
    assert reward == pytest.approx(-(info["energy_j"] / 2 + 2.5 * 7))


def test_an_observation_holds_what_the_manual_says():
    work = {"tasks": 2, "size": "15 Mbit", "cycles_per_bit": 50, "deadline": "2.5 s"}
    settings = scenario(users__count=1, small_cells__count=1, workload=work, **flat_channel(110))
    env = hd.make_env(settings)
    env.reset()
    row = env.step(np.array([1]))[0][0]
    # 20 dBm - 110 dB over noise of -110 dBm is 20 dB, which is 0.4 of the way from -20 to 80 dB.
    assert row[:4] == pytest.approx([0.4, 0.4, 0, 1])
    assert env.reset()[0][0, 4:] == pytest.approx([30 / 40, 1.5 / 2.5, 2.5 / 12.5, 1])


def test_each_user_gets_its_own_part_of_the_action_while_others_are_absent(tmp_path):
    rows = ["a,0,0,0", "a,5,0,0", *(f"b,{time_s},200,200" for time_s in range(0, 31, 5))]
    (tmp_path / "trace.csv").write_text("\n".join(["id,time,x,y", *rows]))
    trace = {"model": "trace", "file": tmp_path / "trace.csv"}
    work = {"tasks": 1, "size": "1 Mbit", "cycles_per_bit": 100, "deadline": "2 s"}
    env = hd.make_env(scenario(periods=2, mobility=trace, workload=work), offloading=True)
    env.reset()
    action = {"station": np.zeros(2, int), "offloaded": np.array([1.0, 0.0])}
    # By (7), 10⁸ cycles on the device in 2 s take ς·10⁸·(5·10⁷)² joules; at the macro, 0.1 J.
    local_j = 1e-25 * 1e8 * 5e7**2
    observation, *_, info = env.step(action)
    assert info["user_cost_j"][0] > 0.1
    assert observation[:, -1].tolist() == [0, 1]
    assert env.step(action)[4]["user_cost_j"] == pytest.approx([0, local_j])


@pytest.mark.parametrize("arrivals", ["periodic", "poisson"])
@pytest.mark.parametrize("policy", ["po", "local"])
def test_an_action_holds_for_the_jobs_that_start_before_the_next_step(policy, arrivals):
    changes = SMALL | {"workload__arrivals": arrivals, "workload__interval": "8 s"}
    env = hd.make_env(scenario(**changes), offloading=policy == "local")
    station = env.reset()[0][:, :7].argmax(axis=1)  # the strongest, as both policies choose
    action = {"station": station, "offloaded": np.zeros(5)} if policy == "local" else station
    energy_j = sum(env.step(action)[4]["energy_j"] for _ in range(3))
    jobs = hd.simulate(scenario(policy__name=policy, **changes)).jobs
    assert energy_j == pytest.approx(jobs["energy_j"].sum(), rel=1e-8)  # the same plans
