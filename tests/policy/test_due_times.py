"""The device's queue against Yao, Demers and Shenker (1995), and the pace of late jobs."""

import itertools

import numpy as np
import pytest
from helpers.build import scenario

import hetnet_des as hd

CAPACITANCE = 1e-25
LONE = {"periods": 1, "period": "200 s", "policy__name": "local", "users__cpu": "100 GHz"}


def offline_optimum_j(release_s, due_s, cycles):
    """Run the densest interval at its density, cut it out of time, and repeat."""
    jobs, energy_j = np.column_stack([release_s, due_s, cycles]), 0.0
    while len(jobs):

        def inside(span, jobs=jobs):
            return (jobs[:, 0] >= span[0]) & (jobs[:, 1] <= span[1])

        spans = [span for span in itertools.product(jobs[:, 0], jobs[:, 1]) if span[0] < span[1]]
        start_s, end_s = max(spans, key=lambda s: jobs[inside(s), 2].sum() / (s[1] - s[0]))
        chosen = inside((start_s, end_s))
        energy_j += CAPACITANCE * jobs[chosen, 2].sum() ** 3 / (end_s - start_s) ** 2
        jobs = jobs[~chosen]
        jobs[:, :2] -= np.clip(jobs[:, :2] - start_s, 0, end_s - start_s)
    return energy_j


def optimal_available_j(release_s, due_s, cycles):
    """At each arrival, begin the optimal schedule of what is known."""
    left, energy_j = np.array(cycles), 0.0
    for known, (now_s, next_s) in enumerate(itertools.pairwise([*release_s, np.inf]), 1):
        while now_s < next_s and len(waiting := np.flatnonzero(left[:known] > 1e-3)):
            hz = (left[waiting].cumsum() / (due_s[waiting] - now_s)).max()
            taken_s = min(left[waiting[0]] / hz, next_s - now_s)
            left[waiting[0]] -= hz * taken_s
            energy_j, now_s = energy_j + CAPACITANCE * hz**3 * taken_s, now_s + taken_s
    return energy_j


def measured(result):
    jobs, tasks = result.jobs, result.tasks
    assert (jobs["outcome"] == "on_time").all()
    cycles = (tasks["bits"] * tasks["cycles_per_bit"]).groupby(tasks["job"]).sum().to_numpy()
    release_s = jobs["release_s"].to_numpy()
    return jobs["energy_j"].sum(), (release_s, release_s + jobs["deadline_s"].to_numpy(), cycles)


@pytest.mark.parametrize("seed", range(3))
def test_a_queue_runs_at_optimal_available_which_is_within_27_times_the_optimum(seed):
    poisson = {"arrivals": "poisson", "interval": "8 s", "deadline": "10 s"}
    result = hd.simulate(scenario(seed=seed, users__count=1, workload=poisson, **LONE))
    energy_j, jobs = measured(result)
    assert (result.jobs["queue_s"] > 0).mean() > 0.3
    # Each job aims 1e-12 short of its time.
    assert energy_j == pytest.approx(optimal_available_j(*jobs), rel=1e-8)
    assert offline_optimum_j(*jobs) < energy_j < 3**3 * offline_optimum_j(*jobs)


def test_jobs_that_come_together_get_the_offline_optimum(tmp_path):
    rows = ["a,0,0,1e6,100,9", "a,1,0,9e6,100,10", "a,2,0,1e6,100,14", "a,3,0,2e6,100,30"]
    table = tmp_path / "jobs.csv"
    table.write_text("\n".join(["user,job,release_s,bits,cycles_per_bit,deadline_s", *rows]))
    energy_j, jobs = measured(hd.simulate(scenario(workload={"file": str(table)}, **LONE)))
    assert energy_j == pytest.approx(offline_optimum_j(*jobs), rel=1e-8)


def test_a_waiting_job_that_nothing_can_save_hurries_nobody(tmp_path):
    table = tmp_path / "jobs.csv"
    table.write_text(
        "user,release_s,bits,cycles_per_bit,deadline_s\na,0,1e6,100,10\na,1,1e6,100,0.1"
    )
    settings = scenario(workload={"file": str(table)}, **LONE | {"users__cpu": "1 GHz"})
    jobs = hd.simulate(settings).jobs
    assert jobs["completion_s"][0] == pytest.approx(10)
    assert jobs["miss_cause"].tolist() == ["", "device_queue"]


@pytest.mark.parametrize("cpu_hz", [1e9, 3e9])
def test_a_late_job_keeps_its_pace_unless_it_is_to_hurry(cpu_hz):
    def late_job(late_jobs):
        workload = {"tasks": 1, "size": "4 Mbit", "cycles_per_bit": 100, "deadline": "8 s"}
        changes = {"workload": workload | {"late_jobs": late_jobs}, "users__cpu": f"{cpu_hz} Hz"}
        simulation = hd.Simulation(
            scenario(periods=1, users__count=1, policy__name="local", **changes)
        )
        plan = hd.solve(simulation.snapshot, "local")
        return simulation.step(hd.Plan(**vars(plan) | {"local_hz": [[3e7]]})).iloc[0]

    # At the boundary, 10 s in, a quarter of the cycles is left.
    assert late_job("finish")["completion_s"] == pytest.approx(10 + 8 / 4)
    assert late_job("finish")["energy_j"] == pytest.approx(1e-25 * (3e8 * 3e7**2 + 1e8 * 5e7**2))
    assert late_job("hurry")["completion_s"] == pytest.approx(10 + 1e8 / cpu_hz)


@pytest.mark.parametrize(
    ("second", "on_time", "first_s"),
    [(["a,1,7,3e6,100,1.2"] * 3, False, 10), (["a,1,0.1,5e6,100,1.6"], True, 0.991)],
    ids=["hopeless", "just in reach"],
)
def test_a_waiting_job_is_judged_by_its_own_tasks(tmp_path, second, on_time, first_s):
    """Under (14c) three tasks of 3e8 cycles take 2.7 s, and one of 5e8 takes 0.5 s."""
    rows = ["user,job,release_s,bits,cycles_per_bit,deadline_s", *["a,0,0,1e6,100,10"] * 3, *second]
    (tmp_path / "jobs.csv").write_text("\n".join(rows))
    workload = {"file": str(tmp_path / "jobs.csv")}
    jobs = hd.simulate(scenario(workload=workload, **LONE | {"users__cpu": "1 GHz"})).jobs
    assert (jobs["outcome"] == "on_time").tolist() == [True, on_time]
    # Hurried at 0.1 s, the first has (√0.97e8 + 2 √1e8)² cycles' worth left.
    assert jobs["completion_s"][0] == pytest.approx(first_s, abs=0.01)
