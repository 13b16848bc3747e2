"""Several jobs of one user in flight.

The user of `stream` has a job of 10 kbit and 1e6 cycles every 100 ms, due in 300 ms, and no CPU to
speak of. At 3 mW its SNR is 3, so 500 kHz carry the job in 10 ms. A server computes it in 10 ms.
"""

import json

import numpy as np
import pytest
from helpers.build import fixed_plan, senders, simulate_quietly
from helpers.mixes import assert_work_balances

import hetnet_des as hd
from hetnet_des.model.snapshot_file import snapshot_json
from hetnet_des.simulation.job import Ticket

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Each makes the round trip longer than the interval, and leaves every resource time to spare.
DELAYS = {
    "backhaul latency": {"backhaul__latency": "150 ms", "small_cells__cpu": "0 Hz"},
    "downlink latency": {"downlink__latency": "150 ms", "workload__result": "1 kbit"},
    "upload and server": {
        **dict.fromkeys(("macro__bandwidth", "small_cells__bandwidth"), "62.5 kHz"),
        **dict.fromkeys(("macro__cpu_per_user", "small_cells__cpu"), "12.5 MHz"),
    },
}
ROUND_TRIP_S = {
    "backhaul latency": 0.17001,
    "downlink latency": 0.170001,
    "upload and server": 0.16,
}
ONLY_THE_CELL = {"channel__log_distance__macro": {"loss": "200 dB", "exponent": 0}}
SCHEDULING = ("reserved", "processor_sharing", "fifo", "edf")
SHAPES = {
    "whole": {"workload__placement": "whole"},
    "split": {},
    "chain": {"workload__tasks": 2, "workload__size": "5 kbit"},
}


def stream(**changes):
    settings = {
        "duration": "1 s",
        "period": "0.33 s",  # so that boundaries fall inside jobs, at different stages
        "users__count": 1,
        "macro__bandwidth": "500 kHz",
        "macro__cpu_per_user": "100 MHz",
        "small_cells__count": 1,
        "small_cells__bandwidth": "500 kHz",
        "small_cells__cpu": "100 MHz",
        "backhaul__rate": "1 Gbps",
        "downlink__rate": "1 Gbps",
        "workload__interval": "10 fps",
        "workload__deadline": "300 ms",
        "workload__in_flight": 3,
    }
    return senders(**settings | changes)


def sends_all(forwarded=0.0, cell_hz=1e8):
    return fixed_plan(1, 3e-3, forwarded=forwarded, local_hz=10, small_cell_hz=cell_hz)


def assert_jobs_take_turns(result, in_flight):
    """The stays on links are left out, since they include latency."""
    spans = result.timeline.query("stage not in ('backhaul', 'downlink') and busy_s > 0")
    for _, own in spans.groupby(["user", "stage", "station"], dropna=False):
        start_s, end_s, job = own[["start_s", "end_s", "job"]].to_numpy(float).T[..., None]
        assert not ((job < job.T) & (start_s < end_s.T - 1e-12) & (end_s - 1e-12 > start_s.T)).any()
    for _, own in result.timeline.groupby("user"):
        start_s, end_s = own.groupby("job").agg({"start_s": "min", "end_s": "max"}).to_numpy().T
        running = (start_s <= start_s[:, None]) & (start_s[:, None] + 1e-12 < end_s)
        assert running.sum(axis=1).max() <= in_flight


@pytest.mark.parametrize("delay", DELAYS)
def test_a_frame_takes_its_round_trip_and_without_overlap_waits_for_all_before_it(delay):
    policy = sends_all(delay == "backhaul latency", cell_hz=0)
    one_period = DELAYS[delay] | {"period": "5 s", "workload__late_jobs": "finish"}
    one_period |= SHAPES["whole"] | {"small_cells__scheduling": "fifo"}
    overlapping, single = (
        simulate_quietly(stream(**one_period, workload__in_flight=count), policy).jobs
        for count in (3, 1)
    )
    trip_s = ROUND_TRIP_S[delay]
    assert overlapping["completion_s"].tolist() == pytest.approx([trip_s] * 10)
    assert overlapping["predicted_completion_s"].tolist() == pytest.approx([trip_s] * 10)
    assert single["completion_s"].to_numpy() == pytest.approx(
        trip_s + (trip_s - 0.1) * np.arange(10)
    )


def test_a_server_that_is_slower_than_the_stream_serves_its_frames_in_turn():
    """120 ms for each: frame k is back at 10 + 120 (k + 1) ms, whatever is in flight."""
    slow = stream(period="5 s", workload__late_jobs="finish", workload__in_flight=16)
    result = simulate_quietly(slow, sends_all(cell_hz=1e6 / 0.12))
    for column in ("completion_s", "predicted_completion_s"):
        assert result.jobs[column].to_numpy() == pytest.approx(0.13 + 0.02 * np.arange(10))
    assert result.jobs["miss_cause"].tolist() == [""] * 9 + ["device_queue"]


# Every policy has every delay, and the other choices go round. A chain has no "upload and server":
# it keeps the uplink from its first upload to its last, which is longer than the interval.
CASES = [
    (policy, delay, shape, (row + column) % 2 == 1, SCHEDULING[(row + 2 * column) % 4])
    for row, policy in enumerate(("juaco", "po", "fo", "greedy", "heft"))
    for column, delay in enumerate(DELAYS)
    for shape in [list(SHAPES)[(row + column) % (2 if "server" in delay else 3)]]
]


@pytest.mark.parametrize(("policy", "delay", "shape", "is_paced", "scheduling"), CASES)
def test_a_round_trip_longer_than_the_interval_is_on_time_only_with_jobs_in_flight(
    policy, delay, shape, is_paced, scheduling
):
    settings = DELAYS[delay] | SHAPES[shape] | (ONLY_THE_CELL if policy != "fo" else {})
    if shape == "chain":  # each of whose two tasks has the latency
        settings |= {delay.replace(" ", "__"): "75 ms"}
    if (policy, delay) == ("fo", "backhaul latency"):  # which its macro does not have
        settings = DELAYS["downlink latency"].copy()
    settings |= {"policy__name": policy, "policy__pacing": is_paced}
    settings |= {"small_cells__scheduling": scheduling}
    result = simulate_quietly(stream(**settings))
    assert result.summary["on_time_share"] == 1
    assert result.jobs["predicted_completion_s"].max() <= 0.3 * (1 + 1e-9)
    assert_jobs_take_turns(result, 3)
    assert simulate_quietly(stream(**settings, workload__in_flight=1)).summary["on_time_share"] < 1


def test_no_more_run_than_in_flight_allows():
    """Two at a time, of 170 ms each and 50 ms apart: a pair leaves every 170 ms."""
    settings = {"period": "5 s", "duration": "0.3 s", "workload__interval": "20 fps"}
    settings |= {"workload__in_flight": 2, "workload__late_jobs": "finish"}
    result = simulate_quietly(stream(**DELAYS["backhaul latency"] | settings), sends_all(1, 0))
    assert result.jobs["queue_s"].to_numpy() == pytest.approx(np.repeat([0, 1, 2], 2) * 0.07001)
    assert_jobs_take_turns(result, 2)


@pytest.mark.parametrize("scheduling", SCHEDULING)
def test_no_frame_of_a_backlog_at_a_shared_server_ends_later_than_predicted(scheduling):
    """Two users ask for 133% of the cell, so their pieces pile up in front of it."""
    settings = {"users__count": 2, "small_cells__cpu": "15 MHz", "workload__phase": "random"}
    settings |= {"policy__service": "sure", "workload__late_jobs": "finish", "period": "5 s"}
    settings |= {"small_cells__scheduling": scheduling, "workload__in_flight": 16}
    jobs = simulate_quietly(stream(**settings, **SHAPES["whole"], **ONLY_THE_CELL)).jobs
    once = jobs[(jobs["plans"] == 1) & (jobs["feasible"] | (scheduling == "processor_sharing"))]
    assert len(once) > 1
    assert (once["completion_s"] <= once["predicted_completion_s"] * (1 + 1e-9)).all()


@pytest.mark.parametrize("in_flight", [1, 2, 4])
def test_a_thrifty_upload_makes_way_for_a_burst_of_urgent_jobs(in_flight, tmp_path):
    """At full power a job takes 20 ms. Left alone, each would send until its deadline."""
    rows = [(0.01 * (k + 1), 1 if k < 4 else 0.15) for k in range(6)]
    lines = "".join(f"0,{release_s},{deadline_s},10000,100\n" for release_s, deadline_s in rows)
    (tmp_path / "jobs.csv").write_text(f"user,release,deadline,size (bit),cycles_per_bit\n{lines}")
    settings = {"workload__file": str(tmp_path / "jobs.csv"), "workload__in_flight": in_flight}
    result = simulate_quietly(stream(**settings, policy__name="juaco", period="5 s"))
    assert result.jobs["outcome"].tolist() == ["on_time"] * 6


@pytest.mark.parametrize("shape", SHAPES)
def test_pacing_saves_every_frame_when_the_link_dies(shape, tmp_path):
    """The device alone needs 80 ms for each, and would rather send them."""
    (tmp_path / "link.csv").write_text("time (s),rate (bps)\n0,1e6\n0.31,0\n9,0\n10,0\n")
    settings = {"channel__trace": {"file": str(tmp_path / "link.csv"), "start": "0 s"}}
    settings |= {"users__cpu": "12.5 MHz", "users__capacitance": 1e-20, "users__cpu_limit": "each"}
    settings |= DELAYS["downlink latency"] | SHAPES[shape] | {"policy__name": "juaco"}
    settings |= {"downlink__latency": "60 ms"}
    plain, paced = (
        simulate_quietly(stream(**settings, policy__pacing=is_paced)).jobs
        for is_paced in (False, True)
    )
    assert (plain["outcome"] != "on_time").any()
    assert paced["guaranteed"].any()
    assert (paced["outcome"] == "on_time").all()


def test_a_dropped_frame_frees_the_server_for_the_next():
    """Each needs 150 ms at the cell and is due in 175 ms, which only the first can do."""
    slow = stream(period="5 s", duration="0.3 s", workload__deadline="175 ms")
    result = simulate_quietly(slow, sends_all(cell_hz=1e6 / 0.15))
    assert result.jobs["outcome"].tolist() == ["on_time", "dropped", "dropped"]
    at_cell = result.timeline.query("stage == 'small_cell'")[["start_s", "end_s"]].to_numpy()
    assert at_cell.ravel() == pytest.approx([0.01, 0.16, 0.16, 0.275, 0.275, 0.375])


def test_an_empty_battery_drops_every_frame_in_flight():
    """An upload takes 30 µJ, so 75 µJ last until the middle of the third, at 205 ms."""
    flat = stream(**DELAYS["backhaul latency"], period="5 s", users__battery="75e-6 J")
    result = simulate_quietly(flat, sends_all(1, 0))
    assert result.devices["empty_s"].item() == pytest.approx(0.205)
    assert result.jobs["miss_cause"].tolist() == [""] + ["battery"] * 9


@pytest.mark.parametrize("is_paced", [False, True])
def test_frames_that_an_outage_destroys_are_sent_again_after_the_handover(is_paced):
    """At 215 ms frame 1 is in the cell's CPU, and frame 2 in front of it."""
    outage = [{"cell": 1, "start": "215 ms", "duration": "5 s"}]
    settings = {"channel__log_distance__macro": {"loss": "101 dB", "exponent": 0}}
    settings |= {"outages__scheduled": outage, "handover__interruption": "20 ms"}
    settings |= {"small_cells__cpu": "9 MHz", "policy__pacing": is_paced, "period": "5 s"}
    result = simulate_quietly(stream(**settings, **SHAPES["whole"]))
    assert result.tasks["lost_bits"].tolist() == pytest.approx([0, 1e4, 1e4] + [0] * 7)
    assert result.timeline.query("stage == 'radio' and station == 0")["end_s"].min() > 0.235
    assert (result.summary["on_time_share"], result.summary["handovers"]) == (1, 1)
    assert_work_balances(result.tasks)
    assert_jobs_take_turns(result, 3)


def test_a_snapshot_with_earlier_jobs_and_edf_is_the_same_from_its_file(tmp_path):
    """At 130 ms frame 0 has 30 of its 80 ms at the cell to go, and frame 1 is the one to plan."""
    settings = {"period": "130 ms", "small_cells__scheduling": "edf", **SHAPES["whole"]}
    run = hd.Simulation(stream(**DELAYS["upload and server"] | settings | ONLY_THE_CELL))
    run.step()
    (tmp_path / "snapshot.json").write_text(json.dumps(snapshot_json(run.snapshot)))
    loaded = hd.load_snapshot(tmp_path / "snapshot.json")
    assert loaded.graphs.free_s[0] == pytest.approx([0, 0, 0.03, 0])
    assert loaded.contention.scheduling == "edf"
    first, second = (hd.evaluate(one, hd.solve(one, "po")) for one in (run.snapshot, loaded))
    assert (first.completion_s, first.energy_j) == (second.completion_s, second.energy_j)


@pytest.mark.parametrize("device", [{"users.cpu": "100 kHz"}, {"users.capacitance": 1e-32}])
def test_a_device_that_can_compute_no_frame_has_no_say_in_their_slack(device):
    changes = {"users.count": 3, "duration": "0.1 s"}
    usual, other = (hd.simulate(hd.load_scenario("xr", changes | c)).jobs for c in ({}, device))
    assert (other["outcome"] == "on_time").all()
    # The searches for the power stop at 1e-6 of the energy, nearly all of which is the server's.
    assert other["completion_s"].mean() == pytest.approx(usual["completion_s"].mean(), rel=0.01)


def test_earlier_jobs_are_planned_again_when_another_user_takes_half_of_their_band():
    """Alone, an upload takes 160 ms. At 0.33 s, that of the job of 0.2 s has 150 ms to go."""

    def policy(snapshot):
        stations = [0, int(snapshot.time_s < 0.33)]
        return fixed_plan(stations, 3e-3, local_hz=10, small_cell_hz=1e7)(snapshot)

    plans = simulate_quietly(stream(users__count=2, macro__bandwidth="31.25 kHz"), policy).plans
    assert plans.query("job == 4")["time_s"].tolist() == pytest.approx([0.2, 0.33])
    assert plans.query("job == 4")["band_share"].tolist() == pytest.approx([1, 0.5])


def test_a_wait_that_the_plan_foresaw_is_no_loss():
    """CPU and uplink each take 160 ms, so job 1 waits 60 ms for both."""
    slow = {"users__cpu": "3.125 MHz", "macro__bandwidth": "15.625 kHz", "period": "5 s"}
    policy = fixed_plan(0, 3e-3, offloaded=0.5, local_hz=3.125e6)
    result = simulate_quietly(stream(**slow), policy)
    assert result.plans.query("job == 1")["held_s"].tolist() == pytest.approx([0.06])
    story = " ".join(result.explain(1).split())
    assert "It waited 60.0 ms for earlier jobs, as its plan foresaw. It lost no time." in story


def test_waits_at_two_stages_at_once_count_once():
    ticket = Ticket(0, due_s=9.0)
    for since_s, until_s in ((1, 2), (1, 3), (5, 6)):
        ticket.unblock(since_s, until_s)
    assert ticket.blocked_s == 3
