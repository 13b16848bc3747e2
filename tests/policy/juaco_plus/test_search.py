"""`juaco-plus` against enumeration, `juaco` and the reference cases."""

import itertools
from dataclasses import fields, replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot, reference_cases

import hetnet_des as hd
from hetnet_des.model.plan import Plan
from hetnet_des.policy.baselines import partial_offloading
from hetnet_des.policy.juaco_plus import annealing, juaco_plus, solutions
from hetnet_des.policy.lower_bound import lower_bound_j
from hetnet_des.scenario.policy import Start


@pytest.fixture
def _little_effort(monkeypatch):
    monkeypatch.setattr(annealing, "EFFORT", annealing.EFFORT // 5)


def plus(snapshot):
    return juaco_plus(snapshot, Start(), handover_gain=0)


def score(snapshot, plan):
    return hd.evaluate(snapshot, plan).score


def crowded(seed, **changes):
    """Three users and two small cells, on bands so narrow that load and interference matter."""
    narrow = {"macro__bandwidth": "1 MHz", "small_cells__bandwidth": "1.5 MHz", "area": "600 m"}
    return drawn_snapshot(
        "loaded", seed=seed, users__count=3, small_cells__count=2, **narrow, **changes
    )


def associations(snapshot):
    every = itertools.product(range(snapshot.station_count), repeat=snapshot.user_count)
    return [np.array(station) for station in every]


def energy_on_a_grid_j(snapshot, station):
    """The least energy of one-task users over a shrinking grid of powers, from (2) to (11) alone.

    A cell's CPU is shared equally and nothing is forwarded, so every point is a feasible plan.
    """
    users = np.arange(snapshot.user_count)
    load, at_cell = np.bincount(station)[station], station > 0
    cross = snapshot.gain[:, station] * np.outer(at_cell, at_cell) * (station[:, None] != station)
    cycles, per_bit = snapshot.cycles[:, 0], snapshot.cycles_per_bit[:, 0]
    server_hz = snapshot.server_hz[station] / np.where(at_cell, load, 1)
    time_s, sigma = snapshot.deadline_s, snapshot.capacitance
    offsets = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=len(users))))
    centre, reach = np.full(len(users), -10.0), 10.0
    while reach > 1e-3:
        grid = np.minimum(centre + reach * offsets, 0)
        power_w = snapshot.max_power_w * np.exp(grid)
        sinr = power_w * snapshot.gain[users, station] / (snapshot.noise_w + power_w @ cross)
        air_s = 1 / (snapshot.bandwidth_hz[station] / load * np.log1p(sinr) / np.log(2) * per_bit)
        remote_j = power_w * air_s + snapshot.joules_per_cycle[station]
        must = cycles - time_s / (air_s + 1 / server_hz)
        may = np.minimum(cycles, snapshot.cpu_hz * time_s)
        local = np.clip(time_s * np.sqrt(remote_j / (3 * sigma)), must, may)
        energy_j = sigma * local**3 / time_s**2 + (cycles - local) * remote_j
        total_j = np.where(must <= may, energy_j, np.inf).sum(axis=1)
        centre, reach = grid[total_j.argmin()], reach / 2
    return total_j.min()


def assert_bound_and_plan_enclose(snapshot, best_j):
    evaluation = hd.evaluate(snapshot, plus(snapshot))
    assert not evaluation.violations
    assert evaluation.score.energy_j <= best_j * 1.005
    assert lower_bound_j(snapshot) <= min(best_j, evaluation.score.energy_j)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_and_the_plan_enclose_an_independent_enumeration(seed):
    snapshot = crowded(seed, workload__tasks=1, workload__size={"uniform": ["0.5 MB", "1.5 MB"]})
    best_j = min(energy_on_a_grid_j(snapshot, station) for station in associations(snapshot))
    assert np.isfinite(best_j)
    assert_bound_and_plan_enclose(snapshot, best_j)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"channel__interference": "fixed"},
        {"small_cells__cpu": "1 GHz", "small_cells__energy_per_cycle": "0.2 W/GHz"},
        {"macro__energy_per_cycle": "0 W/GHz", "small_cells__energy_per_cycle": "0 W/GHz"},
    ],
)
def test_the_bound_and_the_plan_enclose_every_association_of_three_task_jobs(changes):
    snapshot = crowded(1, **changes)
    plans = (partial_offloading(snapshot, station, Start()) for station in associations(snapshot))
    best = min(score(snapshot, plan) for plan in plans)
    assert best.infeasible_users == 0
    assert_bound_and_plan_enclose(snapshot, best.energy_j)


@pytest.mark.parametrize("deadline", ["0.5 s", "2 s"])
@pytest.mark.parametrize("seed", range(3))
def test_it_keeps_to_the_snapshot_and_is_never_worse_than_juaco(seed, deadline):
    snapshot = drawn_snapshot(
        seed=seed,
        users__count=9,
        small_cells__count=3,
        workload__tasks=1,
        workload__deadline=deadline,
    )
    idle = np.arange(9) < 2
    snapshot = replace(
        snapshot,
        bits=snapshot.bits * ~idle[:, None],
        task_count=~idle,
        pinned_station=np.array([-1, 1, 0, 2, -1, -1, -1, -1, -1]),
        committed_s=snapshot.deadline_s * (np.arange(9) == 4) / 2,
        fade_margin=np.linspace(1, 3, 9),
        background_w=np.array([0, 5, 1, 0]) * snapshot.noise_w,
        down=np.array([False, False, False, True]),
    )
    plan, rival = plus(snapshot), hd.solve(snapshot, "juaco")
    evaluation = hd.evaluate(snapshot, plan)
    assert evaluation.score <= score(snapshot, rival)
    assert {violation.constraint for violation in evaluation.violations} <= {"14a"}
    assert plan.station[:4].tolist() == [rival.station[0], 1, 0, 2]
    assert 3 not in plan.station


@pytest.mark.usefixtures("_little_effort")
def test_it_improves_on_juaco_repeatably_and_records_how():
    snapshot = drawn_snapshot("loaded")
    plan, again, rival = plus(snapshot), plus(snapshot), hd.solve(snapshot, "juaco")
    for field in fields(Plan):
        if field.name != "convergence":
            assert np.array_equal(getattr(plan, field.name), getattr(again, field.name))
    history = plan.convergence
    assert history == again.convergence
    assert score(snapshot, plan) < score(snapshot, rival)
    assert history.outer[: len(rival.convergence.outer)] == rival.convergence.outer
    assert history.outer == tuple(scores[-1] for scores in history.inner)
    rounds = [each for scores in history.inner for each in scores]
    assert rounds == sorted(rounds, reverse=True)
    assert rounds[-1] == pytest.approx(score(snapshot, plan), rel=1e-9)


def test_it_does_not_save_energy_by_giving_up_on_late_users():
    """Here a cycle costs less on the device, so a late user who is cut off spends less."""
    snapshot = crowded(0, users__capacitance=1e-28, workload__tasks=1, workload__deadline="50 ms")
    ours, rival = (hd.evaluate(snapshot, plan) for plan in (plus(snapshot), hd.solve(snapshot)))
    assert not rival.feasible.any()
    assert ours.completion_s.sum() <= rival.completion_s.sum() * (1 + solutions.LATENESS_SLACK)


def test_pinned_users_are_planned_without_a_search(monkeypatch):
    monkeypatch.setattr("hetnet_des.policy.juaco_plus.search.make_estimator", pytest.fail)
    snapshot = replace(drawn_snapshot(users__count=2), pinned_station=np.array([0, 3]))
    assert score(snapshot, plus(snapshot)) == score(snapshot, hd.solve(snapshot, "juaco"))


@pytest.mark.usefixtures("_little_effort")
def test_it_beats_the_best_known_plans_of_the_reference_cases():
    for snapshot, known in reference_cases().values():
        evaluation = hd.evaluate(snapshot, plus(snapshot))
        assert not evaluation.violations
        assert known["lower_bound_j"] <= evaluation.score.energy_j <= known["best_known_j"]
