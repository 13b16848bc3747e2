"""Delays and shared servers in the model, against pencil arithmetic and the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import pencil
from helpers.build import fixed_plan, random_plan, scenario, simulate_quietly
from helpers.mixes import MIXES, one_of
from hypothesis import given

import hetnet_des as hd
from hetnet_des.simulation.world_snapshots import first_snapshot
from hetnet_des.world.world import World

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

# Each of two users sends 4 Mbit at 2 Mbit/s, twice: 2 s on the air, and 4e8 cycles, for each task.
KEPT, FORWARDED = fixed_plan(1, 15e-3), fixed_plan(1, 15e-3, forwarded=1)
CELL = {"small_cells__cpu": "1 GHz"}
PAPERS = "reserved", "dedicated"


@pytest.mark.parametrize(
    ("policy", "changes", "task_s"),
    [
        (FORWARDED, {}, 2 + 0.8 + 0.4),
        (FORWARDED, {"backhaul__latency": "0.3 s"}, 2 + 0.8 + 0.3 + 0.4),
        (KEPT, {"backhaul__latency": "0.3 s"}, 2 + 0.4),
        (FORWARDED, {"backhaul__sharing": "shared"}, 2 + 1.6 + 0.4),
        (FORWARDED, {"macro__cpu": "1.6 GHz"}, 2 + 0.8 + 0.5),
        (FORWARDED, {"macro__cpu": "9 GHz"}, 2 + 0.8 + 0.4),
        (KEPT, CELL | {"small_cells__scheduling": "processor_sharing"}, 2 + 0.8),
        (KEPT, CELL | {"small_cells__scheduling": "fifo"}, 2 + 0.4 + 0.4),
        (KEPT, CELL | {"small_cells__scheduling": "fifo", "small_cells__cores": 2}, 2 + 0.8),
    ],
)
def test_each_task_counts_on_what_it_is_sure_to_get(policy, changes, task_s):
    snapshot = first_snapshot(World(pencil.pencil_scenario(**changes)))
    assert hd.evaluate(snapshot, policy(snapshot)).completion_s == pytest.approx([2 * task_s] * 2)


def test_a_user_who_may_come_later_takes_a_share_and_one_who_will_not_does_not():
    def completion_s(**changes):
        changes |= {"macro__cpu": "1 GHz", "policy__service": "sure"}
        snapshot = first_snapshot(World(pencil.pencil_scenario(**changes)))
        plan = FORWARDED(snapshot)
        plan = replace(plan, forwarded_bits=plan.forwarded_bits * [[1], [0]])
        return hd.evaluate(snapshot, plan).completion_s[0]

    assert completion_s() == pytest.approx(2 * (2 + 0.8 + 0.4))
    assert completion_s(workload__interval="4 s") == pytest.approx(2 * (2 + 0.8 + 0.8))


def test_a_relaying_link_is_shared_with_the_cells_behind_it():
    links = [{"between": [2, 1], "rate": "10 Mbps"}, {"between": [1, 0]}]
    changes = {"small_cells__count": 2, "backhaul__links": links, "channel__interference": "none"}
    snapshot = first_snapshot(World(pencil.pencil_scenario(backhaul__sharing="shared", **changes)))
    evaluation = hd.evaluate(snapshot, fixed_plan([1, 2], 15e-3, forwarded=1)(snapshot))
    assert evaluation.completion_s / 2 == pytest.approx([1 + 1.6 + 0.4, 1 + 0.4 + 1.6 + 0.4])


def test_a_handover_delays_the_first_upload_whichever_task_has_it():
    snapshot = first_snapshot(World(pencil.pencil_scenario(handover__interruption="3 s")))
    snapshot = replace(snapshot, serving_station=[0, 1])
    plan = fixed_plan(1, 15e-3, local_hz=4e8)(snapshot)
    assert hd.evaluate(snapshot, plan).completion_s == pytest.approx([3 + 4.8, 4.8])
    # Its first task now takes 1 s on the device, and leaves 2 s of the silence.
    plan = replace(plan, offloaded_bits=plan.offloaded_bits * [0, 1])
    assert hd.evaluate(snapshot, plan).completion_s == pytest.approx([1 + 2 + 2.4, 1 + 2.4])


@pytest.mark.parametrize(
    ("changes", "more_s"),
    [
        ({}, 0),
        ({"small_cells__scheduling": "processor_sharing"}, 1),
        ({"backhaul__sharing": "shared"}, 2),
        ({"macro__cpu": "1 GHz"}, 4),
    ],
)
def test_committed_bits_take_twice_as_long_at_a_server_that_two_users_share(changes, more_s):
    snapshot = replace(
        first_snapshot(World(pencil.pencil_scenario(**changes))),
        bits=np.zeros((2, 2)),
        committed_s=[7, 7],
        committed_parts_s=[[1, 2, 4]] * 2,
        committed_station=[1, 1],
    )
    assert hd.evaluate(snapshot, KEPT(snapshot)).completion_s == pytest.approx([7 + more_s] * 2)


@given(
    **{name: MIXES[name] for name in ("seed", "users", "macro__cpu", "small_cells", "backhaul")},
    handover__interruption=one_of("0 s", "1.2 s"),
)
def test_no_job_ends_later_than_predicted_and_none_sooner_unless_servers_are_shared(**changes):
    rng, calm = np.random.default_rng(0), {"fading": "none", "transmitters": "always"}
    long = {"period": "1e6 s", "workload": {"interval": "1e6 s", "size": "20 KB"}}
    mix = scenario(periods=2, area="200 m", channel=calm, **long | changes)
    jobs = simulate_quietly(mix, lambda snapshot: random_plan(snapshot, rng)).jobs
    # The clock stands at 1e6 s, and so rounds to 1e-10 s.
    sooner_s = jobs["predicted_completion_s"] - jobs["completion_s"]
    assert sooner_s.min() > -1e-8
    if not mix.macro.cpu and (mix.small_cells.scheduling, mix.backhaul.sharing) == PAPERS:
        assert sooner_s.max() < 1e-8


def test_a_program_that_knows_only_the_first_fields_can_still_take_some_users():
    snapshot = first_snapshot(World(scenario(users__count=5)))
    names = "max_power_w cpu_hz capacitance deadline_s gain bits cycles_per_bit task_count "
    names += "committed_s pinned_station serving_station user_id fade_margin"
    fewer = replace(snapshot, **{name: getattr(snapshot, name)[:2] for name in names.split()})
    assert hd.evaluate(fewer, hd.solve(fewer)).feasible.tolist() == [True, True]
