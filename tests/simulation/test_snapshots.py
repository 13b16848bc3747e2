"""What a policy is told of the running network, mostly on the pencil case."""

import numpy as np
import pytest
from helpers import pencil
from helpers.build import fixed_plan, scenario, simulate_quietly

import hetnet_des as hd

BOTH_ON_THE_CELL = fixed_plan(1, 15e-3, small_cell_hz=0)  # 2 Mbit/s each, and nothing local


def snapshots(settings, policy):
    seen = []
    simulate_quietly(settings, lambda snapshot: seen.append(snapshot) or policy(snapshot))
    return seen


@pytest.mark.parametrize(
    ("scheduling", "left_s"), [("fifo", [1.5, 2]), ("processor_sharing", 0.75)]
)
def test_committed_time_is_what_a_shared_cell_has_left_to_do(scheduling, left_s):
    cell = {"small_cells__scheduling": scheduling, "small_cells__cpu": "200 MHz"}
    settings = pencil.pencil_scenario(period="4.5 s", **cell)
    # Both uploads end at 2 s. Each piece takes 2 s alone, and the cell has had 2.5 s.
    later = snapshots(settings, BOTH_ON_THE_CELL)[1]
    # In the queue, the first user has since sent another Mbit, which the boundary puts in line.
    assert np.sort(later.committed_s) == pytest.approx(np.broadcast_to(left_s, 2))
    work_s = later.committed_parts_s[:, 0].sum()
    assert work_s == pytest.approx(2 if scheduling == "fifo" else 1.5)
    assert later.contention.queued_cycles[1] == pytest.approx(work_s * 2e8)
    assert not later.contention.all_jobs_known


@pytest.mark.parametrize(("transmitters", "time_s"), [("active", 3), ("always", 9)])
def test_a_job_between_boundaries_hears_the_other_cells_users(transmitters, time_s):
    groups = {"calm": {}, "eager": {"workload": {"interval": "3 s"}}}
    changes = {"small_cells__count": 2, "channel__transmitters": transmitters, "groups": groups}
    seen = snapshots(pencil.pencil_scenario(**changes), fixed_plan([1, 2], [0.1, 0.05], 0.5))
    heard = {round(snapshot.time_s): snapshot.background_w.tolist() for snapshot in seen}
    assert heard[time_s] == pytest.approx([0, 0, 0.1 * 1e-10], abs=1e-20)
    # User 0's job has ended by 9 s.
    assert heard[9][2] == pytest.approx(1e-11 * (transmitters == "always"), abs=1e-20)


def test_a_waiting_job_is_shown_as_it_arrives_and_a_slow_job_with_its_nominal_time():
    settings = pencil.pencil_scenario(users__count=1, workload__interval="3 s")
    at_3_s = snapshots(settings, fixed_plan(0, 0, offloaded=0, local_hz=1e8))[1]
    assert at_3_s.time_s == 3
    assert at_3_s.waiting_cycles.tolist() == [[8e8]]
    assert at_3_s.waiting_deadline_s.tolist() == [[4.2]]
    assert at_3_s.nominal_s == pytest.approx([5 / 8 * 4.2])


def test_what_is_left_of_a_handover_is_shown():
    stations = iter([1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0])
    settings = pencil.pencil_scenario(period="1 s", handover__interruption="1.25 s")
    seen = snapshots(settings, lambda s: fixed_plan(next(stations), 15e-3)(s))
    assert [snapshot.silent_s[0] for snapshot in seen[:4]] == pytest.approx([0, 0, 0.25, 0])
    assert seen[0].interruption_s == 1.25


def test_positions_and_velocities_are_those_of_the_users_table():
    moving = {"model": "manhattan", "speed": "10 m/s", "block": "500 m"}
    settings, seen = scenario(period="1 ms", periods=2, users__count=3, mobility=moving), []
    settings = settings.model_copy(update={"drain": 0.0})
    result = simulate_quietly(settings, lambda s: seen.append(s) or hd.solve(s, "local"))
    first, second = (at[["x_m", "y_m"]].to_numpy() for _, at in result.users.groupby("period"))
    assert np.array_equal(seen[0].position_m, first)
    assert seen[0].velocity_mps == pytest.approx((second - first) / 1e-3, abs=1e-6)
    assert np.array_equal(seen[0].station_position_m, result.stations[["x_m", "y_m"]])


@pytest.mark.parametrize(
    ("interval_s", "cores", "cycles", "is_booked"),
    [(3, 1, 4e8, True), (3, 2, 4e8, False), (2.2, 2, 3e8 + 4e8, True)],
)
def test_a_queue_is_shown_with_the_work_that_is_in_it_and_on_its_way(
    interval_s, cores, cycles, is_booked
):
    """User 0's first 4e8 cycles reach the cell at 2 s, and its second after 4 s."""
    brief = {"interval": f"{interval_s} s", "tasks": 1, "size": "1 Mbit"}
    cell = {"count": 1, "bandwidth": "1 MHz", "cpu": "1 GHz", "scheduling": "fifo", "cores": cores}
    settings = pencil.pencil_scenario(small_cells=cell, groups={"a": {}, "b": {"workload": brief}})
    second_job = snapshots(settings, BOTH_ON_THE_CELL)[1]
    assert second_job.time_s == interval_s
    assert second_job.contention.queued_cycles == pytest.approx([0, cycles])
    assert second_job.contention.fully_booked.tolist() == [False, is_booked]


def test_under_a_noise_density_a_job_shown_alone_hears_its_share_of_the_interference():
    """Two share the cell: γ = 2 × 6e-13 / (1e-13 + 3e-13) = 3, which on 0.5 MHz is 1 Mbit/s."""

    def policy(snapshot):
        station, power_w = np.array([[1, 1, 2], [6e-3, 6e-3, 3e-3]])[:, snapshot.user_id]
        return fixed_plan(station.astype(int), power_w)(snapshot)

    policy.is_built_in = True
    channel = {"noise_density": "-160 dBm/Hz", "fading": "none", "transmitters": "always"}
    changes = {"users__count": 3, "small_cells__count": 2, "workload__tasks": 1}
    settings = pencil.pencil_scenario(channel=channel, workload__interval="5 s", **changes)
    jobs = simulate_quietly(settings, policy).jobs.query("user < 2 and release_s == 5")
    assert jobs["completion_s"].tolist() == pytest.approx([4 + 0.4] * 2)
    assert jobs["predicted_completion_s"].tolist() == pytest.approx([4 + 0.4] * 2)
