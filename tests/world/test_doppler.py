"""Doppler fading against Clarke's model, sampled as a policy or the air would."""

import numpy as np
import pytest
from helpers.build import fixed_plan, flat_channel, scenario
from scipy import stats
from scipy.special import j0

import hetnet_des as hd
from hetnet_des.world.world import World

COHERENCE_S, LINKS = 0.32, 80 * 5
SHIFT_HZ, STEP_S = 0.423 / COHERENCE_S, COHERENCE_S / 32


def sampled(steps=3200, **channel):
    """(steps, links), over 100 coherence times."""
    channel |= {"fading_process": "doppler", "coherence_time": f"{COHERENCE_S} s"}
    fading = World(scenario(users__count=80, small_cells__count=4, channel=channel)).fading
    users = np.arange(80)
    return np.array([fading.factors((step + 0.5) * STEP_S, users).ravel() for step in range(steps)])


@pytest.fixture(scope="module")
def power():
    return sampled()


def within_four_errors(each_link, expected, bias=0.0):
    return abs(each_link.mean() - expected) < 4 * stats.sem(each_link) + bias * expected


@pytest.mark.parametrize("lag", [4, 16, 29, 46, 100])
def test_the_powers_correlation_is_j0_squared(power, lag):
    products = ((power[lag:] - 1) * (power[:-lag] - 1)).mean(axis=0)
    assert within_four_errors(products, j0(2 * np.pi * SHIFT_HZ * lag * STEP_S) ** 2)


@pytest.mark.parametrize("level", [0.2, 0.7, 1.5])
def test_fades_come_as_often_and_last_as_long_as_rice_says(power, level):
    below = power < level**2
    crossings_hz = (below[:-1] & ~below[1:]).mean(axis=0) / STEP_S
    rate_hz = np.sqrt(2 * np.pi) * SHIFT_HZ * level * np.exp(-(level**2))
    # Samples miss the fades that fall between them: about 1% at the lowest level.
    assert within_four_errors(crossings_hz, rate_hz, bias=0.015)
    duration_s = np.expm1(level**2) / (np.sqrt(2 * np.pi) * SHIFT_HZ * level)
    # The mean duration is a ratio of two measured figures, and has the errors of both.
    excess = below.mean(axis=0) - duration_s * crossings_hz
    assert within_four_errors(duration_s + excess / crossings_hz.mean(), duration_s, bias=0.015)


def test_the_power_is_exponential_or_rician_and_links_are_independent(power):
    assert stats.kstest(power[::800].ravel(), "expon").pvalue > 1e-3
    assert within_four_errors(((power[:, ::2] - 1) * (power[:, 1::2] - 1)).mean(axis=0), 0)
    rician, k = sampled(1, fading="rician", rician_k="10 dB").ravel(), 10
    assert stats.kstest(rician * 2 * (k + 1), "ncx2", (2, 2 * k)).pvalue > 1e-3


@pytest.mark.parametrize(("coherence_s", "error"), [(0.32, 1e-9), (0.01, 2e-3)])
def test_an_upload_gets_the_integral_of_its_rate(coherence_s, error):
    """Under fast fading the air takes one sample in 16, which errs little over 300 of them."""
    channel = {"fading_process": "doppler", "coherence_time": f"{coherence_s} s"}
    workload = {"tasks": 1, "size": "12 Mbit"}
    lone = scenario(
        periods=1, users__count=1, channel=channel, workload=workload, **flat_channel(110)
    )
    taken_s = hd.simulate(lone, policy=fixed_plan(0, 1e-3)).tasks["radio_s"][0]
    fading, edges_s = (
        World(lone).fading,
        np.append(np.arange(0, taken_s, coherence_s / 32), taken_s),
    )
    snr = [fading.factors(t + 1e-9, np.array([0]))[0, 0] for t in edges_s[:-1]]
    assert 1e7 * np.log2(1 + np.array(snr)) @ np.diff(edges_s) == pytest.approx(12e6, rel=error)
