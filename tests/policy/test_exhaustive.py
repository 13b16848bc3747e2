"""`exhaustive` against enumeration, and `juaco-plus` and the bound against it."""

import itertools

import pytest
from helpers.build import drawn_snapshot, scenario

import hetnet_des as hd

REGIMES = {
    "narrow bands": {"macro__bandwidth": "125 kHz", "small_cells__bandwidth": "190 kHz"},
    "scarce cells": {"small_cells__cpu": "300 MHz", "small_cells__energy_per_cycle": "0.2 W/GHz"},
    "overload": {"workload__deadline": {"uniform": ["0.4 s", "1.2 s"]}},
    "shared servers": {"small_cells__scheduling": "processor_sharing", "macro__cpu": "5 GHz"},
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("changes", REGIMES.values(), ids=REGIMES)
def test_it_is_below_every_association_and_juaco_plus_is_near(changes, seed):
    snapshot = drawn_snapshot(
        seed=seed, users__count=3, small_cells__count=2, area="600 m", **changes
    )
    best, plus = (
        hd.evaluate(snapshot, hd.solve(snapshot, policy)) for policy in ("exhaustive", "juaco-plus")
    )
    late, energy_j = best.score
    assert {one.constraint for one in best.violations} <= {"14a"}
    for station in itertools.product(range(3), repeat=3):
        other = hd.evaluate(snapshot, hd.complete_plan(snapshot, station)).score
        assert (late, energy_j * (1 - 2e-6)) <= other  # smaller savings are not adopted
    assert plus.score <= (late, energy_j * 1.02)  # the manual's worst case, with room
    assert late or hd.lower_bound_j(snapshot) <= energy_j


def test_a_large_network_is_refused_at_the_first_plan():
    with pytest.raises(hd.InputError, match=r"at most 20,000 .* 7\^120\. Use at most 5 users"):
        hd.simulate(scenario("busy", policy__name="exhaustive"))
