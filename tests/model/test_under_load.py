"""The model under load and the simulator, against queueing theory. A task takes 1 s on average.

The model starts from who is at work. Given the states of a steady queue in their right shares, it
must find that queue's waits, with none of a run's noise.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers.build import fixed_plan, flat_channel, scenario
from scipy import linalg, stats

import hetnet_des as hd
from hetnet_des.model.evaluation import predict_in_parts
from hetnet_des.model.load import CPU
from hetnet_des.model.sharers import to_itself
from hetnet_des.model.under_fading import chances_under_load
from hetnet_des.model.under_load import delays
from hetnet_des.policy import registry
from hetnet_des.simulation.world_snapshots import first_snapshot
from hetnet_des.world.world import World

CLAIM = 0.05  # what the model promises for a share, up to a utilization of 80%
STATES, ARRIVALS, JOBS = 150, 100, 1200
FIXED, EXPONENTIAL = "1 Mbit", {"exponential": "1 Mbit"}
AT_THE_CELL = fixed_plan(1, 0.1, small_cell_hz=0)


def erlang_c(load, servers):
    """The chance of waiting in M/M/c."""
    offered = load * servers
    waits = stats.poisson.pmf(servers, offered) / (1 - load)
    return waits / (stats.poisson.cdf(servers - 1, offered) + waits)


def m_m_c_waits_at_most(wait_s, load, servers):
    return 1 - erlang_c(load, servers) * math.exp(-servers * (1 - load) * wait_s)


def m_m_c_takes_at_most(time_s, load, servers):
    """An exponential service, after an exponential wait for those who wait."""
    rate, waits = servers * (1 - load), erlang_c(load, servers)
    after_waiting = (rate * math.exp(-time_s) - math.exp(-rate * time_s)) / (rate - 1)
    return 1 - (1 - waits) * math.exp(-time_s) - waits * after_waiting


def m_d_1_waits_at_most(wait_s, load):
    """Erlang (1909)."""
    terms = enumerate(load * (np.arange(math.floor(wait_s) + 1) - wait_s))
    return (1 - load) * sum(x**k / math.factorial(k) * math.exp(-x) for k, x in terms)


def m_m_c_states(load, servers):
    weights = np.cumprod([1, *(load * servers / np.minimum(np.arange(1, STATES), servers))])
    return weights / weights.sum()


def m_d_1_states(load):
    """What a departure leaves behind, which is also what an arrival finds."""
    n = np.arange(STATES)
    steps = stats.poisson.pmf(n - np.maximum(n - 1, 0)[:, None], load)
    balance = steps.T - np.eye(STATES)
    balance[-1] = 1
    return linalg.solve(balance, np.eye(STATES)[-1])


def queue(scheduling, servers, load, size, deadline_s, users):
    """One cell's CPU, with uploads that are instant."""
    rate = load * servers
    return scenario(
        periods=1,
        period=f"{JOBS / rate} s",
        users={"count": users},
        macro__bandwidth="1e12 Hz",
        small_cells={"count": 1, "bandwidth": "1e12 Hz", "scheduling": scheduling}
        | {"cpu": f"{servers} GHz", "cores": servers},
        workload={"tasks": 1, "size": size, "cycles_per_bit": 1000, "arrivals": "poisson"}
        | {"interval": f"{users / rate} s", "deadline": f"{deadline_s} s"},
        channel__fading="none",
        **flat_channel(80),
    )


def arrivals(scheduling, servers, load, spread, states, deadline_s):
    """Snapshots of a task of 1 s, which find each number at work as often as `states` says."""
    lone = first_snapshot(World(queue(scheduling, servers, load, FIXED, deadline_s, users=1)))
    at_the_cell = np.zeros((4, 2))
    at_the_cell[CPU, 1] = 1
    steady = {"offered": load * servers, "visit_s": 1, "visit_spread": spread, "coming": 0}
    found = np.searchsorted(states.cumsum(), (np.arange(ARRIVALS) + 0.5) / ARRIVALS)
    for number, at_work in enumerate(found):
        tables = {k: v * at_the_cell for k, v in (steady | {"at_work": at_work}).items()}
        # The time picks the model's courses.
        yield replace(lone, time_s=number / ARRIVALS, load=replace(lone.load, **tables))


def mean_chance(snapshots):
    return np.mean([chances_under_load(each, AT_THE_CELL(each)) for each in snapshots])


@pytest.mark.parametrize("wait_s", [0.5, 2.5])
@pytest.mark.parametrize("load", [0.4, 0.8])
def test_the_model_finds_the_waits_of_m_d_1(load, wait_s):
    chance = mean_chance(arrivals("fifo", 1, load, 0, m_d_1_states(load), 1 + wait_s))
    assert chance == pytest.approx(m_d_1_waits_at_most(wait_s, load), abs=CLAIM)


@pytest.mark.parametrize("wait_s", [0.3, 2])
@pytest.mark.parametrize(("servers", "load"), [(1, 0.4), (1, 0.8), (4, 0.8)])
def test_the_model_finds_the_waits_of_m_m_c(servers, load, wait_s):
    snapshots = arrivals("fifo", servers, load, 1, m_m_c_states(load, servers), 1 + wait_s)
    expected = m_m_c_waits_at_most(wait_s, load, servers)
    assert mean_chance(snapshots) == pytest.approx(expected, abs=CLAIM)


@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize(("servers", "load"), [(1, 0.4), (1, 0.8), (4, 0.8)])
def test_the_models_mean_under_processor_sharing_is_the_same_for_any_sizes(servers, load, spread):
    """It is that of M/M/c, and so 1 / (1 − ρ) at one server."""
    times_s, states = [], m_m_c_states(load, servers)
    for snapshot in map(
        to_itself, arrivals("processor_sharing", servers, load, spread, states, 1000)
    ):
        plan = AT_THE_CELL(snapshot)
        times_s.append(delays(snapshot, plan, predict_in_parts(snapshot, plan)[1]).serve_s)
    expected_s = 1 + erlang_c(load, servers) / (servers * (1 - load))
    # Given the state, a time varies by less than its mean. These are 4 standard errors of that.
    assert np.mean(times_s) == pytest.approx(expected_s, rel=4 / math.sqrt(np.size(times_s)))


@pytest.fixture
def run(monkeypatch):
    # As a built-in policy it is shown one user at a time, which is much quicker.
    monkeypatch.setattr(registry, "_named", lambda *_: AT_THE_CELL)
    # Each of so many devices is busy under 1% of the time, so that the cell's arrivals are Poisson.
    return lambda *settings: hd.simulate(queue(*settings, users=500))


def assert_mean(samples, expected, slack=0.0):
    """Within the 99.9% interval of 20 batch means, which must be tight enough to tell."""
    means = [batch.mean() for batch in np.array_split(samples.to_numpy(float), 20)]
    half_width = stats.t.ppf(0.9995, 19) * stats.sem(means)
    assert half_width < 0.3 * expected
    assert np.mean(means) == pytest.approx(expected, abs=half_width + slack)


def assert_shares(result, expected):
    summary, jobs = result.summary, result.jobs
    assert_mean(jobs["outcome"] == "on_time", expected)
    assert_mean(jobs["on_time_probability"], expected, slack=CLAIM)
    assert summary["expected_on_time_share"] == pytest.approx(summary["on_time_share"], abs=CLAIM)


def test_a_run_and_its_prediction_match_m_d_1(run):
    assert_shares(run("fifo", 1, 0.6, FIXED, 2.5), m_d_1_waits_at_most(1.5, 0.6))


def test_a_run_and_its_prediction_match_m_m_c(run):
    result = run("fifo", 3, 0.6, EXPONENTIAL, 2)
    assert_shares(result, m_m_c_takes_at_most(2, 0.6, 3))
    waits_s = result.tasks["small_cell_queue_s"]
    assert_mean(waits_s <= 0.3, m_m_c_waits_at_most(0.3, 0.6, 3))


def test_a_run_and_its_prediction_match_processor_sharing_of_equal_sizes(run):
    """A task has the server to itself if it finds it idle and nobody comes: (1 − ρ)·exp(−ρ)."""
    result = run("processor_sharing", 1, 0.4, FIXED, 1.001)
    assert_shares(result, 0.6 * math.exp(-0.4))
    assert_mean(result.jobs["completion_s"], 1 / (1 - 0.4))
