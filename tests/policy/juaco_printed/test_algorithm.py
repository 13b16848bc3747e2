import numpy as np
import pytest
from helpers.build import drawn_snapshot

import hetnet_des as hd
from hetnet_des.policy.juaco.start import starting_plan
from hetnet_des.policy.juaco_printed.offloading import allocate_clocks, allocate_power
from hetnet_des.policy.juaco_printed.programs import PerBit, Programs, ResourceDemand
from hetnet_des.scenario.policy import Start


@pytest.fixture
def snapshot():
    return drawn_snapshot(users__count=5, small_cells__count=2, area="400 m")


def test_27_makes_the_remote_times_add_up_to_the_deadline(snapshot):
    plan = allocate_power(snapshot, starting_plan(snapshot, np.zeros(5, int), Start()))
    assert hd.evaluate(snapshot, plan).completion_s == pytest.approx(snapshot.deadline_s, rel=1e-9)


def test_the_relaxation_23_gives_clocks_far_too_slow_for_the_deadline(snapshot):
    half = starting_plan(snapshot, np.zeros(5, int), Start(offloaded=0.5))
    assert hd.evaluate(snapshot, half).feasible.all()
    relaxed = hd.evaluate(snapshot, allocate_clocks(snapshot, half, Programs()))
    assert (relaxed.completion_s > 10 * snapshot.deadline_s).all()


def test_as_printed_it_keeps_the_capacities_records_its_loops_and_loses_to_juaco(snapshot):
    plan = hd.solve(snapshot, "juaco-printed")
    evaluation = hd.evaluate(snapshot, plan)
    assert {violation.constraint for violation in evaluation.violations} <= {"14a"}
    assert plan.convergence.outer[-1] == plan.convergence.inner[-1][-1] == evaluation.score
    assert evaluation.score > hd.evaluate(snapshot, hd.solve(snapshot)).score


def test_31_sends_what_the_slow_device_cannot_do_in_time_whatever_was_solved_before():
    programs, bits, nothing = Programs(), np.array([10.0]), np.zeros(1)
    time_s, energy_j = PerBit(nothing + 1, nothing + 0.1, nothing), PerBit(*np.c_[[1.0, 2.0, 1.0]])
    assert programs.split(bits, time_s, energy_j, 0.5) is None  # 0.5 + 5 bits at the most
    assert programs.split(bits, time_s, energy_j, 4).ravel() == pytest.approx([6, 0])
    assert programs.split(bits, time_s, energy_j, 7).ravel() == pytest.approx([3, 0])


def test_a_compiled_23_gives_what_a_new_one_gives_for_users_with_unequal_task_counts():
    def demands(cycles):
        ones = (np.ones(3), np.ones(1))
        return [ResourceDemand(cycles * k, 2 * cycles * k, 0.1 * k, 5, 1e9, 1e-25) for k in ones]

    used = Programs()
    used.clocks(demands(1e8), 5e9)
    again, fresh = (programs.clocks(demands(3e7), 2e9) for programs in (used, Programs()))
    assert [clocks.shape for clocks in again] == [(2, 3), (2, 1)]
    assert np.array_equal(np.hstack(again), np.hstack(fresh))
    assert 0 < np.hstack(again)[1].sum() <= 2e9 * (1 + 1e-6)  # (23f), to the solver's accuracy
