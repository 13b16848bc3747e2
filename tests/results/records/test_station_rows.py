"""The pencil case has two tasks for each user, and a period of 10 s."""

import numpy as np
import pandas as pd
import pytest
from helpers import pencil
from helpers.build import fixed_plan, scenario, simulate_quietly

import hetnet_des as hd
from hetnet_des.results.folders.run_folder import write_result
from hetnet_des.results.records import recorder

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

NAN = np.nan
LIMITED = {"macro__cpu": "4 GHz", "backhaul__sharing": "shared"}
AT_THE_CELL = fixed_plan(1, 3e-3, 3 / 4, 1 / 3, local_hz=5e7, small_cell_hz=5e8)


def run(policy=pencil.policy, **changes):
    return simulate_quietly(pencil.pencil_scenario(**changes), policy)


def assert_columns(result, **expected):
    for name, values in expected.items():  # sums of a few exact terms
        assert result.stations[name].tolist() == pytest.approx(values, rel=1e-9, nan_ok=True), name


@pytest.mark.parametrize("ideal", [False, True])
def test_the_pencil_case_station_by_station(ideal):
    assert_columns(
        run(ideal=ideal),
        observed_s=[10, 10],
        cpu_cycles=[8e8, 4e8],
        cpu_j=[0.8, 0.8],
        cpu_utilization=[NAN, 4e8 / 20e9 / 10],
        link_bits=[0, 2e6],
        link_j=[0, 0.004],
        link_utilization=[NAN, NAN],
        band_bits=[6e6, 6e6],
        band_j=[0.01125, 0.009],
        band_utilization=[0.075, 0.3],
    )


def test_tasks_and_spans_name_their_station_also_when_read_back(tmp_path):
    result = run()
    write_result(tmp_path, result)
    for tables in (result, hd.load_result(tmp_path)):
        assert tables.tasks["station"].tolist() == [1, 1, 0, 0]
        spans = tables.timeline.query("user == 0").set_index("stage")["station"].to_dict()
        assert pd.isna(spans.pop("device_cpu"))
        assert spans == {"radio": 1, "small_cell": 1, "backhaul": 1, "macro": 0}
        assert tables.timeline["station"].dtype == tables.stations["link_to"].dtype == "Int64"
    assert run(lambda s: hd.solve(s, "local")).tasks["station"].isna().all()


def test_relayed_bits_occupy_every_link_and_latency_none():
    links = [{"between": [1, 2]}, {"between": [2, 0], "rate": "10 Mbps"}]
    result = run(small_cells__count=2, backhaul__links=links, backhaul__latency="0.3 s", **LIMITED)
    assert result.stations["link_to"].tolist()[1:] == [2, 0]
    assert_columns(
        result,
        link_bits=[0, 2e6, 2e6],
        link_j=[0, 0.004, 0.002],
        link_utilization=[NAN, 0.04, 0.02],
        cpu_utilization=[8e8 / 4e9 / 10, 0.002, 0],
    )


def test_the_second_of_two_equal_users_waits_for_the_first():
    fifo = {"small_cells__scheduling": "fifo", "small_cells__cpu": "500 MHz"}
    result = run(AT_THE_CELL, workload__tasks=1, **fifo)
    # Each has half the band for 3 s, and then the CPU for 0.4 s.
    assert_columns(
        result, cpu_queue_s=[0, 0.4], cpu_utilization=[NAN, 0.08], band_utilization=[0, 0.3]
    )


@pytest.mark.parametrize("sharing", ["associated", "active"])
def test_a_band_is_occupied_for_its_bits_over_its_efficiency_however_it_is_shared(sharing):
    sizes = {"uniform": ["1 Mbit", "4 Mbit"]}
    result = run(AT_THE_CELL, workload__size=sizes, channel__band_sharing=sharing)
    assert_columns(result, band_utilization=[0, result.tasks["offloaded_bits"].sum() / 2e6 / 10])


def test_the_pauses_of_a_paced_upload_do_not_occupy_the_band():
    result = simulate_quietly(scenario(periods=2, users__count=1, policy__pacing=True), None)
    uploads, stations = result.timeline.query("stage == 'radio'"), result.stations
    on_air_s = result.tasks["radio_s"].sum()
    assert on_air_s < 0.99 * (uploads["end_s"] - uploads["start_s"]).sum()
    assert (stations["band_utilization"] * stations["observed_s"]).sum() == pytest.approx(on_air_s)


def test_the_drain_counts_and_so_does_an_episode_that_outlasts_its_period():
    assert_columns(run(period="2 s", workload__tasks=1), band_utilization=[0.375 / 2.2, 1.5 / 2.2])
    assert_columns(run(period="3 s", periods=3, warm_up="3 s", ideal=True), observed_s=[8.8, 8.8])


def test_a_warm_up_job_has_no_energy_here_but_takes_capacity_once_the_warm_up_is_over():
    # From 1.6 s the first job has 0.3 s of its 0.4 s at the cell left, and all its second task.
    assert_columns(
        run(periods=2, warm_up="1.6 s"),
        cpu_j=[0.8, 0.8],
        cpu_utilization=[NAN, (1.5e8 + 2e8 + 4e8) / 20e9 / 18.4],
        band_utilization=[(0.375 + 0.75) / 18.4, (1.5 + 3) / 18.4],
    )


def test_work_that_an_outage_destroys_stays_with_the_cell_that_did_it():
    def policy(snapshot):
        return hd.solve(snapshot, "local") if snapshot.down.any() else pencil.policy(snapshot)

    result = run(policy, outages__scheduled=[{"cell": 1, "start": "1.6 s", "duration": "20 s"}])
    assert_columns(result, cpu_cycles=[3e8, 5e7], band_bits=[3e6, 3e6])


def test_batches_add_up_to_the_whole(monkeypatch):
    whole = run(periods=3, **LIMITED).stations
    monkeypatch.setattr(recorder, "_BATCH", 1)
    pd.testing.assert_frame_equal(run(periods=3, **LIMITED).stations, whole)
