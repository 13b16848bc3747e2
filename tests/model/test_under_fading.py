"""Each job's chance of being on time, against closed forms and against the simulator."""

import numpy as np
import pytest
from helpers.build import fixed_plan, flat_channel, scenario
from scipy import stats

import hetnet_des as hd
from hetnet_des.studies.validation.chance_checks import check_fading


@pytest.mark.parametrize("blocks", [1, 3, 50])
@pytest.mark.parametrize("needed", [0.8, 1.1])
def test_at_low_snr_a_lone_upload_follows_the_gamma_distribution(blocks, needed):
    """It is on time if the mean of its blocks' exponential factors reaches `needed`."""
    bits = needed * 1e7 * 1e-4 / np.log(2)
    lone = scenario(
        periods=16,
        users__count=1,
        workload={
            "tasks": 1,
            "size": f"{bits} bit",
            "cycles_per_bit": 1e-3,
            "deadline": "1 s",
            "late_jobs": "drop",
        },
        channel__coherence_time=f"{1 / blocks} s",
        **flat_channel(110),
    )
    chances = hd.simulate(lone, policy=fixed_plan(0, 1e-7)).jobs["on_time_probability"]
    # 128 courses leave each job an error of up to 0.03, and their mean a quarter of that.
    assert chances.mean() == pytest.approx(stats.gamma.sf(needed * blocks, blocks), abs=0.025)


@pytest.mark.parametrize(
    "channel",
    [
        {"coherence_time": "10 ms"},
        {"coherence_time": "10 ms", "interference": "cochannel"},
        {"coherence_time": "1 s", "fading": "rician"},
        {"coherence_time": "10 s"},
        {"coherence_time": "3 s", "known_gain": "instantaneous"},
        {"coherence_time": "2 s", "fading_process": "doppler"},
        {"coherence_time": "20 s", "fading_process": "doppler", "known_gain": "instantaneous"},
    ],
    ids=lambda channel: "-".join(channel.values()),
)
def test_the_expected_share_is_the_measured_one(channel):
    channel = {"interference": "none"} | channel
    check = check_fading(hd.simulate(scenario(periods=15, policy__name="po", channel=channel)))
    assert check["jobs"] == 600
    assert check["measured"] < 0.7
    assert check["holds"]


def test_the_check_fails_for_a_model_that_is_wrong_and_says_where_none_applies():
    result = hd.simulate(scenario(periods=3, policy__name="po"))
    result.jobs["on_time_probability"] = 0.5
    assert check_fading(result)["holds"] is False
    assert check_fading(hd.simulate(scenario(periods=1, period="1 s", users__count=3)))["jobs"] == 0


def test_the_expected_share_covers_a_band_that_goes_to_those_who_send():
    active = hd.simulate(scenario(periods=20, users__count=10, channel__band_sharing="active"))
    assert check_fading(active)["holds"]


def test_without_fading_the_chance_is_the_prediction_and_a_paced_job_has_none():
    small = {"periods": 1, "policy__name": "fo"}
    jobs = hd.simulate(scenario(channel__fading="none", **small)).jobs
    assert jobs["feasible"].nunique() == 2
    assert (jobs["on_time_probability"] == jobs["feasible"]).all()
    assert (
        hd.simulate(scenario(policy__pacing=True, **small)).summary["expected_on_time_share"]
        is None
    )
