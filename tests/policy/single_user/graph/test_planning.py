"""Plans for jobs that are graphs, against enumeration, cvxpy and the baselines."""

from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot, random_order, scenario
from helpers.graphs import convex_optimum, enumerated, graph_snapshot

import hetnet_des as hd
from hetnet_des.model.task_graphs import TaskGraphs

ANY_PLACEMENT = ("whole", "split", "device")
SOLVER = 1e-4  # the search keeps a trial only if it saves this share; cvxpy is far more exact


def planned(snapshot, policy="juaco"):
    return hd.evaluate(snapshot, hd.solve(snapshot, policy))


@pytest.mark.parametrize("each", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_energy_is_within_half_a_per_cent_of_the_best_placement_and_order(seed, each):
    snapshot = graph_snapshot(seed, placements=("whole", "whole", "device"), each=each)
    best = min(evaluation.score for evaluation in enumerated(snapshot))
    assert best.infeasible_users == 0
    assert planned(snapshot, "po").score <= (0, 1.005 * best.energy_j)


@pytest.mark.parametrize("each", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_hopeless_job_ends_within_one_per_cent_of_its_earliest_finish(seed, each):
    snapshot = graph_snapshot(seed, each=each, time=1e-3)
    earliest_s = min(evaluation.completion_s[0] for evaluation in enumerated(snapshot))
    assert planned(snapshot, "po").completion_s[0] <= 1.01 * earliest_s


@pytest.mark.parametrize(("each", "time"), [(True, 1), (True, 0.2), (False, 0.4)])
@pytest.mark.parametrize("seed", range(3))
def test_cvxpy_cannot_improve_the_clocks(seed, each, time):
    snapshot = graph_snapshot(seed, 3, 7, ANY_PLACEMENT, each, time)
    plan = hd.solve(snapshot)
    ours = hd.evaluate(snapshot, plan)
    for user, is_on_time in enumerate(ours.feasible):
        value = (ours.energy_j if is_on_time else ours.completion_s)[user]
        best = convex_optimum(snapshot, plan, user, earliest=not is_on_time)
        assert value == pytest.approx(best, rel=SOLVER)


@pytest.mark.parametrize("time", [1, 0.3])
@pytest.mark.parametrize("placements", [("whole",), ANY_PLACEMENT])
@pytest.mark.parametrize("seed", range(3))
def test_juaco_ranks_no_lower_than_heft_local_or_po(seed, placements, time):
    snapshot = graph_snapshot(seed, 8, 6, placements, time=time)
    ours = planned(snapshot)
    assert {violation.constraint for violation in ours.violations} <= {"14a"}
    for rival in ("heft", "local", "po"):
        late, energy_j = planned(snapshot, rival).score
        assert ours.score <= (late, energy_j * (1 + 1e-9)), rival


def test_fo_sends_all_that_may_leave_and_local_sends_nothing():
    snapshot = graph_snapshot(1, 5, 6, ANY_PLACEMENT)
    may_leave = snapshot.graphs.placement != "device"
    plan = hd.solve(snapshot, "fo")
    assert np.array_equal(plan.offloaded_bits, snapshot.bits * may_leave)
    assert not plan.station.any()
    assert not hd.solve(snapshot, "local").offloaded_bits.any()


def test_local_runs_any_graph_at_one_even_clock():
    """The device is one stage, so the edges do not matter: E = ςW³ / T²."""
    snapshot = graph_snapshot(2, 5, 9)
    even_j = snapshot.capacitance * snapshot.cycles.sum(axis=1) ** 3 / snapshot.deadline_s**2
    assert planned(snapshot, "local").energy_j == pytest.approx(even_j, rel=SOLVER)


def test_complete_plan_keeps_a_given_placement_and_order():
    snapshot, rng = graph_snapshot(3, 4, 6), np.random.default_rng(3)
    sent = rng.integers(0, 2, snapshot.bits.shape)
    order = [random_order(after, rng) for after in snapshot.graphs.after]
    plan = hd.complete_plan(snapshot, snapshot.gain.argmax(axis=1), sent, order)
    assert np.array_equal(plan.offloaded_bits, sent * snapshot.bits)
    assert plan.order.tolist() == order


@pytest.mark.parametrize(
    ("offloaded", "order", "message"),
    [
        ([[0.5, 0]], None, "task 0 is whole"),
        ([[0, 1]], None, "task 1 stays on the device"),
        (None, [[1, 0]], "task 1 comes before task 0"),
        (None, [[0, 0]], "must name each of 0 to 1 once"),
    ],
)
def test_complete_plan_refuses_what_the_graph_forbids(offloaded, order, message):
    graph = {"a": {"placement": "whole"}, "b": {"after": ["a"], "placement": "device"}}
    snapshot = drawn_snapshot(users__count=1, workload__graph=graph)
    with pytest.raises(hd.PlanError, match=message):
        hd.complete_plan(snapshot, [0], offloaded, order)


@pytest.mark.parametrize("each", [True, False])
def test_the_graph_solver_finds_a_chains_energy(each):
    """A result of a millionth of a bit takes a chain from its own solver to that of graphs."""
    chain = drawn_snapshot(users={"count": 1, "cpu": "200 MHz"}, seed=4)
    chain = replace(chain, cpu_limit_each=[each])
    graphs = replace(TaskGraphs.chains(1, 3), result_bits=np.full((1, 3), 1e-6))
    as_graph = replace(chain, graphs=graphs)
    assert planned(as_graph).energy_j == pytest.approx(planned(chain).energy_j, rel=1e-3)


def test_the_bound_holds_for_chains_whose_tasks_each_have_the_whole_clock():
    weak = drawn_snapshot(users={"count": 4, "cpu": "60 MHz", "cpu_limit": "each"})
    late, energy_j = planned(weak).score
    assert late == 0
    assert 0.98 * energy_j < hd.lower_bound_j(weak) <= energy_j
    assert energy_j < 0.99 * planned(replace(weak, cpu_limit_each=None)).score.energy_j


def test_what_cannot_plan_graphs_refuses_before_the_run():
    with pytest.raises(hd.InputError, match="chains"):
        hd.Simulation(scenario("ar", policy__name="juaco-printed"))
