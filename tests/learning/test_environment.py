import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers.build import flat_channel, scenario
from helpers.sweeps import ENVIRONMENT

import hetnet_des as hd

ID = "hetnet_des:hetnet_des/Offloading-v1"
SMALL = {"periods": 3, "users__count": 4, "small_cells__count": 2}
POISSON = {"workload__arrivals": "poisson", "workload__interval": "6 s"}
OUTAGES = {"outages": {"mean_uptime": "10 s", "mean_downtime": "5 s"}}


def make(settings, **options):
    return gymnasium.make(ID, scenario=settings, **options)


def played(env, agent, seed):
    """The steps of one episode. `agent` is shown each snapshot."""
    env.reset(seed=seed)
    steps = [env.step(agent(env.unwrapped.snapshot))]
    while not steps[-1][3]:
        steps.append(env.step(agent(env.unwrapped.snapshot)))
    return steps


def box_action(station, offloaded, stations=3):
    scores = np.where(np.arange(stations) == np.array(station)[:, None], 1.0, -1.0)
    return np.column_stack([scores, np.full(len(scores), 2 * offloaded - 1)]).ravel()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("offloading", [False, True])
def test_gymnasium_accepts_the_environment(offloading):
    env = make(scenario(**SMALL), offloading=offloading)
    check_env(env.unwrapped, skip_render_check=True)


def test_it_is_registered_even_if_the_package_was_imported_first():
    code = f"import hetnet_des, gymnasium; gymnasium.spec({ID.split(':')[1]!r})"
    subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, check=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "changes",
    [{}, POISSON, POISSON | OUTAGES, {"ideal": True}, {"policy__on_time_target": 0.9}],
    ids=["periodic", "poisson", "outages", "ideal", "margins"],
)
@pytest.mark.parametrize(("policy", "offloaded"), [("po", None), ("local", 0)])
def test_replaying_a_policy_gets_its_energy(policy, offloaded, changes):
    settings = scenario(seed=5, drain="0 s", policy__name=policy, **SMALL | changes)

    def agent(snapshot):
        station = hd.solve(snapshot, policy).station
        return station if offloaded is None else box_action(station, offloaded)

    steps = played(make(settings, offloading=offloaded is not None), agent, 5)
    energy_j = sum(info["energy_j"] for *_, info in steps)
    # The same plans, by other code for `local`, so only rounding may differ
    assert energy_j == pytest.approx(hd.simulate(settings).jobs["energy_j"].sum(), rel=1e-8)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("late_jobs", ["finish", "drop"])
def test_rewards_add_up_to_the_energy_and_lateness_of_the_run_up_to_its_horizon(late_jobs):
    # A slow macro, so that jobs wait, run late and are at the server when the episode ends
    crowded = {"macro__cpu": "200 MHz", "workload__late_jobs": late_jobs, "drain": "0 s"}
    settings = scenario("loaded", seed=3, **SMALL | POISSON | crowded)
    env = make(settings, offloading=True, lateness_cost=2.5)
    steps = played(env, lambda _: box_action([0] * 4, 0.5), 3)
    result = hd.simulate(settings, policy=lambda s: hd.complete_plan(s, [0] * 4, [0.5] * 4))
    jobs, outcome = result.jobs, result.jobs["outcome"]
    assert ("dropped" if late_jobs == "drop" else "late") in set(outcome)
    assert "unfinished" in set(outcome)
    age_s = jobs["completion_s"].fillna(30 - jobs["release_s"])
    late_s = (
        (age_s - jobs["deadline_s"]).clip(lower=0).mask(outcome == "dropped", jobs["deadline_s"])
    )
    cost_j = (jobs["energy_j"] + 2.5 * late_s).groupby(jobs["user"]).sum()
    assert sum(info["user_cost_j"] for *_, info in steps) == pytest.approx(cost_j.to_numpy())
    assert sum(step[1] for step in steps) == pytest.approx(-cost_j.sum() / 4)
    assert sum(info["jobs"] for *_, info in steps) == (outcome != "unfinished").sum()


def test_a_job_that_outlasts_a_step_is_paid_for_as_it_goes():
    work = {"tasks": 1, "size": "40 Mbit", "cycles_per_bit": 100, "deadline": "1.5 s"}
    work |= {"interval": "100 s", "late_jobs": "hurry"}
    env = make(scenario(periods=3, period="1 s", users__count=1, workload=work), offloading=True)
    infos = [step[4] for step in played(env, lambda _: box_action([0], 0, stations=7), 1)]
    # At its limit of 1 GHz the device draws ς·f³ = 100 W, and needs 4 s.
    assert [info["energy_j"] for info in infos] == pytest.approx([100] * 3)
    assert [info["user_late_s"][0] for info in infos] == pytest.approx([0, 0.5, 1])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["hotspot", "city"])
def test_an_episode_is_the_start_of_a_longer_one(name):
    changes = {"warm_up": "0 s", "users__count": 5}
    short, long = (
        played(env, lambda _: np.zeros(5, int), 2)
        for env in (make(scenario(name, periods=periods, **changes)) for periods in (2, 3))
    )
    assert [step[2:4] for step in short] == [(False, False), (False, True)]
    assert np.array_equal(short[-1][0], long[1][0])
    assert short[0][1] == long[0][1]


def test_copies_in_a_vector_play_different_episodes_unless_seeded():
    envs = gymnasium.make_vec(ID, 2, "sync", scenario=scenario(**SMALL), offloading=True)
    observations, info = envs.reset()
    assert not np.array_equal(*observations)
    assert np.array_equal(envs.reset(seed=info["seed"].tolist())[0], observations)
    for _ in range(4):  # past the end, where it resets itself
        assert envs.step(envs.action_space.sample())[0] in envs.observation_space


def test_an_observation_shows_waiting_jobs_and_loads():
    work = {"tasks": 1, "size": "10 Mbit", "cycles_per_bit": 100, "deadline": "10 s"}
    sizes = {"users__count": 1, "small_cells__count": 1, "period": "2 s"}
    settings = scenario(workload=work | {"interval": "1 s"}, **sizes, **flat_channel(110))
    env = make(settings, offloading=True)
    env.reset(seed=1)
    observation = env.step(box_action([1], 0, stations=2))[0]
    # Jobs of 10⁹ cycles came at 0, 1 and 2 s. The second is due in 9 s. There is no battery.
    assert observation[8:12] == pytest.approx([2 / 3, 2 / 3, 9 / 19, 1])
    cycles = 2e9 + env.unwrapped.snapshot.cycles.sum()
    assert observation[12:] == pytest.approx([0, 0, 1, 1, cycles / (cycles + 1e10), 1])


def test_an_observation_shows_the_battery_running_down_and_its_last_job_is_lost():
    work = {"tasks": 1, "size": "10 Mbit", "cycles_per_bit": 100, "deadline": "10 s"}
    sizes = {"users__count": 1, "small_cells__count": 1, "periods": 3}
    env = make(scenario(workload=work, users__battery="2.5 J", **sizes), offloading=True)
    steps = played(env, lambda _: box_action([0], 0, stations=2), 1)
    # By (7), 10⁹ cycles on the device in 10 s take ς·10⁹·(10⁸)² = 1 J.
    assert [step[0][11] for step in steps] == pytest.approx([0.6, 0.2, 0])
    assert [step[1] for step in steps] == pytest.approx([-1, -1, -(0.5 + 10)])


@pytest.mark.parametrize(
    ("offloading", "action", "message"),
    [
        (False, [0, 0, 3, 0], "found 3 for user 2. Use a station from 0 to 2"),
        (False, [0, 0.5, 0, 0], "found 0.5 for user 1"),
        (False, [0, 0], r"has shape \(2,\), and must have \(4,\)"),
        (True, [0] * 15 + [np.nan], "found nan for user 3. Use numbers from -1 to 1"),
        (True, [1.5] + [0] * 15, "found 1.5 for user 0"),
        (True, {"station": [0] * 4}, "Give numbers for Box"),
    ],
)
def test_a_wrong_action_is_refused_and_changes_nothing(offloading, action, message):
    tried, fresh = (make(scenario(**SMALL), offloading=offloading) for _ in range(2))
    tried.reset(seed=1), fresh.reset(seed=1)
    with pytest.raises(hd.InputError, match=message):
        tried.step(action)
    right = tried.action_space.sample()
    assert tried.step(right)[1] == fresh.step(right)[1]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "wrong", [{"scenario": "papr"}, {"scenario": 3}, {"lateness_cost": -1}, {"render_mode": "ansi"}]
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(hd.InputError, match=str(*wrong.values())):
        gymnasium.make(ID, **wrong)


def test_the_map_is_drawn_with_the_users_who_send():
    env = make(scenario(**SMALL), offloading=True, render_mode="rgb_array")
    env.reset(seed=1)
    before = env.render()
    env.step(box_action([0] * 4, 1))
    after = env.render()
    assert (after.shape, after.dtype) == ((*before.shape[:2], 3), np.uint8)
    to_the_macro = [(image == (0xE6, 0x9F, 0x00)).all(axis=2).sum() for image in (before, after)]
    assert to_the_macro[1] > 3 * to_the_macro[0]  # four users, beside the legend's mark
