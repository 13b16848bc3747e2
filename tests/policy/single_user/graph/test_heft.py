"""HEFT against schedules that were worked out by pencil, and against the model."""

import pytest
from helpers.build import drawn_snapshot, flat_channel
from helpers.graphs import graph_snapshot

import hetnet_des as hd
from hetnet_des.policy.single_user.graph import methods

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

STAGES = ("cpu", "network", "downlink")  # on which a task can end


def planned(graph):
    """The plan and its end, with 8 Mbit/s up, a 5 GHz macro and a 1 GHz device."""
    snapshot = drawn_snapshot(
        users={"count": 1, "cpu_limit": "each"},
        small_cells__count=0,
        macro__bandwidth="8 MHz",
        workload={"graph": graph, "placement": "whole"},
        channel__noise="1 mW",
        **flat_channel(20),  # an SINR of 1 at 100 mW
    )
    plan = hd.solve(snapshot, "heft")
    return plan, hd.evaluate(snapshot, plan).completion_s[0]


def local(seconds, *after):
    size = {"size": "1 Mbit", "cycles_per_bit": 1000 * seconds}
    return size | {"placement": "device", "after": list(after)}


def remote(macro_s, *after):
    """It takes 1 s to upload, and five times as long on the device as at the macro."""
    return {"size": "8 Mbit", "cycles_per_bit": 625 * macro_s, "after": list(after)}


def test_each_task_goes_where_it_ends_first():
    graph = {
        "light": {"size": "4 Mbit", "cycles_per_bit": 100},  # 0.4 s here, 0.58 s there
        "heavy": {"size": "1 Mbit", "cycles_per_bit": 1000},  # 1 s here, 0.325 s there
        "last": {"size": "1 Mbit", "cycles_per_bit": 100, "after": ["light", "heavy"]},
    }
    plan, end_s = planned(graph)
    assert plan.order.tolist() == [[1, 0, 2]]
    assert plan.offloaded_bits.tolist() == [[0, 1e6, 0]]
    assert (plan.power_w[0], *plan.local_hz[0]) == pytest.approx((0.1, 1e9, 0, 1e9))
    assert end_s == pytest.approx(0.5)


@pytest.mark.parametrize(("side_s", "end_s"), [(2.5, 7), (3.5, 10.5)])
def test_a_task_fills_a_gap_on_the_device_only_if_it_fits(side_s, end_s):
    """The device is idle until 3 s, and runs `next` until 7 s."""
    graph = {"far": remote(2), "next": local(4, "far"), "side": local(side_s)}
    assert planned(graph)[1] == pytest.approx(end_s)


@pytest.mark.parametrize(("side_s", "end_s"), [(3.5, 11), (4.2, 13.2)])
def test_a_sent_task_fills_a_gap_only_if_it_fits_on_every_stage(side_s, end_s):
    """`far` has the uplink from 4 s, and the macro from 5 to 9 s. `side` is up after 1 s."""
    graph = {"first": local(4), "far": remote(4, "first"), "end": local(2, "far")}
    graph["side"] = remote(side_s)
    assert planned(graph)[1] == pytest.approx(end_s)


def test_a_gap_is_open_to_a_task_whose_parent_was_placed_after_the_gap_arose():
    """The device is idle from 0 to 6 s. `one` and then `two` fit in there."""
    graph = {"far": remote(5), "next": local(8, "far"), "one": local(2), "two": local(3, "one")}
    plan, end_s = planned(graph)
    assert plan.order.tolist() == [[0, 2, 3, 1]]
    assert end_s == pytest.approx(14)


def test_a_gap_counts_in_the_choice_of_a_place():
    """`side` ends at 2.5 s in the device's gap, at 6.5 s if it is sent, and at 16.5 s if last."""
    plan, _ = planned({"far": remote(5), "next": local(8, "far"), "side": remote(0.5)})
    assert plan.offloaded_bits.tolist() == [[8e6, 0, 0]]


@pytest.mark.parametrize("seed", range(20))
def test_the_model_carries_the_order_out_in_the_times_that_heft_counted_on(seed, monkeypatch):
    batches, kernel = [], methods.by_earliest_finish
    monkeypatch.setattr(
        methods, "by_earliest_finish", lambda *given: (batches.append(given[0]), kernel(*given))
    )
    snapshot = graph_snapshot(seed, 1, 15, ("whole", "whole", "device"), small_cells__count=0)
    end_s = hd.evaluate(snapshot, hd.solve(snapshot, "heft")).completion_s[0]
    work = batches[0].work
    assert end_s == pytest.approx(max(work[f"{stage}_to_s"].max() for stage in STAGES), rel=1e-12)
