from pathlib import Path

import pandas as pd
import pytest
from helpers.build import scenario
from helpers.sweeps import tables

import hetnet_des as hd
from hetnet_des.report.figures.style import figure_bytes, house_style
from hetnet_des.report.pages.run import scenario_section
from hetnet_des.results.folders.run_folder import write_result

SMALL = {"periods": 2, "users.count": 3, "policy.name": "po"}


@pytest.fixture(scope="module")
def result():
    return hd.simulate(hd.load_scenario("paper", SMALL))


def test_save_and_plot_give_what_the_command_writes_and_both_readers_open_it(result, command):
    folder = result.save("new/saved")
    assignments = [f"--set={key}={value}" for key, value in SMALL.items()]
    assert command("run", "paper", *assignments, "--no-report", "--out", "run").status == 0
    assert tables(folder) == tables("run") != {}
    names = {path.name for path in Path("run").iterdir()}
    assert {path.name for path in folder.iterdir()} == names | {"plots", "report.html"}

    loaded = hd.load_result(folder)
    assert (loaded.summary, loaded.scenario) == (result.summary, result.scenario)
    pd.testing.assert_series_equal(loaded.jobs["energy_j"], result.jobs["energy_j"])
    with house_style():
        drawn = figure_bytes(loaded.plot("network_map"), "png")
    assert drawn == (folder / "plots/network_map.png").read_bytes()
    with pytest.raises(hd.InputError, match="no figure 'timelime'") as refusal:
        result.plot("timelime")
    offered = str(refusal.value).split("one of: ")[1].rstrip(".").split(", ")
    assert sorted(offered) == sorted(path.stem for path in folder.glob("plots/*"))


@pytest.mark.parametrize("name", ["used", "used/notes.txt", "used/notes.txt/below"])
def test_a_place_in_use_is_refused_and_left_alone(result, tmp_path, name):
    notes = tmp_path / "used/notes.txt"
    notes.parent.mkdir()
    notes.write_text("mine")
    with pytest.raises(hd.InputError, match=r"never overwritten|cannot be written") as refusal:
        result.save(tmp_path / name)
    assert "--out" not in str(refusal.value)
    assert ([*tmp_path.rglob("*")], notes.read_text()) == ([notes.parent, notes], "mine")


def test_what_a_session_prints_is_one_line(result):
    snapshot = hd.Simulation(result.scenario).snapshot
    for thing in (result, result.scenario, snapshot, hd.solve(snapshot, "po")):
        assert str(thing) == repr(thing)
        assert repr(thing).startswith(f"<{type(thing).__name__}")
        assert len(repr(thing)) < 100
    assert "6 jobs" in repr(result)


def test_a_notebook_shows_the_summary_with_its_text_escaped():
    result = hd.simulate(scenario(periods=1, users__count=1), policy=lambda s: hd.solve(s, "local"))
    html = result._repr_html_()
    assert "&lt;lambda&gt;" in html
    assert "<td>On time</td><td>100%</td>" in html


def test_a_run_without_jobs_can_be_shown():
    rare = {"arrivals": "poisson", "interval": "1e6 s"}
    with pytest.warns(UserWarning, match="job"):
        result = hd.simulate(scenario(periods=1, users__count=1, workload=rare))
    assert repr(result).endswith("0 jobs>")
    assert "nothing to judge" in result._repr_html_()
    with pytest.raises(hd.InputError, match="network_map"):
        result.plot("timeline")


def test_the_page_of_a_function_does_not_promise_that_the_file_repeats_it(result, tmp_path):
    for policy, promises in (("po", True), ("mine", False)):
        folder = tmp_path / policy
        folder.mkdir()
        write_result(folder, result)
        assert ("repeats the run" in scenario_section(folder, policy)[0].text) == promises


@pytest.mark.parametrize("progress", [False, True])
def test_progress_is_shown_only_on_request(result, capsys, progress):
    hd.simulate(result.scenario, progress=progress)
    printed = capsys.readouterr()
    assert ("2/2 periods" in printed.err, printed.out) == (progress, "")
