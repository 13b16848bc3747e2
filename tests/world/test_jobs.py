"""The jobs that each source of graphs gives."""

from collections import Counter

import pytest
from helpers.build import scenario
from helpers.files import write
from scipy.stats import binomtest

import hetnet_des as hd
from hetnet_des.support.errors import InputError
from hetnet_des.world.world import World

CHAIN = {"c": {"after": ["a", "b"]}, "a": {}, "b": {"after": "a"}}
RESULTS = {"uniform": ["1 KB", "2 KB"]}
DOT = 'digraph {a [size=600]; b [size=0]; c [size=0]; a -> b [size=50]; b -> c [size="1e-12"]}'


def jobs(**settings):
    world = World(scenario(users__count=1, **settings))
    return world, list(world.demands(0))


def test_a_chain_written_as_a_graph_draws_what_the_chain_does_with_or_without_results():
    world, chain = jobs(periods=40)
    assert (world.has_graphs, chain[0].graph, chain[0].result_bits) == (False, None, None)
    for result, is_plain in (("0 bit", True), (RESULTS, False)):
        world, named = jobs(periods=40, workload__graph=CHAIN, workload__result=result)
        assert [job[:6] for job in named] == [job[:6] for job in chain]
        assert (world.has_graphs, named[0].is_plain) == (not is_plain, is_plain)


def test_a_task_takes_from_the_workload_what_it_does_not_state():
    graph = {"own": {"size": "1 KB", "placement": "device", "result": "0 bit"}, "usual": {}}
    graph["empty"] = {"size": "0 bit"}
    usual = {"size": "2 KB", "cycles_per_bit": 7, "placement": "whole", "result": "5 bit"}
    world, [job] = jobs(periods=1, workload=usual | {"graph": graph})
    assert job[4:7] == ([8e3, 16e3, 0], [7, 7, 1], [0, 5, 0])
    assert (job.graph.placement, job.graph.after) == (("device", "whole", "whole"), ((),) * 3)
    assert world.most_tasks == 3


def test_a_files_amounts_are_scaled_and_a_task_has_both_bits_and_cycles_or_neither(tmp_path):
    graph = {"file": write(tmp_path / "g.dot", DOT), "size_scale": 0.5, "cycles_scale": 10}
    _, [job] = jobs(periods=1, workload__graph=graph)
    assert job[4:7] == ([1, 200, 0], [6000, 1 / 200, 1], [200, 0, 0])
    write(tmp_path / "g.dot", DOT.replace("600", "70"))
    assert jobs(periods=1, workload__graph=graph)[1][0].cycles_per_bit[0] == 700


def test_the_reference_clock_turns_runtimes_into_cycles(tmp_path):
    text = '<adag><job id="a" runtime="2"><uses file="f" link="input" size="1"/></job></adag>'
    graph = {"file": write(tmp_path / "g.dax", text), "reference_clock": "4 MHz"}
    assert jobs(periods=1, workload__graph=graph)[1][0].cycles_per_bit == [1e6]
    with pytest.warns(UserWarning, match="reference_clock has no effect"):
        jobs(workload__graph=graph | {"file": write(tmp_path / "g.dot", DOT)})


def test_a_folder_gives_each_job_one_of_its_graphs_with_equal_chances(tmp_path):
    write(tmp_path / "a.dot", "digraph {a}")
    write(tmp_path / "b.gv", "digraph {a -> b; a -> c}")
    settings = {"periods": 400, "workload__graph": {"file": tmp_path}}
    world, drawn = jobs(**settings)
    counts = Counter(len(job.bits) for job in drawn)
    assert (world.most_tasks, set(counts)) == (3, {1, 3})
    assert binomtest(counts[1], 400).pvalue > 1e-4
    assert drawn == jobs(**settings)[1] != jobs(**settings, seed=2)[1]


def test_a_files_tasks_count_towards_the_size_of_a_run(tmp_path):
    path = write(tmp_path / "g.dot", f"digraph {{{' '.join(map(str, range(200)))}}}")
    with pytest.raises(InputError, match=r"periods: .*20,000,000 tasks"):
        jobs(periods=100_001, workload__graph={"file": path})


def test_a_tables_tasks_have_their_own_placement_and_result_or_the_workloads(tmp_path):
    rows = ["user,release,deadline,task,bits,cycles,placement,result (B),parents"]
    rows += ["0,0,5,show,0,30,Device,,look;think", "0,0,5,look,8,0,,2,", "0,0,5,think,0,0,,,"]
    table = {"file": write(tmp_path / "t.csv", "\n".join(rows)), "result": "3 bit"}
    world, [job] = jobs(workload=table | {"placement": "whole"})
    assert job[4:7] == ([8, 0, 1], [1 / 8, 1, 30], [16, 0, 3])
    assert (job.graph.names, job.graph.after) == (("look", "think", "show"), ((), (), (0, 1)))
    assert (job.graph.placement, world.has_graphs) == (("whole", "whole", "device"), True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"workload__graph": "parallel"}, "printed .*not a chain"),
        ({"workload__placement": "whole"}, "printed .*is whole"),
        ({"groups": {"a": {"workload": {"result": RESULTS}}}}, "have results"),
    ],
)
def test_the_printed_algorithm_refuses_other_jobs_than_the_papers(settings, cause):
    with pytest.raises(InputError, match=cause):
        hd.simulate(scenario(policy__name="juaco-printed", **settings))


def test_a_sweep_refuses_a_files_graph_for_the_printed_algorithm_before_any_run(tmp_path):
    fixed = {"workload.graph.file": write(tmp_path / "g.dot", DOT)}
    study = {"set": fixed, "vary": {"policy.name": ["po", "juaco-printed"]}}
    with pytest.raises(InputError, match=r"juaco-printed .*have results"):
        hd.sweep(study)
