"""`game` and `hjtora` end where their papers say, as the public interface alone can tell."""

import inspect
import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot

import hetnet_des as hd
from hetnet_des.policy import game, hjtora

ROUNDING = 1 - 1e-8  # they ignore gains of 1e-9


def network(seed, **changes):
    """Some users gain by sending, and on these narrow bands not all of them can."""
    narrow = {"macro__bandwidth": "2 MHz", "small_cells__bandwidth": "2 MHz", "area": "600 m"}
    return drawn_snapshot(
        "loaded", seed=seed, users__count=7, small_cells__count=2, **narrow, **changes
    )


def choices_of(snapshot, plan):
    """Each user's station, or −1 if it sends nothing."""
    sends = plan.offloaded_bits.any(axis=1)
    assert np.array_equal(plan.offloaded_bits, snapshot.bits * sends[:, None])
    return np.where(sends, plan.station, -1)


def outcome(snapshot, choices, changes):
    choices = np.array([changes.get(user, own) for user, own in enumerate(choices)])
    station = np.where(choices < 0, snapshot.gain.argmax(axis=1), choices)
    return hd.evaluate(snapshot, hd.complete_plan(snapshot, station, choices >= 0))


@pytest.mark.parametrize("seed", range(6))
def test_no_user_gains_by_leaving_the_games_end_state(seed):
    snapshot = network(seed)
    plan = hd.solve(snapshot, "game")
    choices, end = choices_of(snapshot, plan), hd.evaluate(snapshot, plan)
    assert (choices >= 0).any()
    for user, option in itertools.product(range(7), range(-1, 3)):
        other = outcome(snapshot, choices, {user: option})
        if other.feasible[user]:
            assert end.feasible[user]
            assert other.energy_j[user] >= end.energy_j[user] * ROUNDING


@pytest.mark.parametrize("cpu", ["1 GHz", "200 MHz"])  # at which some users are late
@pytest.mark.parametrize("seed", range(3))
def test_no_removal_or_exchange_improves_the_searchs_end_state(seed, cpu):
    snapshot = network(seed, users__cpu=cpu)
    plan = hd.solve(snapshot, "hjtora")
    choices, (late, energy_j) = choices_of(snapshot, plan), hd.evaluate(snapshot, plan).score
    moves = [{user: option} for user, option in itertools.product(range(7), range(-1, 3))]
    moves += [{one: choices[two], two: -1} for one, two in itertools.permutations(range(7), 2)]
    for move in moves:
        assert outcome(snapshot, choices, move).score >= (late, energy_j * ROUNDING)


@pytest.mark.parametrize("policy", ["game", "hjtora"])
def test_pinned_idle_and_cut_off_users_are_left_where_they_can_be(policy):
    snapshot, has_job = network(1), np.arange(7) > 0
    snapshot = replace(
        snapshot,
        bits=snapshot.bits * has_job[:, None],
        task_count=snapshot.task_count * has_job,
        pinned_station=np.array([-1, 0, 1, -1, -1, -1, -1]),
        down=np.array([False, False, True]),
    )
    plan = hd.solve(snapshot, policy)
    assert plan.station[1:3].tolist() == [0, 1]
    assert 2 not in plan.station
    assert {one.constraint for one in hd.evaluate(snapshot, plan).violations} <= {"14a"}


@pytest.mark.parametrize("module", [game, hjtora])
def test_a_baseline_imports_only_the_public_interface(module):
    source = inspect.getsource(module)
    assert "hetnet_des." not in source
    names = source.split("from hetnet_des import ")[1].splitlines()[0].split(", ")
    assert set(names) <= set(hd.__all__)
