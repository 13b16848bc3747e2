import numpy as np
import pytest
from helpers.build import scenario
from scipy import stats

from hetnet_des.world.world import World

MODELS = ["random_waypoint", "gauss_markov", "manhattan"]


def world(users, **mobility):
    return World(scenario(users__count=users, mobility=mobility))


def velocities(world, time_s, step_s=1e-4):
    return (world.positions(time_s + step_s) - world.positions(time_s)) / step_s


@pytest.mark.parametrize("model", MODELS)
def test_users_stay_on_the_map_at_their_speed_whatever_the_order_of_questions(model):
    steady = {"model": model, "speed": "30 m/s", "speed_spread": 0}
    forwards, backwards, times_s = world(10, **steady), world(10, **steady), np.arange(0.37, 300, 3)
    positions = np.array([forwards.positions(time_s) for time_s in times_s])
    assert (np.abs(positions - 500) <= 500).all()
    assert np.array_equal(positions[::-1], [backwards.positions(t) for t in times_s[::-1]])
    speeds = np.linalg.norm([velocities(forwards, time_s) for time_s in times_s], axis=-1)
    assert np.quantile(speeds, [0.01, 1]) == pytest.approx([30, 30], rel=1e-6)  # bar corners


def test_random_waypoint_starts_in_its_stationary_state():
    crowd = world(1500, model="random_waypoint", speed={"uniform": ["1 m/s", "20 m/s"]})
    # Slow legs last longer, so the speed of a user seen at random has a density of 1/v.
    speeds = np.linalg.norm(velocities(crowd, 0.0), axis=1)
    assert stats.kstest(speeds, stats.loguniform(1, 20).cdf).pvalue > 1e-3
    early, late = (np.linalg.norm(crowd.positions(t) - 500, axis=1) for t in (0.0, 3000.0))
    assert stats.ks_2samp(early, late).pvalue > 1e-3


def test_random_waypoint_pauses_for_its_share_of_the_time_from_the_start():
    crowd = world(1500, model="random_waypoint", speed="10 m/s", pause="40 s")
    expected = 40 / (40 + 521.4 / 10)  # a leg is 0.5214 of the side on average
    paused = ~velocities(crowd, 0.0).any(axis=1)
    assert paused.mean() == pytest.approx(expected, abs=4 * 0.5 / 1500**0.5)


def test_gauss_markov_speed_has_its_spread_and_memory_and_the_crowd_stays_uniform():
    crowd = world(1500, model="gauss_markov", speed="20 m/s", memory="5 s", speed_spread=0.2)
    now, later = (np.linalg.norm(velocities(crowd, t), axis=1) for t in (0.5, 5.5))
    assert stats.kstest(now, stats.norm(20, 4).cdf).pvalue > 1e-3
    assert np.corrcoef(now, later)[0, 1] == pytest.approx(np.exp(-1), abs=4 / 1500**0.5)
    assert stats.kstest(crowd.positions(25.0).ravel() / 1000, "uniform").pvalue > 1e-3


def test_gauss_markov_headings_wander_by_their_spread():
    motion = {"model": "gauss_markov", "memory": "1 s", "heading_spread": 0.3}
    crowd = World(scenario(users__count=400, area="1000 km", mobility=motion))  # far from edges
    first, second = (velocities(crowd, t) @ [1, 1j] for t in (0.5, 1.5))
    # The difference of two normal values of deviation σ and correlation ρ has σ·√(2·(1 − ρ)).
    turn = stats.norm(0, 0.3 * np.sqrt(2 * (1 - np.exp(-1))))
    assert stats.kstest(np.angle(second / first), turn.cdf).pvalue > 1e-3


def test_forgetting_the_past_changes_no_later_position():
    forgetful, whole = (world(2, model="gauss_markov", speed="20 m/s") for _ in range(2))
    for time_s in (100.5, 200.5):
        forgetful.positions(time_s + 5)
        forgetful.forget_before(time_s)
        assert np.array_equal(forgetful.positions(time_s), whole.positions(time_s))


def test_a_frame_lasts_a_metre_and_has_the_gains_of_its_middle():
    moving = world(2, model="manhattan", speed="4 m/s")
    frame = moving.frame(1.01)
    assert frame.end_s == 1.25
    assert np.array_equal(frame.gain, moving.gains(1.125))


def test_manhattan_users_keep_to_the_streets_and_turn_as_often_as_asked():
    grid = {"model": "manhattan", "speed": "10 m/s", "block": "20 m", "turn_probability": 0.3}
    crowd = world(1000, **grid)
    positions = crowd.positions(7.3)
    assert (np.abs(positions - 20 * np.round(positions / 20)).min(axis=1) < 1e-9).all()
    inland = (np.abs(positions - 500) < 470).all(axis=1)
    turned = np.abs((velocities(crowd, 7.3) * velocities(crowd, 9.3)).sum(axis=1)) < 1
    assert turned[inland].mean() == pytest.approx(0.3, abs=4 * 0.46 / inland.sum() ** 0.5)


def test_gains_follow_position_within_a_period():
    line = scenario(
        users__count=3,
        mobility={"model": "manhattan", "speed": "20 m/s"},
        channel__shadowing="0 dB",
    )
    moving = World(line)
    for time_s in (0.4, 3.3, 9.9):
        distance_m = np.maximum(np.linalg.norm(moving.positions(time_s) - 500, axis=1), 35)
        loss_db = -10 * np.log10(moving.frame(time_s).gain[:, 0])
        # Half a metre at 35 m is 0.23 dB.
        assert loss_db == pytest.approx(128.1 + 37.6 * np.log10(distance_m / 1000), abs=0.25)


def test_standing_users_are_uniform_but_keep_clear_of_the_stations():
    still = world(2000)
    distance_m = np.linalg.norm(still.positions(50.0)[:, None] - still.stations, axis=2)
    assert (distance_m >= [35] + [10] * 6).all()
    assert stats.kstest(still.positions(0.0).ravel() / 1000, "uniform").pvalue > 1e-3


def test_hotspots_hold_their_share_of_the_users():
    spots = {"count": 2, "radius": "50 m", "share": 0.7}
    crowd = World(scenario(users={"count": 2000, "placement": "hotspots"}, hotspots=spots))
    distance_m = np.linalg.norm(crowd.positions(0.0)[:, None] - crowd.stations[1:3], axis=2)
    # The clearance turns away 4% of each disc, and the discs cover at most 1.6% of the map.
    expected = (0.7 * 0.96 + 0.3 * 0.015) / (0.7 * 0.96 + 0.3)
    assert (distance_m.min(axis=1) <= 50).mean() == pytest.approx(
        expected, abs=4 * 0.46 / 2000**0.5
    )


def test_groups_have_their_own_devices_work_and_motion():
    cars = {
        "users": {"cpu": "3 GHz"},
        "workload": {"tasks": 1, "interval": "50 s"},
        "mobility": {"model": "manhattan", "speed": "10 m/s"},
    }
    mixed = World(scenario(users__count=4, groups={"walkers": {"share": 3}, "cars": cars}))
    assert mixed.cpu_hz.tolist() == [1e9, 1e9, 1e9, 3e9]
    assert np.linalg.norm(velocities(mixed, 1.0), axis=1) == pytest.approx([0, 0, 0, 10])
    assert [len(demand.bits) for demand in mixed.demands(3)] == [1] * 4
    assert [len(demand.bits) for demand in mixed.demands(0)] == [3] * 20
