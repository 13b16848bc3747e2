"""A battery loses what its device draws, and an empty one ends its jobs."""

import numpy as np
import pytest
from helpers import pencil
from helpers.build import fixed_plan, scenario, simulate_quietly
from helpers.mixes import MIXES, REAL_RADIO, assert_work_balances, one_of
from hypothesis import given, settings

import hetnet_des as hd

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")


def test_a_battery_is_empty_at_the_very_instant_and_its_device_then_does_nothing():
    """User 0 draws 12.5 mW for its CPU, 3 mW for its radio until 1.5 s, and 10 mW for idling."""
    users = {"count": 1, "battery": "45 mJ", "idle_power": "10 mW"}
    settings = pencil.pencil_scenario(periods=3, users=users, users__count=1)
    result = hd.simulate(settings, policy=pencil.fixed_plan(1, 3e-3, 3 / 4, 1 / 3, 5e7, 5e8))
    device = result.devices.iloc[0]
    assert (device["empty_s"], device["projected_life_s"]) == pytest.approx((1.8, 1.8))
    assert device[["device_cpu_j", "radio_j", "idle_j"]].tolist() == pytest.approx(
        [0.0225, 0.0045, 0.018]
    )
    assert result.jobs["miss_cause"].tolist() == ["battery"] * 3
    assert result.jobs["energy_j"].tolist()[1:] == [0, 0]
    assert result.users["battery_j"].tolist() == [0.045, 0, 0]


def test_an_upload_that_waited_for_a_handover_empties_the_battery_once_it_is_on_the_air():
    """The first job sends for 2 s at 15 mW. The second is silent for 1 s, and has 3 mJ left."""
    changes = {"periods": 2, "handover__interruption": "1 s", "users__battery": "33 mJ"}
    settings = pencil.pencil_scenario(users__count=1, **changes)
    result = simulate_quietly(settings, lambda s: fixed_plan(0 if s.time_s else 1, 15e-3)(s))
    assert result.devices["empty_s"][0] == pytest.approx(10 + 1 + 0.2)


def test_a_device_that_is_empty_interferes_no_more():
    """User 1's SINR rises from 15 / (1 + 4) to 15 at 1 s, and its rate from 2 to 4 Mbit/s."""
    groups = {"a": {"users": {"battery": "4 mJ"}}, "b": {}}
    changes = {"small_cells__count": 2, "channel__transmitters": "always", "workload__tasks": 1}
    settings = pencil.pencil_scenario(groups=groups, **changes)
    result = simulate_quietly(settings, fixed_plan([1, 2], [4e-3, 15e-3]))
    assert result.devices["empty_s"][0] == pytest.approx(1)
    assert result.tasks["radio_s"][1] == pytest.approx(1 + 0.5)


def test_the_projected_life_is_the_charge_over_the_mean_power():
    users = {"battery": "1 Wh", "idle_power": "10 mW"}
    result = hd.simulate(pencil.pencil_scenario(periods=2, users=users), policy=pencil.policy)
    assert result.users["battery_j"][2] == pytest.approx(3600 - 0.059 - 0.1, abs=1e-9)
    assert result.devices["projected_life_s"][0] == pytest.approx(3600 / (0.0059 + 0.01))


@settings(max_examples=40)
@given(
    policy__name=one_of("juaco", "fo"),
    policy__pacing=one_of(False, True),
    users__battery=one_of("50 mJ", "3 J", "1 kJ"),
    users__idle_power=one_of("0 W", "50 mW"),
    **MIXES,
    **REAL_RADIO,
)
def test_the_charge_is_its_start_less_the_devices_energy(**changes):
    settings = scenario(periods=3, area="500 m", **dict(sorted(changes.items())))
    result = simulate_quietly(settings)
    jobs, devices, full_j = result.jobs, result.devices, settings.users.battery
    spent_j = (jobs["device_cpu_j"] + jobs["radio_j"]).groupby(jobs["user"]).sum()
    drawn_j = (
        spent_j.reindex(devices["user"], fill_value=0) + settings.users.idle_power * devices["on_s"]
    )
    assert devices["battery_j"].to_numpy() == pytest.approx(full_j - drawn_j, abs=1e-9 * full_j)
    empty_s = devices["empty_s"].to_numpy()[jobs["user"]]
    was_open = ~(jobs["release_s"] + jobs["completion_s"] <= empty_s) & ~np.isnan(empty_s)
    assert (jobs["outcome"] == "dropped")[was_open].all()
    assert was_open[jobs["miss_cause"] == "battery"].all()
    assert (result.users.groupby("user")["battery_j"].diff().dropna() <= 1e-9 * full_j).all()
    assert_work_balances(result.tasks)


def test_a_user_idles_only_while_it_is_on_the_map():
    users = {"idle_power": "1 W", "battery": "30 J"}
    result = simulate_quietly(scenario("city", periods=25, users=users, policy__name="local"))
    devices, empty = result.devices, result.devices["empty_s"].notna()
    assert devices["on_s"].nunique() > 5
    drawn_j = devices["device_cpu_j"] + devices["idle_j"]
    assert drawn_j[empty].tolist() == pytest.approx([30] * empty.sum())
    assert empty.any()
    assert (drawn_j[~empty] < 30).all()
