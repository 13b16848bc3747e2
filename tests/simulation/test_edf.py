"""Earliest deadline first at a small cell. Each user has one job, whose upload takes under 1 µs."""

from itertools import product

import numpy as np
import pytest
from helpers.build import fixed_plan, senders, simulate_quietly

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UPLOAD_S = 1e-5  # more than all uploads together
TO_THE_CELL = fixed_plan(1, 3e-3, local_hz=0, small_cell_hz=0)


@pytest.fixture
def run(tmp_path):
    def jobs_of(rows, policy=TO_THE_CELL, scheduling="edf", cores=1):
        """Each row is a release, a deadline from then, and the time on one core, in seconds."""
        lines = [f"{k},{at},{due},1000,{1e6 * work}" for k, (at, due, work) in enumerate(rows)]
        header = "user,release,deadline,size (bit),cycles_per_bit"
        (tmp_path / "jobs.csv").write_text("\n".join([header, *lines]))
        cell = {"count": 1, "bandwidth": "1 GHz", "scheduling": scheduling, "cores": cores}
        listed = senders(
            periods=1,
            period="100 s",
            users__count=len(rows),
            small_cells=cell | {"cpu": f"{cores} GHz"},
            macro__cpu_per_user="1 MHz",
            channel__log_distance__macro={"loss": "200 dB", "exponent": 0},
            policy={"name": "juaco", "service": "sure"},
            workload__file=str(tmp_path / "jobs.csv"),
            workload__late_jobs="finish",
            workload__placement="whole",
        )
        return simulate_quietly(listed, policy).jobs.sort_values("user")

    return jobs_of


def some_order_is_on_time(rows):
    """The demand-bound criterion: no window holds more work than its length."""
    release_s, deadline_s, work_s = rows.T
    due_s = release_s + deadline_s
    return all(
        work_s[(release_s >= start_s) & (due_s <= end_s)].sum() <= max(0, end_s - start_s)
        for start_s, end_s in product(release_s, due_s)
    )


def test_one_core_meets_every_deadline_exactly_if_any_order_can(run):
    """Times are whole seconds, and half a second on each deadline keeps clear of ties."""
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(12):
        work_s = rng.integers(1, 4, 5)
        rows = np.array([rng.integers(0, 8, 5), work_s + rng.integers(0, 5, 5) + 0.5, work_s]).T
        verdicts.append(some_order_is_on_time(rows))
        assert (run(rows)["outcome"] == "on_time").all() == verdicts[-1]
    assert set(verdicts) == {False, True}


@pytest.mark.parametrize(("scheduling", "ends_s"), [("edf", [5, 1]), ("fifo", [4, 4])])
def test_a_job_that_is_due_sooner_takes_the_core_and_the_other_loses_no_work(
    run, scheduling, ends_s
):
    jobs = run([(0, 10, 4), (1, 2, 1)], scheduling=scheduling)
    assert jobs["completion_s"].tolist() == pytest.approx(ends_s, abs=UPLOAD_S)


def test_of_several_cores_it_takes_that_of_the_job_that_is_due_last(run):
    jobs = run([(0, 20, 4), (0, 10, 4), (1, 3, 2), (9, 5, 2)], cores=2)
    assert jobs["completion_s"].tolist() == pytest.approx([6, 4, 2, 2], abs=UPLOAD_S)


def test_the_planner_counts_on_passing_a_long_job_and_on_waiting_for_an_urgent_one(run):
    """Job 1 cannot wait for job 0. Job 2 would end 1.5 s after its release, so 1.2 s is too few."""
    rows = [(0, 6.5, 4), (1, 1.1, 1), (1.5, 2, 1)]
    assert run([*rows[:2], (1.5, 1.2, 1)], policy=None)["feasible"].tolist() == [True, True, False]
    jobs = run(rows, policy=None)
    assert jobs["feasible"].all()
    assert jobs["outcome"][1] == "on_time"
    assert jobs["small_cell_j"].tolist() == pytest.approx([4, 1, 1])  # 1 J for each second there
