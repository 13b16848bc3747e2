from dataclasses import replace

import numpy as np
import pytest
from helpers.build import scenario

import hetnet_des as hd
from hetnet_des.policy.juaco.ties import rising_order


def test_values_that_differ_by_rounding_keep_their_order():
    values = np.array([np.inf, 0.1 + 0.2, 0.3, 0.2, np.inf, 0.3 - 1e-6])
    assert rising_order(values, 1).tolist() == [3, 5, 1, 2, 0, 4]


@pytest.mark.parametrize("policy", ["po", "juaco"])
@pytest.mark.parametrize("users", [1, 2, 5])
def test_rounding_does_not_choose_between_two_equal_cells(policy, users):
    settings = scenario(users__count=users, small_cells__count=2, periods=1)
    snapshot, rng = hd.Simulation(settings).snapshot, np.random.default_rng(0)
    gain = snapshot.gain.copy()
    gain[:, 1:] = 100 * gain.max(axis=1, keepdims=True)
    noisy = (gain * (1 + 1e-14 * rng.normal(size=gain.shape)) for _ in range(6))
    chosen = {tuple(hd.solve(replace(snapshot, gain=each), policy).station) for each in noisy}
    assert len(chosen) == 1
    assert any(chosen.pop())  # somebody uses one of them
