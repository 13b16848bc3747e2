import numpy as np
import pytest
from support.build import drawn_snapshot

import hetnet_des as hd
from hetnet_des.policy.printed.offloading import allocate_clocks, allocate_power
from hetnet_des.policy.start import starting_plan
from hetnet_des.scenario.schema import Start


@pytest.fixture
def snapshot():
    return drawn_snapshot(users__count=5, small_cells__count=2, area="400 m")


def test_27_makes_the_remote_times_add_up_to_the_deadline(snapshot):
    plan = allocate_power(snapshot, starting_plan(snapshot, np.zeros(5, int), Start()))
    assert hd.evaluate(snapshot, plan).completion_s == pytest.approx(snapshot.deadline_s, rel=1e-9)


def test_the_relaxation_23_gives_clocks_far_too_slow_for_the_deadline(snapshot):
    half = starting_plan(snapshot, np.zeros(5, int), Start(offloaded=0.5))
    assert hd.evaluate(snapshot, half).feasible.all()
    relaxed = hd.evaluate(snapshot, allocate_clocks(snapshot, half))
    assert (relaxed.completion_s > 10 * snapshot.deadline_s).all()


def test_as_printed_it_keeps_the_capacities_records_its_loops_and_loses_to_juaco(snapshot):
    plan = hd.solve(snapshot, "juaco-printed")
    evaluation = hd.evaluate(snapshot, plan)
    assert {violation.constraint for violation in evaluation.violations} <= {"14a"}
    assert plan.convergence.outer[-1] == plan.convergence.inner[-1][-1] == evaluation.score
    assert evaluation.score > hd.evaluate(snapshot, hd.solve(snapshot)).score
