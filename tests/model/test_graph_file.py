import json
from dataclasses import fields, replace

import numpy as np
import pytest
from helpers.build import random_plan
from helpers.graphs import graph_snapshot

import hetnet_des as hd
from hetnet_des.model.plan_file import plan_json
from hetnet_des.model.snapshot_file import snapshot_json


def saved(content, path):
    path.write_text(json.dumps(content, indent=1))
    return path


def test_graphs_and_their_plans_survive_a_round_trip(tmp_path):
    snapshot, rng = graph_snapshot(0, 3, 5, ("whole", "split", "device")), np.random.default_rng(0)
    is_whole = snapshot.graphs.placement == "whole"
    graphs = replace(
        snapshot.graphs,
        after=snapshot.graphs.after[:, ::-1, ::-1],  # each task is listed before those it follows
        pinned_share=np.where(is_whole, 1, np.nan),
        held_bits=100 * is_whole,
        away_s=rng.random((3, 5)),
        returning_bits=rng.random((3, 5)),
        task_id=[rng.permutation(5) for _ in range(3)],
    )
    snapshot = replace(snapshot, graphs=graphs, downlink_latency_s=0.002)
    plan = random_plan(snapshot, rng)
    loaded = hd.load_snapshot(saved(snapshot_json(snapshot), tmp_path / "snapshot.json"))
    loaded_plan = hd.load_plan(saved(plan_json(snapshot, plan, "own"), tmp_path / "plan.json"))
    for ours, theirs in ((snapshot, loaded), (graphs, loaded.graphs), (plan, loaded_plan)):
        for name in {field.name for field in fields(ours)} - {"graphs"}:
            np.testing.assert_equal(getattr(theirs, name), getattr(ours, name), name)


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ({"after": [7]}, r"tasks\[0\].after: there is no task 7"),
        ({"after": [0]}, "a cycle: task 0 waits for task 0"),
        ({"after": [2]}, "a cycle: task 0 waits for task 2 waits for task 1 waits for task 0"),
        ({"placement": "hole"}, r"tasks\[0\].placement: .*whole"),
        ({"result_bits": -1}, r"tasks\[0\].result_bits"),
    ],
)
def test_a_malformed_graph_is_refused_with_its_line(tmp_path, task, message):
    content, plain = snapshot_json(graph_snapshot(0)), {"bits": 1e6, "cycles_per_bit": 100}
    content["users"][0]["tasks"] = [plain | task, plain, plain]
    with pytest.raises(hd.InputError, match=rf"bad.json:\d+: .*{message}"):
        hd.load_snapshot(saved(content, tmp_path / "bad.json"))
