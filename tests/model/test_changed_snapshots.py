from dataclasses import replace

import numpy as np
import pytest
from helpers import pencil

import hetnet_des as hd
from hetnet_des.simulation.world_snapshots import first_snapshot
from hetnet_des.world.world import World


@pytest.fixture(scope="module")
def snapshot():
    return first_snapshot(World(pencil.pencil_scenario(workload__deadline="5 s")))


@pytest.mark.parametrize("name", ["radio_w", "latency_s", "battery_j", "deadline_s"])
def test_one_value_is_given_to_all_and_a_wrong_shape_is_refused(snapshot, name):
    assert getattr(replace(snapshot, **{name: 0.5}), name).tolist() == [0.5, 0.5]
    with pytest.raises(hd.InputError, match=rf"Snapshot.{name}: found the shape \(3,\)"):
        replace(snapshot, **{name: np.ones(3)})


def test_a_job_is_feasible_only_if_the_battery_holds_what_the_device_spends(snapshot):
    drawn_j = 2 * np.array([0.025 + 0.0045, 0.025 + 0.005625])
    short = replace(snapshot, battery_j=drawn_j * [1.001, 0.999])
    found = hd.evaluate(short, pencil.policy(short))
    assert found.feasible.tolist() == [True, False]
    assert [(one.constraint, one.user) for one in found.violations] == [("battery", 1)]
