"""When a stream's jobs are released: rates, phase and jitter."""

from itertools import islice

import numpy as np
import pytest
from helpers.build import scenario
from scipy import stats

import hetnet_des as hd
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.world.world import World

RARE = 1e-3  # a correct distribution fails a test this seldom
JITTER = {"normal": ["0 ms", "2 ms"], "min": "-4 ms", "max": "4 ms"}


def jobs_of(jobs, users=1, **workload):
    stream = scenario(users__count=users, workload={"interval": "50 fps", "tasks": 1} | workload)
    world = World(stream)
    return [list(islice(world.demands(user), jobs)) for user in range(users)]


def releases_s(*arguments, **workload):
    return np.array([[job.release_s for job in own] for own in jobs_of(*arguments, **workload)])


@pytest.mark.parametrize(("rate", "per_s"), [("30 fps", 30), ("60 Hz", 60), ("7/s", 7)])
def test_a_rate_is_saved_and_read_again_to_the_last_bit(rate, per_s, tmp_path):
    stream = scenario(workload__interval=rate)
    (tmp_path / "saved.yaml").write_text(scenario_yaml(stream))
    assert hd.load_scenario(tmp_path / "saved.yaml").workload.interval == 1 / per_s


def test_a_sweep_over_rates_has_that_many_jobs_in_a_second():
    fixed = {"duration": "1 s", "users.count": 1, "policy.name": "local", "workload.size": "1 bit"}
    fixed |= {"workload.deadline": "10 ms", "workload.tasks": 1}
    study = {"set": fixed, "vary": {"workload.interval": ["30 fps", "49 Hz"]}, "replications": 1}
    assert hd.sweep(study, jobs=1).runs["jobs"].tolist() == [30, 49]


@pytest.mark.parametrize(
    "wrong",
    [
        *({"interval": rate} for rate in ("0 fps", "-30 fps", "fps")),
        *({"phase": phase} for phase in ("-1 ms", "any")),
        *({"in_flight": count} for count in (0, 17, 1.5)),
        {"jitter": {"normal": ["0 s", "1 h"]}},
    ],
)
def test_a_value_that_makes_no_stream_is_refused_by_name(wrong):
    with pytest.raises(hd.InputError, match=f"workload.{next(iter(wrong))}"):
        scenario(workload=wrong)


def test_a_fixed_phase_and_jitter_shift_every_job_but_never_before_zero():
    assert releases_s(3, phase="5 ms", jitter="1 ms")[0] == pytest.approx([0.006, 0.026, 0.046])
    assert releases_s(3, phase="5 ms", jitter="-6 ms")[0] == pytest.approx([0, 0.019, 0.039])


@pytest.mark.parametrize(
    ("phase", "law"),
    [("random", stats.uniform(0, 0.02)), ({"exponential": "1 s"}, stats.expon())],
)
def test_each_user_draws_one_phase(phase, law):
    times_s = releases_s(3, 200, phase=phase)
    assert stats.kstest(times_s[:, 0], law.cdf).pvalue > RARE
    assert np.diff(times_s) == pytest.approx(0.02)


def test_jitter_has_its_law_and_neither_adds_up_nor_is_shared():
    first, second = releases_s(1000, 2, phase="10 ms", jitter=JITTER) - np.arange(0.01, 20, 0.02)
    assert stats.kstest(first, stats.truncnorm(-2, 2, scale=2e-3).cdf).pvalue > RARE
    assert stats.pearsonr(first, second).pvalue > RARE
    assert stats.pearsonr(first[1:], first[:-1]).pvalue > RARE


def test_jitter_of_many_intervals_keeps_the_order_and_loses_no_job():
    [times_s] = releases_s(1000, phase="2 s", jitter={"uniform": ["-1 s", "1 s"]})
    assert (np.diff(times_s) >= 0).all()
    # If no job moves by over 1 s, then neither does the k-th in order.
    assert np.abs(times_s - (2 + 0.02 * np.arange(1000))).max() <= 1


def test_more_users_or_jitter_leave_a_users_other_draws_as_they_were():
    [plain] = jobs_of(40, phase="random")
    [shaken] = jobs_of(40, phase="random", jitter=JITTER)
    assert jobs_of(40, 3, phase="random", jitter=JITTER)[0] == shaken
    for one, other in zip(plain, shaken, strict=True):
        assert (one.bits, one.deadline_s) == (other.bits, other.deadline_s)
        assert abs(one.release_s - other.release_s) <= 4e-3
