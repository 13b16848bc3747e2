import pytest
from helpers.sweeps import saved_runs, tables, tiny

import hetnet_des as hd

STUDY = tiny({"policy.name": ["local", "fo"]})


@pytest.fixture(scope="module")
def result():
    return hd.sweep(STUDY, jobs=1)


def test_a_saved_sweep_is_one_that_ran_in_that_folder(result, tmp_path, monkeypatch):
    monkeypatch.setattr("hetnet_des.report.write_report", lambda folder: None)
    folder = result.save(tmp_path / "saved")
    saved = tables(folder)
    assert len(saved_runs(folder)) == 4
    with pytest.raises(hd.InputError, match="never overwritten"):
        result.save(folder)
    monkeypatch.setattr("hetnet_des.run.simulate", lambda _: 1 / 0)
    assert hd.sweep(STUDY, out=folder, jobs=1).failures.empty
    assert tables(folder) == saved
    assert len(saved) == 3


def test_a_figure_holds_the_means_of_the_summary(result):
    lines = result.plot("energy_per_job_j").axes[0].lines
    means = [line.get_ydata()[0] for line in lines if line.get_label().startswith(" ")]
    assert means == result.summary["energy_per_job_j"].tolist()
    with pytest.raises(hd.InputError, match="energy_per_job_j_difference"):
        result.plot("energy")


def test_a_notebook_shows_the_points_and_the_differences(result):
    assert repr(result) == "<SweepResult of study: 2 points of 2 replications>"
    assert result._repr_html_().count("<table>") == 2
