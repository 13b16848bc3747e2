"""Verdicts and reports on a measured uplink."""

import pytest
from helpers.build import simulate_quietly
from helpers.traces import rate_table, stalling_rates, traced

import hetnet_des as hd
from hetnet_des.results.statistics.findings import verdict_sentence
from hetnet_des.studies.validation.steps import steps

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_trace_is_a_step_and_the_last_is_the_run(tmp_path):
    settings = traced(rate_table(tmp_path / "a.csv", stalling_rates()), duration="30 s")
    found, run = hd.validate(settings, on_time=0.99), simulate_quietly(settings).summary
    assert found.steps["step"].tolist() == ["ideal", "re-planning", "trace"]
    assert found.steps["on_time_share"].tolist() == [1, 1, run["on_time_share"]]
    assert found.steps["energy_per_job_j"].iloc[-1] == run["energy_per_job_j"]
    assert found.verdict == "missed"
    assert run["expected_on_time_share"] is None


def test_untraced_users_keep_their_steps(tmp_path):
    trace = {"file": str(rate_table(tmp_path / "a.csv", [1e6, 2e6]))}
    groups = {"a": {"count": 1, "channel": {"trace": trace}}, "b": {"count": 1}}
    names = [step.name for step in steps(traced(None, groups=groups))]
    assert names[2:] == ["fading", "trace", "real interference"]


def test_jobs_in_step_with_the_file_prove_nothing_of_the_gap_between_them(tmp_path):
    file = rate_table(tmp_path / "a.csv", [4e6, 4e6, 0, 4e6], [0, 1, 2, 2.5, 4])
    short = {"workload__size": "100 kbit", "workload__deadline": "500 ms", "period": "200 s"}
    settings = traced(file, duration="200 s", workload__interval="4 s", **short)
    in_step = hd.validate(settings, on_time=0.8)
    assert (in_step.summary["on_time_share"], in_step.verdict) == (1, "too_few_samples")
    assert "a longer run adds nothing" in verdict_sentence(in_step.summary)
    elsewhere = simulate_quietly(traced(file, duration="82 s", workload__interval="4.1 s", **short))
    assert elsewhere.summary["on_time_share"] < 1


def test_jobs_that_meet_the_whole_file_can_prove_a_target(tmp_path):
    """As three samples, the three seconds of this file would prove no more than 29%."""
    file = rate_table(tmp_path / "a.csv", [4e6] * 3)
    assert hd.validate(traced(file), on_time=0.8).verdict == "met"


def test_a_shorter_period_cures_a_weak_devices_job_that_was_planned_in_a_gap(tmp_path):
    file = rate_table(tmp_path / "a.csv", [0, 0] + [4e6] * 20)
    job = {"workload__interval": "10 s", "workload__deadline": "8 s", "users__cpu": "20 MHz"}
    found = hd.validate(traced(file, "1 s", duration="10 s", **job), cures=True, jobs=1).summary
    assert found["uncured"]["on_time_share"] == 0
    assert found["cures"][0]["names"] == ["a shorter period"]
    assert found["cures"][0]["on_time_share"] == 1


@pytest.mark.parametrize(("kind", "name"), [("run", "007"), ("validate", "NA")])
def test_a_saved_report_draws_the_trace_under_its_name(tmp_path, monkeypatch, kind, name):
    pages = []
    monkeypatch.setattr("hetnet_des.report.write_page", lambda _, page: pages.append(page))
    settings = traced(rate_table(tmp_path / name, [4e6, 0, 2e6]), duration="3 s")
    (hd.simulate if kind == "run" else hd.validate)(settings).save(tmp_path / "out")
    (picture,) = pages[0].sections["Measured uplinks"]
    (axes,) = picture.figure.axes
    assert name in axes.get_title(loc="left") + axes.get_title()
    rate, missed = (patch.get_data() for patch in axes.patches)
    assert rate.values[[0, 15, -1]] == pytest.approx([4, 0, 2])
    assert missed.values[[0, 15]].tolist() == [0, 1]
