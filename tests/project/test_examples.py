import re
import runpy
from pathlib import Path

import nbformat
import numpy as np
import pytest
from helpers.build import scenario
from helpers.sweeps import ENVIRONMENT
from nbclient import NotebookClient

import hetnet_des as hd

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def printed_numbers(capsys):
    """For each line that an example prints, its decimal numbers."""

    def run(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [[float(number) for number in re.findall(r"-?\d+\.\d+", line)] for line in lines]

    return run


def test_the_own_policy_and_juaco_lie_above_the_bound(printed_numbers):
    (ours,), (juaco,), (bound,) = printed_numbers("own_policy.py")
    assert bound <= min(ours, juaco)


def test_the_agent_measurably_beats_random_association(printed_numbers):
    low, high = printed_numbers("learning_agent.py")[-1]
    assert 0 < low < high


def test_the_mobility_study_shows_stale_plans_overrunning(printed_numbers):
    _, _, (quick_replanning,), _, (slow_replanning,) = printed_numbers("mobility_study.py")
    assert quick_replanning < slow_replanning


def test_looking_ahead_foresees_the_gains_of_the_next_boundary(capsys):
    example = runpy.run_path(str(EXAMPLES / "look_ahead.py"))
    simulation = hd.Simulation(scenario("vehicular", users__count=10, channel__shadowing="0 dB"))
    before = simulation.snapshot
    simulation.step()
    foreseen, unchanged = (
        np.median(np.abs(np.log(gain / simulation.snapshot.gain)))
        for gain in (example["gain_after"](before, np.ones(10)), before.gain)
    )
    # The example's one exponent, 3.7, is within 2% of the macro's and of the small cells'.
    assert foreseen < 0.02 * unchanged
    example["SETTINGS"].update({"periods": 1, "users.count": 4})
    example["main"](seeds=[1, 2])
    assert "mean_overrun_s" in capsys.readouterr().out


def test_the_notebook_runs_and_shows_progress_tables_and_figures(tmp_path):
    notebook = nbformat.read(EXAMPLES / "comparison.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=ENVIRONMENT | {"IPYTHONDIR": str(tmp_path)})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert "4/4 periods" in printed
    assert "24/24 runs" in printed
    shown = [kind for output in outputs for kind in output.get("data", ())]
    assert (shown.count("text/html"), shown.count("image/png")) == (3, 2)
    assert (tmp_path / "energy.pdf").read_bytes().startswith(b"%PDF")
