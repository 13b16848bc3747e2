from itertools import islice

import numpy as np
import pytest
from helpers.build import scenario
from scipy import stats

from hetnet_des.world.world import World


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ({"uniform": ["2 s", "5 s"]}, stats.uniform(2, 3)),
        ({"normal": ["3 s", "2 s"], "min": "1 s"}, stats.truncnorm(-1, np.inf, 3, 2)),
        ({"exponential": "2 s", "max": "6 s"}, stats.truncexpon(3, scale=2)),
    ],
)
def test_continuous_distributions_have_their_laws(written, law):
    deadlines = [
        d.deadline_s for d in World(scenario(periods=3000, workload__deadline=written)).demands(0)
    ]
    assert stats.kstest(deadlines, law.cdf).pvalue > 1e-3


def test_a_choice_follows_its_weights():
    choice = {"choice": ["1 GHz", "2 GHz", "3 GHz"], "weights": [1, 0, 3]}
    cpu_hz = World(scenario(users={"count": 1000, "cpu": choice})).cpu_hz
    assert set(cpu_hz) == {1e9, 3e9}
    assert stats.binomtest(int((cpu_hz == 3e9).sum()), 1000, 0.75).pvalue > 1e-3


def test_each_quantity_of_a_device_and_of_a_job_has_its_own_draw():
    count = 500
    devices = {
        "max_power": {"uniform": ["0.1 W", "1 W"]},
        "cpu": {"uniform": ["1 GHz", "2 GHz"]},
        "capacitance": {"uniform": [1e-26, 1e-25]},
    }
    crowd = World(scenario(users=devices | {"count": count}))
    jobs = World(scenario(users__count=1, periods=count)).demands(0)
    for draws in (
        [crowd.max_power_w, crowd.cpu_hz, crowd.capacitance],
        np.transpose([[job.deadline_s, *job.bits, *job.cycles_per_bit] for job in jobs]),
    ):
        correlations = np.corrcoef(draws)[np.triu_indices(len(draws), 1)]
        assert np.abs(correlations).max() < 4 / count**0.5  # the largest of 21 normal deviates


def test_poisson_arrivals_have_exponential_gaps_and_the_same_work_as_periodic_ones():
    poisson = list(World(scenario(periods=3000, workload__arrivals="poisson")).demands(1))
    gaps_s = np.diff([0, *(demand.release_s for demand in poisson)])
    assert stats.kstest(gaps_s / 10, "expon").pvalue > 1e-3
    periodic = list(World(scenario()).demands(1))
    assert [demand.bits for demand in periodic] == [demand.bits for demand in poisson[:20]]


def test_periodic_releases_fall_on_the_boundaries_despite_rounding():
    demands = World(scenario(period="0.1 s", periods=30, workload__interval="0.3 s")).demands(0)
    assert [(d.release_s, d.period) for d in demands] == [(p * 0.1, p) for p in range(0, 30, 3)]


def test_more_users_leave_the_first_ones_as_they_were():
    few, many = World(scenario(users__count=3)), World(scenario(users__count=30))
    assert np.array_equal(few.gains(0.0), many.gains(0.0)[:3])
    assert list(few.demands(2)) == list(many.demands(2))


def test_random_outages_have_exponential_times_and_start_in_the_steady_state():
    random = {"mean_uptime": "30 s", "mean_downtime": "10 s"}
    one_cell = np.array(
        list(islice(World(scenario(small_cells__count=1, outages=random)).outages(), 2000))
    )
    assert stats.kstest((one_cell[:, 1] - one_cell[:, 0]) / 10, "expon").pvalue > 1e-3
    assert stats.kstest((one_cell[1:, 0] - one_cell[:-1, 1]) / 30, "expon").pvalue > 1e-3
    many = World(scenario(users__count=1, small_cells__count=1000, outages=random)).outages()
    down_at_start = sum(outage.start_s == 0 for outage in islice(many, 1000))
    assert stats.binomtest(down_at_start, 1000, 0.25).pvalue > 1e-3


def test_overlapping_outages_become_one():
    scheduled = [
        {"cell": 1, "start": "5 s", "duration": "10 s"},
        {"cell": "all", "start": "7 s", "duration": "1 s"},
        {"cell": 1, "start": "15 s", "duration": "2 s"},
    ]
    world = World(scenario(small_cells__count=2, outages__scheduled=scheduled))
    assert list(world.outages()) == [(5, 17, 1), (7, 8, 2)]
