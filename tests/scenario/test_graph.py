"""`workload.graph` as users write it."""

import networkx as nx
import pytest
from helpers.files import write

import hetnet_des as hd
from hetnet_des.scenario.files import input_files, with_input_files
from hetnet_des.scenario.loading import resolve, scenario_yaml
from hetnet_des.studies.sweep.study_file import load_study
from hetnet_des.support.errors import InputError


@pytest.fixture
def loaded(tmp_path):
    """The lines are a graph's tasks, from line 3 of the file on."""

    def load(*lines, **overrides):
        text = "\n    ".join(["workload:\n  graph:", *lines])
        return hd.load_scenario(write(tmp_path / "s.yaml", text), overrides)

    return load


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["a: {after: c}", "b: {after: a}", "c: {after: b}"], "5: .*'a' -> 'b' -> 'c' -> 'a'"),
        (["a:", "b: {after: [a, b]}"], "4: .*'b' comes after itself"),
        (["track:", "b: {after: [trak]}"], "4: .*no task 'trak'. Did you mean 'track'"),
        (["a:", "a:"], "4: .*duplicate key, first on line 3"),
        (["a:", "b: {size: -1 KB}"], "4: workload.graph.b.size: '-1 KB' is out of range"),
        (["a: {placement: hole}"], "3: .*Did you mean 'whole'"),
        (["a: {sise: 1 KB}"], "3: .*Did you mean 'size'"),
        ([f"t{n}:" for n in range(201)], "203: .*201 tasks are past the limit of 200"),
        (["size_scale: 0.1"], "2: workload.graph.file: missing"),
    ],
)
def test_a_bad_graph_gets_file_line_and_cause(loaded, lines, cause):
    with pytest.raises(InputError, match=f"s.yaml:{cause}"):
        loaded(*lines)


def test_tasks_may_be_named_like_keys_and_numbers(loaded):
    graph = loaded("file: {after: [7, 7]}", "7: {size: 0 bit}", "uniform:").workload.graph
    assert (graph.names, graph.after) == (("7", "file", "uniform"), ((), (0,), ()))


def test_a_dotted_key_changes_one_task_and_a_whole_graph_replaces_all(loaded):
    lines = "a: {size: 1 KB}", "b: {after: a}"
    graph = loaded(*lines, **{"workload.graph.b.size": "2 KB"}).workload.graph
    assert ([task.size.high for task in graph.tasks], graph.after) == ([8e3, 16e3], ((), (0,)))
    assert loaded(*lines, **{"workload.graph": {"c": {}}}).workload.graph.names == ("c",)
    with pytest.warns(UserWarning, match="adds the task 'bb'"):
        loaded(*lines, **{"workload.graph.bb.size": "2 KB"})


def test_a_digraph_survives_the_saved_scenario_and_a_study(tmp_path):
    graph = nx.DiGraph([("null", (0, 1)), ("null", "a: b"), (1, "null")])
    graph.nodes[1].update(size={"uniform": ["1 KB", "2 KB"]}, placement="device")
    scenario = hd.load_scenario("paper", {"workload.graph": graph})
    read = scenario.workload.graph
    assert (read.names, read.after) == (("1", "null", "(0, 1)", "a: b"), ((), (0,), (1,), (1,)))
    assert (read.tasks[0].placement, read.tasks[0].size.low) == ("device", 8e3)
    saved = write(tmp_path / "scenario.yaml", scenario_yaml(scenario))
    assert resolve(saved).scenario.workload == scenario.workload
    [point] = load_study({"set": {"workload.graph": graph}}).points
    assert point.scenario.workload == scenario.workload


def test_a_graph_too_large_to_be_saved_and_read_again_is_refused():
    dense = nx.DiGraph([(a, b) for b in range(200) for a in range(b)])
    with pytest.raises(InputError, match="past the limit of 250,000 characters"):
        hd.load_scenario("paper", {"workload.graph": dense})


def test_a_groups_file_is_found_beside_the_scenario_and_can_be_moved(tmp_path):
    text = "workload: {deadline: 3 s}\ngroups: {a: {workload: {graph: {file: g.dot}}}}"
    scaled = {"groups.a.workload.graph.size_scale": 0.5}
    scenario = hd.load_scenario(write(tmp_path / "s.yaml", text), scaled)
    assert input_files(scenario) == [tmp_path / "g.dot"]
    moved = with_input_files(scenario, {tmp_path / "g.dot": tmp_path / "copy.dot"})
    workload = moved.populations(1)[0].workload
    assert (workload.graph.file.name, workload.graph.size_scale) == ("copy.dot", 0.5)
    assert workload.deadline == scenario.workload.deadline
