"""One user's plan against cvxpy, with a price on time and with delays on its routes."""

import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers.build import drawn_snapshot
from scipy.optimize import minimize_scalar

import hetnet_des as hd

G = 1e9  # cvxpy works in gigacycles and gigahertz


def least_cost_j(snapshot, plan, price_w, delays_s):
    """At the plan's power, with each task's delay given; None for a task that sends nothing."""
    rate_bps, station = hd.evaluate(snapshot, plan).rate_bps[0], plan.station[0]
    bits, cycles = snapshot.bits[0], snapshot.cycles[0]
    sent, time_s, cubes = (cp.Variable(len(bits), nonneg=True) for _ in range(3))
    path_s = (
        bits / rate_bps + bits / snapshot.backhaul_bps[station] + cycles / snapshot.server_hz[0]
    )
    path_j = plan.power_w[0] * bits / rate_bps + snapshot.joules_per_cycle[0] * cycles
    path_j += bits * snapshot.backhaul_w[station] / snapshot.backhaul_bps[station]
    constraints = [sent <= 1, cp.sum(time_s) <= snapshot.deadline_s[0]]
    for k, delay_s in enumerate(delays_s):
        # cubes ≥ (local cycles)³ / time²
        constraints.append(cp.PowCone3D(cubes[k], time_s[k], (1 - sent[k]) * cycles[k] / G, 1 / 3))
        constraints.append(
            sent[k] == 0 if delay_s is None else sent[k] * path_s[k] + delay_s <= time_s[k]
        )
    device_j = snapshot.capacitance[0] * G**3 * cp.sum(cubes)
    problem = cp.Problem(
        cp.Minimize(device_j + path_j @ sent + price_w * cp.sum(time_s)), constraints
    )
    return problem.solve(solver=cp.CLARABEL)


def cost_j(snapshot, plan, price_w):
    evaluation = hd.evaluate(snapshot, plan)
    assert not evaluation.violations
    return evaluation.energy_j[0] + price_w * evaluation.completion_s[0]


def lone_user(**changes):
    cell = {"count": 1, "cpu": "0 Hz"}
    sizes = {"users__count": 1, "area": "300 m", "workload__deadline": "5 s"}
    return drawn_snapshot(small_cells=cell, **sizes | changes)


@pytest.mark.parametrize("price_w", [0, 0.01, 0.3, 3])
def test_a_price_on_time_gives_the_convex_optimum_at_the_best_power(price_w):
    snapshot = lone_user()
    plan = hd.solve(snapshot, time_price=f"{price_w} W")
    found_j = cost_j(snapshot, plan, price_w)
    # Clarabel stops at a gap of 1e-8, and the search for the power at 1e-4 of the rate.
    assert found_j == pytest.approx(least_cost_j(snapshot, plan, price_w, [0] * 3), rel=1e-6)
    for factor in (0.8, 1.25):
        other = replace(plan, power_w=np.minimum(factor * plan.power_w, 0.1))
        assert least_cost_j(snapshot, other, price_w, [0] * 3) > found_j * (1 - 1e-6)


def test_a_silent_user_runs_at_the_clock_where_a_second_saves_its_price():
    plan = hd.solve(lone_user(), "local", time_price="2 W")
    assert plan.local_hz[0] == pytest.approx([(2 / (2 * 1e-25)) ** (1 / 3)] * 3, rel=1e-9)


def test_fo_takes_the_power_of_least_energy_plus_priced_time():
    snapshot = lone_user()
    plan = hd.solve(snapshot, "fo", time_price="20 mW")
    best = minimize_scalar(
        lambda w: cost_j(snapshot, replace(plan, power_w=[w]), 0.02),
        bounds=(1e-4, 0.1),
        options={"xatol": 1e-9},
    )
    assert plan.power_w[0] == pytest.approx(best.x, rel=1e-3)  # the minimum is flat


@pytest.mark.parametrize(("latency_s", "silent_s"), [(0.005, 0), (0.4, 0), (0.9, 0), (0.1, 0.8)])
@pytest.mark.parametrize("seed", range(2))
def test_with_delays_the_plan_is_the_best_over_all_choices_of_who_sends(latency_s, silent_s, seed):
    snapshot = lone_user(seed=seed, backhaul__latency=f"{latency_s} s")
    snapshot = replace(snapshot, pinned_station=[1], silent_s=[silent_s])
    plan = hd.solve(snapshot)
    # The planner takes the first task to run at the full clock while the silence lasts.
    waits_s = np.maximum(0, silent_s - np.append(0, snapshot.cycles[0].cumsum()[:2]) / 1e9)
    choices = itertools.product(*([None, latency_s + wait_s] for wait_s in waits_s))
    best_j = min(least_cost_j(snapshot, plan, 0, delays_s) for delays_s in choices)
    assert cost_j(snapshot, plan, 0) == pytest.approx(best_j, rel=1e-6)
