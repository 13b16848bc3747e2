from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot, reference_cases
from helpers.convex import best_clocks_j, best_split_j
from hypothesis import given
from hypothesis import strategies as st

import hetnet_des as hd

KINDS = {
    "paper": {},
    "tight": {"workload__deadline": {"uniform": ["2.5 s", "4 s"]}},
    "weak cells": {"small_cells__cpu": "1 GHz"},
    "cheap cells": {"small_cells": {"cpu": "3 GHz", "energy_per_cycle": "0.2 W/GHz"}},
    "slow backhaul": {"small_cells__energy_per_cycle": "3 W/GHz", "backhaul__rate": "5 Mbps"},
    "weak devices": {"users__cpu": "100 MHz"},
    "some hopeless": {"workload__deadline": {"uniform": ["0.7 s", "1.5 s"]}},
}


def broken(snapshot, plan):
    return {violation.constraint for violation in hd.evaluate(snapshot, plan).violations}


@pytest.mark.parametrize("kind", KINDS)
def test_cvxpy_cannot_improve_the_clocks_or_the_splits(kind):
    snapshot = drawn_snapshot(users__count=14, **KINDS[kind])
    plan = hd.solve(snapshot)
    evaluation = hd.evaluate(snapshot, plan)
    # Descent stops when a round saves under 1e-6 of the energy, so a few such savings remain.
    slack_j = 1e-5 * evaluation.score.energy_j
    least_j, planned_j = best_clocks_j(snapshot, plan)
    assert planned_j == pytest.approx(least_j, abs=slack_j)
    on_time = np.flatnonzero(evaluation.feasible)
    least_j = sum(best_split_j(snapshot, plan, user) for user in on_time)
    assert evaluation.energy_j[on_time].sum() == pytest.approx(least_j, abs=slack_j)


def test_the_cvxpy_reference_does_improve_a_spoiled_plan():
    snapshot = drawn_snapshot(users__count=4)
    plan = hd.solve(snapshot)
    hurried = replace(plan, local_hz=1.5 * plan.local_hz)
    least_j, planned_j = best_clocks_j(snapshot, hurried)
    assert planned_j == pytest.approx(1.5**2 * least_j, rel=1e-4)


@given(st.integers(0, 2**32), st.sampled_from(list(KINDS)), st.integers(1, 25))
def test_no_iteration_is_worse_and_the_end_beats_po_and_local(seed, kind, users):
    snapshot = drawn_snapshot(seed=seed, users__count=users, **KINDS[kind])
    plan = hd.solve(snapshot)
    late, energy_j = hd.evaluate(snapshot, plan).score
    inner = [score for scores in plan.convergence.inner for score in scores]
    for scores in (inner, list(plan.convergence.outer)):
        assert scores == sorted(scores, reverse=True)
        assert scores[-1] == pytest.approx((late, energy_j), rel=1e-9)
    for rival in ("po", "local"):
        assert (late, energy_j * (1 - 1e-9)) <= hd.evaluate(
            snapshot, hd.solve(snapshot, rival)
        ).score
    assert broken(snapshot, plan) <= {"14a"}


@given(
    seed=st.integers(0, 2**32),
    small_cells__count=st.sampled_from([0, 1, 5]),
    small_cells__cpu=st.sampled_from(["0 Hz", "100 MHz", "20 GHz"]),
    small_cells__energy_per_cycle=st.sampled_from(["0 W/GHz", "5 W/GHz"]),
    users__cpu=st.sampled_from(["10 MHz", "100 MHz", "1 GHz"]),
    users__max_power=st.sampled_from(["0 W", "100 mW", "10 W"]),
    area=st.sampled_from(["100 m", "1 km", "100 km"]),
    workload__tasks=st.sampled_from([1, 5]),
    workload__size=st.sampled_from(["1 bit", {"exponential": "300 KB"}]),
    workload__deadline=st.sampled_from(["1 ms", "2 s", "1000 s"]),
)
def test_odd_networks_get_plans_within_every_capacity(**changes):
    snapshot = drawn_snapshot(users__count=6, **changes)
    for policy in ("juaco", "po", "fo", "local"):
        assert broken(snapshot, hd.solve(snapshot, policy)) <= {"14a"}


def test_weak_small_cells_forward_to_the_macro():
    snapshot = drawn_snapshot(small_cells__cpu="200 MHz")
    plan = hd.solve(snapshot)
    assert plan.forwarded_bits.sum() > 0.5 * plan.offloaded_bits[plan.station > 0].sum() > 0
    assert not broken(snapshot, plan)


def test_different_starts_end_within_one_percent():
    snapshot = drawn_snapshot(users__count=30)
    starts = [{}, {"power": "1 mW", "offloaded": 0.3}, {"small_cell_cpu": "100 MHz"}]
    plans = [hd.solve(snapshot, start=start) for start in starts]
    energies = [hd.evaluate(snapshot, plan).score.energy_j for plan in plans]
    assert max(energies) < 1.01 * min(energies)
    assert len({plan.convergence.start for plan in plans}) == 3


def test_an_impossible_deadline_gets_the_earliest_finish_and_spares_the_others():
    snapshot = drawn_snapshot(users__count=10)
    snapshot = replace(snapshot, deadline_s=[1e-3, *snapshot.deadline_s[1:]])
    plan = hd.solve(snapshot)
    assert hd.evaluate(snapshot, plan).feasible.tolist() == [False] + [True] * 9
    assert plan.power_w[0] == pytest.approx(0.1)
    assert plan.local_hz[0].sum() == pytest.approx(1e9)


@pytest.mark.parametrize("policy", ["juaco", "juaco-plus", "po", "fo", "local", "a3"])
def test_no_policy_chooses_a_cell_that_is_down(policy):
    snapshot = drawn_snapshot(users__count=12, small_cells__count=3)
    served = hd.solve(snapshot, "po").station
    dark = replace(snapshot, down=[False, True, False, True], serving_station=served)
    assert dark.down[served].any()
    assert not dark.down[hd.solve(dark, policy).station].any()


def test_a_lower_weight_on_the_network_spares_the_batteries():
    snapshot = drawn_snapshot(users__count=12)

    def battery_j(weight):
        plan = hd.solve(snapshot, network_energy_weight=weight)
        free = replace(snapshot, joules_per_cycle=np.zeros(7), backhaul_w=np.zeros(7))
        return hd.evaluate(free, plan).score.energy_j

    assert battery_j(0) < battery_j(0.3) < battery_j(1)


def test_the_reference_cases_are_feasible_and_near_their_bounds():
    gaps = []
    for name, (snapshot, known) in reference_cases().items():
        evaluation = hd.evaluate(snapshot, hd.solve(snapshot))
        assert not evaluation.violations
        assert known["lower_bound_j"] <= evaluation.score.energy_j
        assert evaluation.score.energy_j <= 1.01 * known["strongest_signal_j"]
        if name.startswith("paper"):
            gaps.append(evaluation.score.energy_j / known["lower_bound_j"] - 1)
        local_j = hd.evaluate(snapshot, hd.solve(snapshot, "local")).score.energy_j
        assert local_j == pytest.approx(known["all_local_j"], abs=1e-4)  # given to four decimals
    assert np.mean(gaps) <= 0.03


@pytest.mark.parametrize("cpu", ["20 MHz", "50 MHz"])
def test_a_weak_device_with_one_task_is_on_time_as_the_solver_believes(cpu):
    for seed in range(12):
        one_task = {"tasks": 1, "deadline": {"uniform": ["1.5 s", "4 s"]}}
        snapshot = drawn_snapshot(seed=seed, users={"count": 4, "cpu": cpu}, workload=one_task)
        plan = hd.solve(snapshot)
        evaluation = hd.evaluate(snapshot, plan)
        assert plan.convergence.outer[-1] == pytest.approx(evaluation.score, rel=1e-9)
        slowest_s = np.maximum(snapshot.deadline_s, snapshot.cycles[:, 0] / snapshot.cpu_hz)
        assert (evaluation.completion_s <= slowest_s * (1 + 1e-9)).all()


@pytest.mark.parametrize("tasks", [1, 4])
def test_rounding_does_not_overclock_a_device_that_keeps_a_billionth_of_its_job(tasks):
    for seed in range(6):
        workload = {"tasks": tasks, "size": "100 KB"}
        snapshot = drawn_snapshot(seed=seed, users={"count": 3, "cpu": "1 Hz"}, workload=workload)
        plan = hd.solve(snapshot)
        assert 0 < plan.local_hz.sum(axis=1).max() <= 1 + 1e-9
