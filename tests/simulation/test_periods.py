"""Re-planning, handover, dropping and outages, mostly on the pencil case."""

import numpy as np
import pytest
from helpers import pencil
from helpers.build import drawn_snapshot, fixed_plan, scenario, simulate_quietly

import hetnet_des as hd


def recording(policy, seen):
    def record(snapshot):
        seen.append(snapshot)
        return policy(snapshot)

    return record


def test_a_boundary_shows_the_work_and_time_that_are_left():
    seen = []
    hd.simulate(pencil.pencil_scenario(period="1 s"), policy=recording(pencil.policy, seen))
    # In 1 s user 0 has computed 0.5 Mbit and delivered 2 Mbit. Of those, 4/3 Mbit take 4/15 s at
    # the cell, and 2/3 Mbit take 2/15 s on the link and 1/15 s at the macro.
    assert seen[1].bits[0] == pytest.approx([1.5e6, 4e6])
    assert seen[1].deadline_s[0] == pytest.approx(3.2)
    assert seen[1].committed_s[0] == pytest.approx(7 / 15)
    assert seen[1].server_hz[1] == pytest.approx(19.5e9)


def test_without_surprises_short_periods_keep_every_deadline_at_the_planned_energy():
    calm = {"fading": "none", "transmitters": "always"}
    result = hd.simulate(scenario(period="1 s", periods=10, users__count=15, channel=calm))
    assert (result.jobs["outcome"] == "on_time").all()
    assert result.jobs["plans"].min() >= 5
    # Uploading beside a committed piece saves a little, and a new association may cost a little.
    assert result.jobs["energy_j"].sum() == pytest.approx(
        result.jobs["predicted_energy_j"].sum(), rel=0.02
    )


def test_a_job_between_boundaries_keeps_its_station_and_gets_only_free_cpu():
    seen = []
    workload = {"eager": {"workload": {"interval": "3 s"}}}
    mixed = pencil.pencil_scenario(small_cells__cpu="3 GHz", groups={"calm": {}} | workload)
    both_on_the_cell = fixed_plan(1, [3e-3, 0.1], offloaded=0.9, small_cell_hz=5e8)
    simulate_quietly(mixed, recording(both_on_the_cell, seen))
    alone = seen[1]
    assert alone.time_s == 3
    assert alone.idle.tolist() == [True, False]
    assert alone.pinned_station.tolist() == [1, 1]
    # User 0 still holds both its tasks' clocks, and what user 1 has just delivered holds a third.
    assert alone.server_hz[1] == pytest.approx(1.5e9)


def test_a_built_in_policy_plans_one_job_as_it_would_among_idle_users():
    # Without the cells' CPUs: which of two equal plans reserves them changes every later job.
    changes = {"workload__arrivals": "poisson", "small_cells__cpu": "0 Hz"}
    poisson = scenario(periods=2, users__count=10, **changes)
    alone, among = hd.simulate(poisson), hd.simulate(poisson, policy=hd.solve)
    # Both searches stop when a round saves under 1e-6.
    assert alone.jobs["energy_j"].tolist() == pytest.approx(
        among.jobs["energy_j"].tolist(), rel=1e-3
    )


def test_a_handover_silences_its_user_and_a_quick_return_is_a_ping_pong():
    stations = iter([[1, 0], [0, 1], [1, 0], [1, 0], [0, 1]])
    swapping = pencil.pencil_scenario(
        periods=5, handover__interruption="50 ms", workload__deadline="9 s"
    )
    result = hd.simulate(swapping, policy=lambda s: fixed_plan(next(stations), 3e-3)(s))
    assert result.periods["handovers"].tolist() == [0, 2, 2, 0, 2]
    assert result.periods["ping_pongs"].tolist() == [0, 0, 2, 0, 0]
    waits_s = result.tasks.query("user == 0 and task == 0")["radio_queue_s"]
    assert waits_s.tolist() == pytest.approx([0, 0.05, 0.05, 0, 0.05])
    on_cell = result.jobs.query("user == 0 and station == 1")
    assert on_cell["completion_s"].tolist() == pytest.approx([4.8, 4.85, 4.8])
    assert on_cell["radio_j"].tolist() == pytest.approx([0.012] * 3)


def test_a_dropped_job_stops_at_its_deadline_and_its_energy_counts():
    jobs = hd.simulate(
        pencil.pencil_scenario(workload__late_jobs="drop"), policy=pencil.policy
    ).jobs
    assert jobs["outcome"].tolist() == ["dropped", "on_time"]
    # At 4.2 s the second task has had half of its 0.2 s on the link, and none at the macro.
    assert jobs["energy_j"][0] == pytest.approx(1.063 - 0.001 - 0.1)
    assert np.isnan(jobs["completion_s"][0])


def test_the_warm_up_is_in_the_tables_but_not_in_the_summary():
    result = hd.simulate(scenario(periods=4, users__count=5, warm_up="20 s"))
    counted = result.jobs[result.jobs["release_s"] >= 20]
    assert (len(result.jobs), result.summary["jobs"]) == (20, 10)
    assert result.summary["energy_per_job_j"] == pytest.approx(counted["energy_j"].mean())


def test_work_lost_in_an_outage_is_redone_and_paid_for_twice():
    outage = [{"cell": 1, "start": "1.6 s", "duration": "100 s"}]
    to_macro = fixed_plan(0, 15e-3, local_hz=5e7)
    with pytest.warns(UserWarning, match="Every small cell was down"):
        result = hd.simulate(
            pencil.pencil_scenario(outages__scheduled=outage),
            policy=lambda s: to_macro(s) if s.down[1] else pencil.policy(s),
        )
    # By 1.6 s the device has done 0.8 Mbit, and the cell 0.1 s of the 3 Mbit that it then loses.
    task, job = result.tasks.iloc[0], result.jobs.iloc[0]
    assert (task["lost_bits"], task["lost_cycles"]) == pytest.approx((3e6, 5e7))
    assert task["offloaded_bits"] == pytest.approx(3e6 + 3.2e6)
    assert job["small_cell_j"] == pytest.approx(0.1)
    # The 3.2 and 4 Mbit that are left go out at 4 Mbit/s and run at 1 GHz.
    assert job["completion_s"] == pytest.approx(1.6 + 7.2 / 4 + 0.72)
    assert result.summary["handovers"] == 1


def test_an_outage_at_a_boundary_loses_no_track_of_the_work():
    outage = [{"cell": "all", "start": "2 s", "duration": "1 s"}]
    settings = scenario(period="1 s", periods=5, users__count=10, outages__scheduled=outage)
    result = simulate_quietly(settings)
    tasks = result.tasks
    done = tasks["local_bits"] + tasks["offloaded_bits"] - tasks["lost_bits"]
    assert done.tolist() == pytest.approx(tasks["bits"].tolist())
    assert tasks["lost_bits"].sum() > 0
    assert (result.periods["load_0"] == 10).tolist() == [False, False, True, False, False]


def test_at_60_km_h_one_second_periods_halve_the_overrun():
    def overrun_s(period_s):
        fast = scenario(
            "vehicular", period=f"{period_s} s", periods=40 // period_s, users__count=20
        )
        return hd.simulate(fast).summary["mean_overrun_s"]

    assert overrun_s(1) < 0.5 * overrun_s(10)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"area": "500 km"}, "Out of coverage"),
        ({"area": "500 km", "policy__name": "fo"}, "unfinished when the run ended"),
        ({"workload": {"interval": "0.5 s", "size": "2 MB"}, "policy__name": "local"}, "Overload"),
        ({"outages__scheduled": [{"cell": "all", "start": "3 s", "duration": "1 h"}]}, "was down"),
    ],
)
def test_hopeless_runs_end_with_results_and_a_warning(changes, warning):
    with pytest.warns(UserWarning, match=".") as caught:
        summary = hd.simulate(scenario(periods=6, users__count=4, **changes)).summary
    assert any(warning in str(each.message) for each in caught)
    assert sum(summary["outcomes"].values()) == summary["jobs"] >= 24


@pytest.mark.parametrize("policy", ["juaco", "fo"])
@pytest.mark.parametrize("late_jobs", ["drop", "finish"])
def test_a_job_that_is_due_at_a_boundary_is_out_of_the_way_of_the_next(policy, late_jobs):
    workload = {"deadline": "10 s", "late_jobs": late_jobs}
    fading = "rayleigh" if late_jobs == "drop" else "none"
    settings = {"periods": 5, "users__count": 8, "area": "400 m", "policy__name": policy}
    result = hd.simulate(scenario(workload=workload, channel__fading=fading, **settings))
    assert (result.jobs["plans"] == 1).all()
    assert (result.jobs["queue_s"] == 0).all()
    assert (result.summary["outcomes"]["dropped"] > 0) == (late_jobs == "drop")


def test_the_first_snapshot_knows_of_an_outage_at_time_0():
    outage = [{"cell": 2, "start": "0 s", "duration": "1 s"}]
    assert np.flatnonzero(drawn_snapshot(outages__scheduled=outage).down).tolist() == [2]
