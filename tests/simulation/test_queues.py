"""Queueing theory, through the whole simulator.

A device runs one job at a time, so the servers see Poisson arrivals only from many devices that
are each rarely busy. With 200 of them at a load of 0.6, each is busy 1 or 2% of the time.
"""

import numpy as np
import pytest
from helpers import pencil
from helpers.build import fixed_plan, flat_channel, scenario
from scipy import stats

import hetnet_des as hd
from hetnet_des.policy import registry

LOAD, JOBS = 0.6, 6000
UNIFORM = {"uniform": ["0.2 Mbit", "1.8 Mbit"]}  # service times of 0.2 to 1.8 s
UNIFORM_SECOND_MOMENT = 1 + 1.6**2 / 12


@pytest.fixture
def tasks_under(monkeypatch):
    """Tasks of a run whose uploads are instant, after its warm-up."""

    def run(plan, size, users=200, rate=LOAD, **changes):
        # As a built-in policy it is shown one user at a time, which is much quicker.
        monkeypatch.setattr(registry, "_named", lambda *_: plan)
        workload = {"tasks": 1, "size": size, "cycles_per_bit": 1000, "arrivals": "poisson"}
        settings = scenario(
            periods=1,
            period=f"{JOBS / rate} s",
            users={"count": users},
            macro__bandwidth="1e12 Hz",
            small_cells={"count": 1, "bandwidth": "1e12 Hz"},
            workload=workload | {"interval": f"{users / rate} s", "deadline": "1000 s"},
            channel__fading="none",
            **flat_channel(80) | changes,
        )
        result = hd.simulate(settings)
        return result.tasks.join(result.jobs["queue_s"]).iloc[JOBS // 20 :]

    return run


def assert_mean(samples, expected):
    """Within the 99.9% interval of 20 batch means, which must be tight enough to tell."""
    means = [batch.mean() for batch in np.array_split(samples.to_numpy(), 20)]
    half_width = stats.t.ppf(0.9995, 19) * stats.sem(means)
    assert half_width < 0.3 * expected
    assert np.mean(means) == pytest.approx(expected, abs=half_width)


def pollaczek_khinchine_s(second_moment):
    return LOAD * second_moment / (2 * (1 - LOAD))


def test_fifo_waiting_matches_pollaczek_khinchine(tasks_under):
    cell = {"small_cells__scheduling": "fifo", "small_cells__cpu": "1 GHz"}
    tasks = tasks_under(fixed_plan(1, 0.1, small_cell_hz=0), UNIFORM, **cell)
    assert_mean(tasks["small_cell_queue_s"], pollaczek_khinchine_s(UNIFORM_SECOND_MOMENT))


def test_fifo_on_two_cores_matches_erlang_c(tasks_under):
    cell = {"small_cells__scheduling": "fifo", "small_cells__cpu": "2 GHz", "small_cells__cores": 2}
    plan, size = fixed_plan(1, 0.1, small_cell_hz=0), {"exponential": "1 Mbit"}
    tasks = tasks_under(plan, size, rate=2 * LOAD, **cell)
    assert_mean(tasks["small_cell_s"] + tasks["small_cell_queue_s"], 1 / (1 - LOAD**2))


def test_shared_servers_in_series_each_match_m_g_1_processor_sharing(tasks_under):
    """Such queues are quasi-reversible (Kelly, 1979), so each behaves as if it stood alone."""
    tasks = tasks_under(
        fixed_plan(1, 0.1, forwarded=0.5, small_cell_hz=0),
        UNIFORM,
        small_cells__scheduling="processor_sharing",
        small_cells__cpu="0.5 GHz",
        backhaul={"sharing": "shared", "rate": "0.5 Mbps"},
        macro__cpu="0.5 GHz",
    )
    for stage in ("small_cell", "backhaul", "macro"):
        assert_mean(tasks[f"{stage}_s"] + tasks[f"{stage}_queue_s"], 1 / (1 - LOAD))


def test_waiting_at_the_device_matches_pollaczek_khinchine(tasks_under):
    tasks = tasks_under(fixed_plan(0, 0, offloaded=0, local_hz=1e9), UNIFORM, users=1)
    assert_mean(tasks["queue_s"], pollaczek_khinchine_s(UNIFORM_SECOND_MOMENT))


def test_each_hop_adds_its_transfer_time_latency_and_energy():
    links = [
        {"between": [1, 2], "rate": "10 Mbps", "latency": "30 ms", "power": "1 W"},
        {"between": [2, 0]},
        {"between": [1, 0], "rate": "1 Mbps"},  # direct, but slower
    ]
    relayed = pencil.pencil_scenario(
        small_cells__count=2, backhaul__links=links, backhaul__latency="5 ms"
    )
    result = hd.simulate(relayed, policy=pencil.policy)
    assert result.jobs["completion_s"][0] == pytest.approx(4.4 + 2 * (0.1 + 0.03 + 0.005))
    assert result.jobs["energy_j"][0] == pytest.approx(1.063 + 2 * 0.1)
    assert result.tasks["forwarded_bits"][0] == pytest.approx(1e6)
