from dataclasses import replace

import numpy as np
import pytest
from helpers import pencil
from helpers.build import drawn_snapshot, fixed_plan, random_plan

import hetnet_des as hd
from hetnet_des.model.evaluation import objective
from hetnet_des.simulation.world_snapshots import first_snapshot
from hetnet_des.world.world import World


@pytest.fixture
def case():
    snapshot = first_snapshot(World(pencil.pencil_scenario()))
    return snapshot, pencil.policy(snapshot)


def test_the_model_matches_pencil_arithmetic(case):
    evaluation = hd.evaluate(*case)
    assert evaluation.rate_bps == pytest.approx(pencil.RATE_BPS, rel=1e-12)
    assert evaluation.completion_s == pytest.approx(pencil.COMPLETION_S, rel=1e-12)
    assert evaluation.energy_j == pytest.approx(pencil.ENERGY_J, rel=1e-12)
    assert [(v.constraint, v.user) for v in evaluation.violations] == [("14a", 0)]


def test_the_objective_adds_the_price_of_time_and_of_each_handover(case):
    snapshot, plan = case
    priced = replace(snapshot, time_price_w=0.5, serving_station=[1, 1], handover_j=[20, 7])
    cost_j = sum(pencil.ENERGY_J) + 0.5 * sum(pencil.COMPLETION_S) + 7
    assert objective(priced, plan, hd.evaluate(priced, plan)) == pytest.approx((1, cost_j))


@pytest.mark.parametrize("interference", ["cochannel", "fixed", "none"])
def test_rates_match_a_sum_over_users_written_as_loops(interference):
    snapshot = drawn_snapshot(users__count=15, channel__interference=interference)
    plan = random_plan(snapshot, np.random.default_rng(0))
    expected = []
    for user, station in enumerate(plan.station):
        heard_w = snapshot.noise_w + (1e-12 if interference == "fixed" and station else 0)
        for other, its_station in enumerate(plan.station):
            if interference == "cochannel" and station and its_station not in (0, station):
                heard_w += plan.power_w[other] * snapshot.gain[other, station]
        sinr = plan.power_w[user] * snapshot.gain[user, station] / heard_w
        band_hz = (5e6 if station else 10e6) / list(plan.station).count(station)
        expected.append(band_hz * np.log2(1 + sinr))
    # log2(1 + x) loses digits for the weakest links
    assert hd.evaluate(snapshot, plan).rate_bps == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("field", "index", "value", "constraint"),
    [
        ("local_hz", (1, 0), 0.96e9, "14c"),
        ("small_cell_hz", (0, 1), 19.6e9, "14d"),
        ("power_w", 1, 0.101, "14e"),
        ("power_w", 1, -0.1, "14e"),
        ("offloaded_bits", (1, 1), 4.1e6, "14f"),
        ("forwarded_bits", (0, 0), 3.1e6, "14f"),
        ("forwarded_bits", (1, 0), 1.0, "14f"),
        ("local_hz", (1, 0), -1.0, "14g"),
        ("small_cell_hz", (0, 0), -1.0, "14h"),
    ],
)
def test_each_broken_constraint_is_named_by_number(case, field, index, value, constraint):
    snapshot, plan = case
    values = getattr(plan, field).copy()
    values[index] = value
    violations = hd.evaluate(snapshot, replace(plan, **{field: values})).violations
    assert {violation.constraint for violation in violations} - {"14a"} == {constraint}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"station": [1, 2]}, r"user 1 breaks \(14b\)"),
        ({"station": [0.5, 0]}, r"user 0 breaks \(14i\)"),
        ({"power_w": [0, np.nan]}, "user 1 has power_w = nan"),
        ({"local_hz": np.ones((2, 3))}, r"local_hz has shape \(2, 3\)"),
    ],
)
def test_a_plan_that_the_equations_cannot_take_is_refused(case, change, message):
    with pytest.raises(hd.PlanError, match=message):
        hd.evaluate(case[0], replace(case[1], **change))


def test_work_without_a_clock_takes_for_ever_and_no_work_takes_no_time(case):
    snapshot = case[0]
    assert np.isinf(hd.evaluate(snapshot, hd.Plan.idle(snapshot)).completion_s).all()
    all_sent = fixed_plan(0, 15e-3, local_hz=0, small_cell_hz=0)(snapshot)
    assert hd.evaluate(snapshot, all_sent).completion_s == pytest.approx([2.8, 2.8])


def test_the_first_task_waits_for_a_committed_piece(case):
    waiting = replace(case[0], committed_s=[1.0, 3.0])
    assert hd.evaluate(waiting, case[1]).completion_s == pytest.approx([4.4, 5.0])
