"""Each kind of luck is counted in its own units. benchmarks/verdicts.py measures what that buys."""

import math

import pytest
from helpers.build import scenario, senders, simulate_quietly
from scipy import stats

import hetnet_des as hd
from hetnet_des.results.statistics.verdict import evidence

ONE_CELL = {"small_cells__count": 1, "policy__name": "greedy"}


def reach(samples):
    """The share that so many independent samples all miss in 2.5% of runs."""
    return 1 - stats.binomtest(samples, samples).proportion_ci().low


def test_a_run_that_saw_no_outage_does_not_meet_a_target_that_outages_forbid():
    outages = {"mean_uptime": "5.7 h", "mean_downtime": "0.3 h"}
    many = {"users__count": 30, "periods": 20, "macro__bandwidth": "10 MHz"}
    result = hd.simulate(senders(outages=outages, **many | ONE_CELL))
    found = evidence([result.summary])
    assert (len(result.outages), found.share) == (0, 1)
    # The cell is up 95% of the time, and has to stay so for the job's 100 ms.
    assert found.interval[0] == pytest.approx(0.95 * math.exp(-0.1 / (5.7 * 3600)))
    assert (found.verdict(0.99), found.hardly_sampled(0.99)) == ("too_few_samples", "outages")
    assert found._replace(risks={}).verdict(0.99) == "met"


def test_slow_fading_counts_in_blocks():
    fading = {"channel__fading": "rayleigh", "channel__coherence_time": "10 s"}
    summary = hd.simulate(senders(periods=30, users__max_power="100 W", **fading)).summary
    assert (summary["jobs"], summary["on_time_share"]) == (60, 1)
    assert summary["on_time_ci95"][0] == pytest.approx(1 - reach(2 * 3))


def test_motion_counts_in_crossings_of_the_map_and_only_for_those_who_move():
    cars = {"count": 1, "mobility": {"model": "random_waypoint", "speed": "100 m/s"}}
    summary = hd.simulate(senders(periods=30, groups={"cars": cars, "still": {"count": 1}})).summary
    assert summary["risks"]["motion"] == {"exposed_share": 0.5, "samples": 3, "usual_samples": 3}
    assert "motion" not in summary["groups"]["still"]["risks"]


@pytest.mark.parametrize(("late_jobs", "spell_s"), [("drop", 2), ("finish", 2 / (1 - 16 / 21))])
def test_a_backlog_lasts_longer_at_a_fuller_server(late_jobs, spell_s):
    """Two jobs a second take 0.4 s each of the CPU: 16 s of the 21 s until the last ends."""
    cpu = {"macro__cpu": "2.5 MHz", "macro__cpu_per_user": "2.5 MHz", "workload__deadline": "2 s"}
    result = hd.simulate(senders(periods=20, workload__late_jobs=late_jobs, **cpu))
    # The devices' 100 Hz take 0.02% of the work, which adds 0.06% to 1 − ρ.
    assert result.summary["risks"]["load"]["usual_samples"] == pytest.approx(20 / spell_s, rel=1e-3)


def test_a_layout_is_a_risk_only_where_the_verdict_is_over_layouts():
    crowd = senders(periods=10, users__placement="hotspots")
    runs = [hd.simulate(crowd.model_copy(update={"seed": seed})).summary for seed in range(3)]
    assert evidence(runs[:1]).unseen == 0
    assert evidence(runs).interval == pytest.approx((1 - reach(3), 1))


def test_jobs_that_pacing_guarantees_are_on_time_and_at_no_risk():
    changes = {"users__count": 6, "periods": 3, "channel__coherence_time": "10 s"}
    paced = hd.simulate(scenario(policy__pacing=True, **changes))
    assert paced.jobs["guaranteed"].all()
    assert (paced.summary["on_time_share"], paced.summary["risks"]) == (1, {})
    assert not hd.simulate(senders(policy__pacing=True)).jobs["guaranteed"].any()


def test_one_period_gives_an_interval_that_says_something():
    summary = hd.simulate(scenario(periods=1, policy__name="po")).summary
    low, high = summary["on_time_ci95"]
    exact = stats.binomtest(summary["outcomes"]["on_time"], 40).proportion_ci()
    assert low < summary["on_time_share"] < high
    # Student's t widens it by 15%, and a spread from ten batches is within 45% of the true one.
    assert high - low < 1.15 * 1.45 * (exact.high - exact.low)


@pytest.mark.parametrize("speed", ["0 km/h", "60 km/h"])
def test_the_models_share_is_shown_only_for_users_who_stay_put(speed):
    mobility = {"model": "random_waypoint", "speed": speed}
    still = scenario(users__count=3, periods=1, policy__name="po", mobility=mobility)
    expected = simulate_quietly(still).summary["expected_on_time_share"]
    assert (expected is None) == (speed != "0 km/h")
