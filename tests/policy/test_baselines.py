from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot

import hetnet_des as hd


def test_local_runs_at_the_one_clock_that_just_meets_the_deadline():
    snapshot = drawn_snapshot()
    cycles = snapshot.cycles.sum(axis=1)
    evaluation = hd.evaluate(snapshot, hd.solve(snapshot, "local"))
    assert evaluation.energy_j == pytest.approx(
        1e-25 * cycles**3 / snapshot.deadline_s**2, rel=1e-9
    )
    assert evaluation.feasible.all()


def test_fo_sends_everything_to_the_macro_at_the_least_power_that_is_on_time():
    snapshot = drawn_snapshot()
    plan = hd.solve(snapshot, "fo")
    evaluation, capped = hd.evaluate(snapshot, plan), plan.power_w == 0.1
    assert not plan.station.any()
    assert np.array_equal(plan.offloaded_bits, snapshot.bits)
    assert 0 < capped.sum() < 40
    assert np.array_equal(evaluation.feasible, ~capped)
    assert evaluation.completion_s[~capped] == pytest.approx(snapshot.deadline_s[~capped], rel=1e-9)


def test_po_keeps_the_association_that_it_is_given():
    snapshot = drawn_snapshot()
    strongest = snapshot.gain.argmax(axis=1)
    assert np.array_equal(hd.solve(snapshot, "po").station, strongest)
    assert (hd.solve(snapshot, "po", association="random").station != strongest).mean() > 0.5


def test_a3_hands_over_only_past_the_hysteresis():
    snapshot = replace(
        drawn_snapshot(users__count=3, small_cells__count=1),
        gain=1e-10 * np.array([[1, 1.9], [1, 2.1], [1, 1.1]]),
        serving_station=[0, 0, -1],
    )
    assert hd.solve(snapshot, "a3").station.tolist() == [0, 1, 1]
    assert hd.solve(snapshot, "a3", hysteresis="4 dB").station.tolist() == [0, 0, 1]
