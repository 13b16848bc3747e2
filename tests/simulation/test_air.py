import numpy as np
import pytest
import simpy
from helpers import plain_air
from helpers.build import fixed_plan, flat_channel, scenario
from scipy.special import exp1

import hetnet_des as hd
from hetnet_des.world.world import World

INSTANT_SERVERS = {"macro__cpu_per_user": "1e15 Hz", "workload__cycles_per_bit": 1e-3}
GROUPS = {
    "walkers": {"mobility": {"model": "manhattan", "speed": "4 km/h"}},
    "cars": {"mobility": {"model": "gauss_markov", "speed": "50 km/h"}},
}


@pytest.mark.parametrize("snr", [0.3, 100])
def test_throughput_under_rayleigh_fading_matches_the_closed_form(snr):
    expected_bps = 1e7 * np.exp(1 / snr) * exp1(1 / snr) / np.log(2)
    long_upload = scenario(
        periods=1,
        period="2000 s",
        users__count=1,
        workload={"tasks": 1, "size": f"{1000 * expected_bps} bit", "interval": "2000 s"},
        channel__coherence_time="1 ms",
        **flat_channel(110),
    )
    task = hd.simulate(long_upload, policy=fixed_plan(0, snr * 1e-3)).tasks.iloc[0]
    # A block's rate deviates by less than its mean, so four standard errors of 1e6 blocks are 0.4%.
    assert task["offloaded_bits"] / task["radio_s"] == pytest.approx(expected_bps, rel=4e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"channel__fading": "none"},
        {"channel__fading": "rician", "channel__transmitters": "always"},
        {"channel__band_sharing": "active", "channel__coherence_time": "70 ms"},
        {"groups": GROUPS, "channel__coherence_time": "auto", "channel__path_loss": "tr38901"},
        {"groups": GROUPS, "period": "130 ms", "periods": 70, "workload__tasks": 1},
    ],
    ids=lambda changes: "-".join(changes) or "paper",
)
def test_uploads_end_when_they_do_with_one_event_per_block(changes):
    small = {"periods": 1, "users__count": 9, "small_cells__count": 3, "area": "400 m"}
    work = {"workload__size": {"uniform": ["20 KB", "80 KB"]}, **INSTANT_SERVERS}
    settings = scenario(**small | work | changes, small_cells__cpu="1e15 Hz")
    world = World(settings)
    station = np.where(np.arange(9) % 4, 1 + world.gains(0.0)[:, 1:].argmax(axis=1), 0)
    power_w = np.linspace(1e-2, 1e-1, 9)
    assert len(set(station) - {0}) > 1, "cells must interfere"
    result = hd.simulate(settings, policy=fixed_plan(station, power_w, small_cell_hz=1e13))
    bits = result.tasks["bits"].to_numpy().reshape(9, -1)
    expected_s = plain_air.completion_times_s(world, station, power_w, bits)
    # Each task also computes for 1e-10 s, which a deep fade can stretch a hundredfold.
    assert result.jobs["completion_s"].to_numpy() == pytest.approx(expected_s, abs=1e-7)


def test_outage_probability_with_fading_interferers_matches_the_closed_form():
    """A few bits, sent at the start of a block, show that block's SINR."""
    power_w, threshold = np.array([1e-2, 2e-3, 4e-3]), 0.5
    probes = scenario(
        periods=3000,
        period="1 s",
        users__count=3,
        small_cells__count=3,
        workload={"tasks": 1, "size": "1 bit", "interval": "1 s"},
        channel={"transmitters": "always", "coherence_time": "1 s"},
        **flat_channel(110),
    )
    tasks = hd.simulate(probes, policy=fixed_plan([1, 2, 3], power_w)).tasks
    sinr = 2 ** (1 / tasks.loc[tasks["user"] == 0, "radio_s"] / 5e6) - 1
    snr = power_w / 1e-3
    expected = 1 - np.exp(-threshold / snr[0]) / np.prod(1 + threshold * snr[1:] / snr[0])
    standard_error = np.sqrt(expected * (1 - expected) / 3000)
    assert (sinr < threshold).mean() == pytest.approx(expected, abs=4 * standard_error)


def test_the_number_of_events_does_not_depend_on_the_coherence_time(monkeypatch):
    counts, step = [], simpy.Environment.step

    def counting_step(env):
        counts[-1] += 1
        step(env)

    monkeypatch.setattr(simpy.Environment, "step", counting_step)
    for coherence in ("1 ms", "1 s"):
        counts.append(0)
        settings = scenario(
            periods=1,
            period="1000 s",
            users__count=10,
            area="300 m",
            workload__interval="1000 s",
            channel__coherence_time=coherence,
        )
        hd.simulate(settings, policy=fixed_plan(np.arange(10) % 3, 0.1, offloaded=0.9))
    # Only the order of the same events differs, and with it a few moved alarms.
    assert counts[0] == pytest.approx(counts[1], rel=0.1)
    assert counts[0] < 10 * 30


def test_the_planner_can_be_shown_the_gain_of_the_current_block():
    def first_job(known_gain):
        channel = {"coherence_time": "1000 s", "known_gain": known_gain, "interference": "none"}
        return hd.simulate(scenario(periods=1, users__count=8, channel=channel)).jobs

    informed, uninformed = first_job("instantaneous"), first_job("mean")
    assert informed["completion_s"].tolist() == pytest.approx(
        informed["predicted_completion_s"].tolist()
    )
    assert (uninformed["outcome"] == "late").any()
