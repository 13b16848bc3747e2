"""Exact instants, users' exceptions, and SimPy's interrupts."""

import traceback

import pytest
import simpy
from helpers import pencil
from helpers.build import scenario
from hypothesis import example, given
from hypothesis import strategies as st

import hetnet_des as hd
from hetnet_des.model.pace import Step
from hetnet_des.policy.pacing.pacer import JobPacer
from hetnet_des.simulation import schedule
from hetnet_des.simulation.clock import BOUNDARY, At


@given(now_s=st.floats(0, 1e3), later_s=st.floats(0, 1e4))
@example(now_s=0.48, later_s=7 * 0.7 - 0.48)
def test_at_ends_at_exactly_its_time(now_s, later_s):
    for time_s in (now_s + later_s, max(now_s, 7 * 0.7)):
        env = simpy.Environment(now_s)
        env.run(At(env, time_s, BOUNDARY))
        assert env.now == time_s


@pytest.mark.parametrize("unrelated_s", [0.48, 0.49])
def test_a_job_released_at_a_boundary_joins_its_plan(tmp_path, unrelated_s):
    table = tmp_path / "jobs.csv"
    table.write_text(
        f"user,release_s,bits,cycles_per_bit,deadline_s\na,{unrelated_s},1e5,9,0.1\nb,4.9,1e5,9,0.1"
    )
    result = hd.simulate(scenario(period="0.7 s", periods=8, workload={"file": str(table)}))
    assert result.periods["planned_jobs"].tolist() == [0] * 7 + [1]


class TwoArgumentError(Exception):
    def __init__(self, user, reason):
        super().__init__(f"user {user}: {reason}")


@pytest.mark.parametrize(
    "error", [TwoArgumentError(3, "no way"), StopIteration(), simpy.Interrupt("mine")], ids=repr
)
def test_an_exception_between_boundaries_arrives_as_itself_with_its_traceback(error):
    def failing_later(snapshot):
        if snapshot.time_s:
            raise error
        return hd.solve(snapshot, "local")

    with pytest.raises(type(error)) as caught:
        hd.simulate(scenario(users__count=2, workload__interval="4 s"), policy=failing_later)
    assert caught.value is error
    assert "failing_later" in [frame.name for frame in traceback.extract_tb(error.__traceback__)]


def run_with(monkeypatch, meddler, **changes):
    """The pencil case, with one more process that is given the controller."""
    monkeypatch.setattr(schedule, "_comings_and_goings", lambda controller, _: meddler(controller))
    return hd.simulate(pencil.pencil_scenario(**changes), policy=pencil.policy)


def test_interrupting_the_air_or_a_server_changes_nothing(monkeypatch):
    def meddler(controller):
        network = controller.network
        for _ in range(50):
            yield controller.env.timeout(0.093)
            for part in (controller.air, network.cpus[0], network.links[1]):
                part._alarm.process.interrupt()

    jobs = run_with(monkeypatch, meddler, macro__cpu="2 GHz", backhaul__sharing="shared").jobs
    assert jobs["completion_s"].tolist() == pytest.approx(pencil.COMPLETION_S, rel=1e-12)
    assert jobs["energy_j"].tolist() == pytest.approx(pencil.ENERGY_J, rel=1e-12)


def test_an_interrupted_device_is_planned_again_and_a_lost_piece_is_done_again(monkeypatch):
    def meddler(controller):
        device = controller.devices[0]
        yield controller.env.timeout(1)
        device.process.interrupt()
        yield controller.env.timeout(0.1)
        device.pause()
        device.lose_work_at(1)
        device.carry_on()

    result = run_with(monkeypatch, meddler)
    # By 1 s user 0 has delivered 2 Mbit, on which the cell then spends 0.1 s at 500 MHz.
    # In that time it delivers 0.2 Mbit more.
    task = result.tasks.iloc[0]
    assert (task["lost_bits"], task["lost_cycles"]) == pytest.approx((2.2e6, 5e7))
    assert task["local_bits"] + task["offloaded_bits"] == pytest.approx(6.2e6)
    assert result.jobs["plans"].tolist() == [3, 1]


def test_a_clock_that_stands_still_stops_the_command_and_names_the_job(monkeypatch, command):
    monkeypatch.setattr(JobPacer, "look", lambda *_: Step(duration_s=0.0))
    ended = command("run", "paper", "--set=users.count=1", "--set=policy.pacing=true")
    assert ended.status == 1
    assert "error: the clock stands still at 0 s: job 0 of user 0" in ended.err
