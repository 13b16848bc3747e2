"""A handover must pay."""

from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot, scenario

import hetnet_des as hd


@pytest.mark.parametrize("policy", ["juaco", "juaco-plus"])
@pytest.mark.parametrize("interruption", ["0 s", "50 ms"])
def test_a_lone_user_moves_just_when_that_saves_more_than_the_gain(policy, interruption):
    snapshot = drawn_snapshot(
        users__count=1, small_cells__count=1, handover__interruption=interruption
    )
    snapshot = replace(snapshot, gain=[[3e-14, 1e-11]], serving_station=[0])
    here_j, there_j = (
        hd.evaluate(snapshot, hd.complete_plan(snapshot, [station])).energy_j[0]
        for station in (0, 1)
    )
    saved = 1 - there_j / here_j
    assert saved > 0.01
    assert hd.solve(snapshot, policy, handover_gain=0.9 * saved).station.tolist() == [1]
    assert hd.solve(snapshot, policy, handover_gain=1.1 * saved).station.tolist() == [0]


def test_a_move_that_puts_a_job_on_time_is_made_whatever_it_must_save():
    snapshot = drawn_snapshot(users__count=1, small_cells__count=1, users__cpu="20 MHz")
    snapshot = replace(snapshot, gain=[[1e-18, 1e-11]], serving_station=[0])
    assert hd.solve(snapshot, handover_gain=1).station.tolist() == [1]


def test_users_who_send_nothing_stay_unless_they_are_idle_and_on_the_move():
    snapshot = drawn_snapshot(users__count=12, workload__deadline="60 s")
    has_job, weakest = np.arange(12) >= 4, snapshot.gain.argmin(axis=1)
    snapshot = replace(
        snapshot,
        bits=snapshot.bits * has_job[:, None],
        task_count=3 * has_job,
        serving_station=weakest,
        velocity_mps=np.outer(np.arange(12) % 2, [1, 0]),
    )
    plan = hd.solve(snapshot)
    assert not plan.offloaded_bits.any()
    assert np.flatnonzero(plan.station != weakest).tolist() == [1, 3]


def test_without_a_gain_the_serving_stations_do_not_matter():
    snapshot = drawn_snapshot(users__count=12)
    served = replace(snapshot, serving_station=snapshot.gain.argmin(axis=1))
    assert np.array_equal(hd.solve(served, handover_gain=0).station, hd.solve(snapshot).station)


def test_users_who_stand_still_seldom_hand_over_and_still_spend_less_than_under_po():
    def summary(**policy):
        return hd.simulate(scenario(periods=6, ideal=True, policy=policy)).summary

    ours = summary()
    assert ours["handovers"] < summary(handover_gain=0)["handovers"] / 4
    assert ours["energy_per_job_j"] < summary(name="po")["energy_per_job_j"]
