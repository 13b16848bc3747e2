"""The rule `greedy`, with numbers that can be checked on paper.

A job is 1e9 cycles, due in 1 s, and ς is 1e-27. The cell's cycle costs 0.75 nJ, so the thriftiest
clock is √(0.75e-9 / 3e-27) = 500 MHz. The macro's costs 0.27 nJ, which gives 300 MHz.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot
from scipy import optimize

import hetnet_des as hd

MACRO_IS_STRONGER, CELL_IS_STRONGER = [2e-9, 1e-9], [1e-9, 2e-9]


def snapshot(gain=(CELL_IS_STRONGER,), cpu="1 GHz", **workload):
    drawn = drawn_snapshot(
        users={"count": len(gain), "cpu": cpu, "capacitance": 1e-27, "max_power": "200 mW"},
        macro={"energy_per_cycle": "0.27 W/GHz"},
        small_cells={"count": 1, "cpu": "4 GHz", "energy_per_cycle": "0.75 W/GHz"},
        workload={"tasks": 1, "size": "1 Mbit", "cycles_per_bit": 1000, "deadline": "1 s"}
        | workload,
    )
    return replace(drawn, gain=np.array(gain))


def test_each_user_sends_to_its_strongest_station_at_full_power():
    plan = hd.solve(snapshot([MACRO_IS_STRONGER, CELL_IS_STRONGER]), "greedy")
    assert plan.station.tolist() == [0, 1]
    assert plan.power_w == pytest.approx([0.2, 0.2])
    assert not plan.forwarded_bits.any()


@pytest.mark.parametrize(
    ("gain", "cpu", "clock_hz", "sent_bits"),
    [
        (CELL_IS_STRONGER, "1 GHz", 5e8, 5e5),
        (MACRO_IS_STRONGER, "1 GHz", 3e8, 7e5),
        (CELL_IS_STRONGER, "200 MHz", 2e8, 8e5),
    ],
)
def test_the_device_computes_until_the_deadline_and_sends_the_rest(gain, cpu, clock_hz, sent_bits):
    lone = snapshot([gain], cpu)
    plan = hd.solve(lone, "greedy")
    evaluation = hd.evaluate(lone, plan)
    assert plan.local_hz.item() == pytest.approx(clock_hz)
    assert plan.offloaded_bits.item() == pytest.approx(sent_bits)
    assert evaluation.completion_s.item() == pytest.approx(1)
    assert evaluation.feasible.all()


def test_no_other_split_computes_the_job_for_less_energy():
    def energy_j(kept):
        return 1e-27 * (kept * 1e9) ** 3 + 0.75 * (1 - kept)

    best = optimize.minimize_scalar(energy_j, bounds=(0, 1), method="bounded")
    sent_bits = hd.solve(snapshot(), "greedy").offloaded_bits.item()
    assert 1 - sent_bits / 1e6 == pytest.approx(best.x, abs=1e-5)  # the search's own tolerance


def test_a_small_job_stays_on_the_device_at_the_clock_that_just_meets_the_deadline():
    plan = hd.solve(snapshot(size="0.2 Mbit"), "greedy")
    assert (plan.offloaded_bits.item(), plan.power_w.item()) == (0, 0)
    assert plan.local_hz.item() == pytest.approx(2e8)


def test_the_tasks_of_a_chain_share_the_deadline():
    plan = hd.solve(snapshot(tasks=2), "greedy")
    assert plan.local_hz[0] == pytest.approx([5e8, 5e8])
    assert plan.offloaded_bits[0] == pytest.approx([7.5e5, 7.5e5])


def test_whole_tasks_stay_on_the_device_while_they_fit():
    plan = hd.solve(snapshot(tasks=3, size="0.2 Mbit", placement="whole", cpu="3 GHz"), "greedy")
    assert plan.offloaded_bits[0] == pytest.approx([0, 0, 2e5])


def test_only_a_user_with_jobs_waiting_sends_everything():
    waiting = replace(
        snapshot([CELL_IS_STRONGER] * 2),
        waiting_cycles=np.array([[1e9], [0]]),
        waiting_deadline_s=np.array([[2.0], [0]]),
        waiting_alone_s=np.array([[1.0], [0]]),
    )
    plan = hd.solve(waiting, "greedy")
    assert plan.offloaded_bits[:, 0] == pytest.approx([1e6, 5e5])
    assert plan.local_hz[:, 0] == pytest.approx([0, 5e8])
