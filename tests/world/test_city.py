"""Runs on data files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers.build import fixed_plan, flat_channel, outside_folder, scenario
from helpers.files import zipped

import hetnet_des as hd
from hetnet_des.studies.sweep.input_files import packed
from hetnet_des.world.world import World

TRACE = """id,time (s),x (m),y (m)
stays,0,100,100
stays,40,500,100
visits,12,0,400
visits,21,90,400
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trace.csv").write_text(TRACE)
    Path("cells.csv").write_text("name,x (m),y (m),cpu (GHz)\n=a,0,0,3\nb,600,400,\nc,300,0,1\n")


def traced(**changes):
    files = {"mobility": {"model": "trace", "file": "trace.csv"}, "small_cells__file": "cells.csv"}
    return scenario(**{"periods": 4} | files | changes)


def test_files_give_the_positions_the_counts_and_each_cells_cpu():
    world = World(traced())
    assert world.stations.tolist() == [[300, 200], [0, 0], [600, 400], [300, 0]]
    assert world.server_hz.tolist() == [5e9, 3e9, 20e9, 1e9]
    assert world.positions(15.0) == pytest.approx(np.array([[250, 100], [30, 400]]))


def test_a_count_written_with_or_after_the_file_takes_its_first_rows():
    with pytest.warns(UserWarning, match="using the first 2 of the 3"):
        assert World(traced(small_cells__count=2)).station_count == 3
    with pytest.raises(hd.InputError, match="gives only 3"):
        World(traced(small_cells__count=4))


def test_a_user_has_jobs_only_while_present_and_loses_them_on_leaving():
    result = hd.simulate(traced(workload__deadline="4 s", policy__name="local"))
    assert result.users.groupby("period")["name"].agg(list).tolist() == [
        ["stays"],
        ["stays"],
        ["stays", "visits"],
        ["stays"],
    ]
    (visit,) = result.jobs[result.jobs["user"] == 1].to_dict("records")
    assert (visit["release_s"], visit["outcome"], visit["user_left"]) == (20, "dropped", True)
    assert result.timeline.query("user == 1")["end_s"].max() == pytest.approx(21)
    assert result.summary["jobs_dropped_on_leaving"] == 1
    assert result.summary["on_time_share"] == 4 / 5


def test_a_user_shares_the_band_from_when_it_enters_until_it_leaves():
    slow = {"tasks": 1, "size": "250 Mbit", "interval": "40 s", "deadline": "40 s"}
    settings = traced(
        period="40 s", periods=1, workload=slow, channel__fading="none", **flat_channel(110)
    )
    task = hd.simulate(settings, policy=fixed_plan(0, 1e-3)).tasks.iloc[0]
    assert task["radio_s"] == pytest.approx(25 + 9 / 2)  # 10 Mbit/s, and half of that for 9 s


def test_a_trace_that_ends_early_is_pointed_out_and_drops_nothing_at_its_end():
    with pytest.warns(UserWarning, match="the trace ends after 40 s"):
        jobs = hd.simulate(traced(periods=9, workload__interval="39 s")).jobs
    assert jobs["release_s"].tolist() == [0, 39]
    assert jobs["completion_s"].notna().all()


@pytest.mark.parametrize("ideal", [False, True])
def test_a_workload_table_is_run_as_written(ideal):
    Path("jobs.csv").write_text(
        "user,release (s),deadline (s),size (KB),cycles\n"
        "1,0.5,5,200,1.2e8\n1,0.5,5,350,2e8\n0,2,8,400,2.5e8\n0,3,9,100,1e7\n0,99,1,1,1e6\n"
    )
    with pytest.warns(UserWarning, match="left out 1 job"):
        result = hd.simulate(
            scenario(periods=1, users__count=2, workload__file="jobs.csv", ideal=ideal)
        )
    jobs = result.jobs.sort_values("release_s")
    assert jobs[["user", "release_s", "deadline_s"]].to_numpy().tolist() == [
        [1, 0.5, 5],
        [0, 2, 8],
        [0, 3, 9],
    ]
    cycles = result.tasks["bits"] * result.tasks["cycles_per_bit"]
    assert sorted(cycles) == pytest.approx([1e7, 1.2e8, 2e8, 2.5e8])


@pytest.mark.parametrize("users", [{"count": 3}, {"file": "users.csv"}])
def test_users_without_ids_get_the_names_that_the_workload_has_for_them(users):
    Path("users.csv").write_text("x (m),y (m)\n0,0\n100,300\n400,50\n")
    Path("jobs.csv").write_text("user,release,deadline,bits,cycles\n007,2,5,1e5,1e7\n7,1,5,2e5,1e7")
    result = hd.simulate(
        scenario(periods=1, users=users, workload__file="jobs.csv", policy__name="local")
    )
    assert result.users["name"].tolist()[:2] == ["7", "007"]
    assert result.jobs.sort_values("release_s")["user"].tolist() == [0, 1]


def test_a_file_in_an_archive_goes_to_a_cluster_with_that_archive():
    zipped(Path("data.zip"), {"a/cells.csv": Path("cells.csv").read_text(), "trace.csv": TRACE})
    copy = packed(Path("data.zip/a/cells.csv").absolute()).unpacked(Path("worker").absolute())
    Path("data.zip").unlink()
    assert World(traced(small_cells__file=copy)).server_hz.tolist() == [5e9, 3e9, 20e9, 1e9]


def test_paths_are_relative_to_the_file_that_names_them_and_names_stay_text(command):
    Path("far").mkdir()
    shutil.move("cells.csv", "far")
    Path("far/s.yaml").write_text("extends: paper\nperiods: 1\nsmall_cells: {file: cells.csv}")
    assert command("run", "far/s.yaml", "--no-report", "--out", "a").status == 0
    assert "'=a" in Path("a/stations.csv").read_text()
    assert hd.load_result("a").stations["name"].tolist() == ["", "=a", "b", "c"]


def test_a_period_with_nobody_present_is_a_result(command):
    Path("trace.csv").write_text(TRACE.replace("stays,40", "stays,8"))
    Path("s.yaml").write_text("periods: 3\nmobility: {model: trace, file: trace.csv}")
    assert command("run", "s.yaml", "--save-plans", "--bound", "--out", "a").status == 0
    assert json.loads(Path("a/plans/0001.plan.json").read_text())["users"] == []
    assert hd.load_snapshot("a/plans/0001.snapshot.json").user_count == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mobility__file": "trace.csv"}, "Add `model: trace`"),
        ({"mobility__model": "trace"}, "Add `file: PATH`"),
        ({"small_cells__file": "none.csv"}, "none.csv"),
        ({"small_cells__file": "cells.csv", "backhaul__links": [{"between": [4, 0]}]}, "no cell 4"),
        ({"macro__position": {"latitude": 1, "longitude": 1}}, "degrees need a file"),
    ],
)
def test_sources_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(hd.InputError, match=message):
        World(scenario(**changes))


def test_a_sweep_over_a_trace_notices_when_the_file_changes():
    study = {
        "set": {"periods": 4, "mobility": {"model": "trace", "file": "trace.csv"}},
        "vary": {"policy.name": ["local"]},
        "replications": 1,
    }
    before = hd.sweep(study, out="s", jobs=1).runs["jobs"].item()
    Path("trace.csv").write_text(TRACE.replace("visits,21", "visits,31"))
    assert (before, hd.sweep(study, out="s", jobs=1).runs["jobs"].item()) == (5, 6)


def test_the_eua_files_share_one_map_and_agree_with_the_model():
    data = outside_folder("HETNET_DES_DATA")
    melbourne = scenario(
        ideal=True,
        periods=1,
        policy__name="po",
        small_cells__file=data / "sites/eua-site-optus-melbCBD.csv",
        users__file=data / "users/eua-users-melbcbd-generated.csv",
    )
    result = hd.simulate(melbourne)
    assert (len(result.jobs), len(result.stations)) == (816, 126)
    # 0.023° of longitude at 37.8° south, where a degree is 88.0 km
    assert max(result.users["x_m"].max(), result.stations["x_m"].max()) == pytest.approx(
        2026, rel=2e-3
    )
    assert result.summary["agreement"]["holds"]


def test_comings_and_goings_fall_on_the_boundaries_despite_rounding():
    Path("trace.csv").write_text("id,time (s),x (m),y (m)\nb,0,0,0\nb,63,9,0\nc,63,0,9\nc,80,9,9\n")
    settings = traced(period="0.7 s", periods=91, workload__interval="63 s", policy__name="local")
    assert hd.simulate(settings).jobs["user"].tolist() == [0, 1]


def test_a_refused_plan_names_the_user_as_the_tables_do():
    Path("trace.csv").write_text(TRACE.replace("stays,40", "stays,8"))
    simulation = hd.Simulation(traced(periods=3))
    simulation.step(), simulation.step()
    with pytest.raises(hd.PlanError, match=r"period 2: user 1 breaks \(14e\)"):
        simulation.step(fixed_plan(0, 5.0)(simulation.snapshot))
