import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.build import fixed_plan, flat_channel, scenario

import hetnet_des as hd
from hetnet_des.results.records.tables import Tables
from hetnet_des.results.statistics import agreement
from hetnet_des.studies.validation.steps import steps
from hetnet_des.studies.validation.validating import validate
from hetnet_des.studies.validation.verdict import by_user, judge

SMALL = ["--set", "users.count=10", "--set", "periods=6"]


def verdict(on_time, target):
    """For outcomes given as (periods, users)."""
    period, user = np.indices(on_time.shape).reshape(2, -1)
    jobs = pd.DataFrame({"period": period, "user": user, "job": range(on_time.size)}).assign(
        outcome=np.where(on_time.ravel(), "on_time", "late"),
        completion_s=2.0 - on_time.ravel(),
        deadline_s=1.0,
        energy_j=1.0,
        warm_up=False,
    )
    empty = dict.fromkeys(("tasks", "periods", "timeline", "stations", "outages", "devices"))
    tables = Tables(jobs=jobs, users=jobs.assign(best_snr_db=0.0, name=""), **empty)
    return judge(tables, by_user(tables, target), target)


def test_only_the_effects_that_a_scenario_has_are_steps():
    names = [step.name for step in steps(scenario("hotspot", outages__mean_uptime="1 h"))]
    assert names[2:] == [
        "fading",
        "real interference",
        "motion",
        "handover",
        "queues",
        "outages",
    ]
    calm = scenario(channel={"fading": "none", "transmitters": "always"})
    assert [step.name for step in steps(calm)] == ["ideal", "re-planning"]


def test_the_steps_lead_from_the_model_to_the_scenario_as_run(command):
    ended = command("validate", "pedestrian", *SMALL, "--out", "v")
    table = pd.read_csv("v/steps.csv")
    summary = hd.simulate(hd.load_scenario("v/scenario.yaml")).summary
    assert ended.status == 0
    assert table["jobs"].nunique() == 1
    assert table["on_time_share"].tolist()[0] == 1
    assert table.iloc[-1]["energy_per_job_j"] == pytest.approx(
        summary["energy_per_job_j"], rel=1e-15
    )
    assert "Model check passed" in ended.out
    assert "worst served" in ended.out
    Path("v/report.html").unlink()
    assert command("report", "v").status == 0
    assert "No target is set" in Path("v/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "status", "word"),
    [
        (["policy.on_time_target=0.6"], 0, "met"),
        (["policy.on_time_target=0.999"], 0, "too_few_samples"),
        (["policy.on_time_target=0.9", "workload.deadline=10 ms"], 1, "missed"),
    ],
)
def test_the_verdict_decides_the_exit_status(command, settings, status, word):
    ended = command("validate", "paper", *SMALL, *(f"--set={s}" for s in settings), "--out", "v")
    assert ended.status == status
    assert json.loads(Path("v/validation.json").read_text())["verdict"] == word


def test_disagreement_with_the_model_exits_1(command, monkeypatch):
    monkeypatch.setattr(agreement, "TOLERANCE", -1.0)
    ended = command("validate", "paper", "--set", "users.count=2", "--set", "periods=1")
    assert ended.status == 1
    assert "Model check FAILED" in ended.out


def test_the_jobs_that_are_said_to_be_needed_are_enough_and_not_far_more():
    needed = verdict(np.ones((4, 10), bool), 0.999)["jobs_needed"]
    assert verdict(np.ones((needed // 10, 10), bool), 0.999)["verdict"] == "met"
    assert verdict(np.ones((int(0.09 * needed), 10), bool), 0.999)["verdict"] == "too_few_samples"


def test_one_user_far_below_the_target_misses_it_although_the_average_is_above():
    on_time = np.ones((50, 200), bool)
    on_time[::2, 7] = False
    assert on_time.mean() > 0.99
    assert verdict(on_time, 0.99)["verdict"] == "missed"


def test_reported_intervals_cover_the_true_share_about_95_percent_of_the_time():
    """One block decides each upload, so the truth is known. A block spans two periods' jobs."""
    truth, runs = np.exp(-0.5), 150  # 1 Mbit/s on 1 MHz needs an SNR of 1, and the mean is 2
    settings = {
        "periods": 20,
        "period": "1 s",
        "users__count": 3,
        "macro": {"bandwidth": "3 MHz", "cpu_per_user": "1e15 Hz"},
        "workload": {"tasks": 1, "size": "1 kbit", "deadline": "1 ms", "interval": "1 s"},
        "workload__late_jobs": "drop",
        "channel__coherence_time": "2 s",
    }
    base = scenario(**settings, **flat_channel(110))
    intervals = [
        hd.simulate(base.model_copy(update={"seed": seed}), policy=fixed_plan(0, 2e-3)).summary[
            "on_time_ci95"
        ]
        for seed in range(runs)
    ]
    covered = np.mean([low <= truth <= high for low, high in intervals])
    assert covered >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
    # Thirty independent blocks give 0.175; Student's t and Clopper-Pearson add about a fifth.
    assert np.mean(np.diff(intervals)) / 2 < 0.175 * 1.3


def test_every_step_runs_the_same_jobs_whatever_the_groups_intervals():
    groups = {
        "often": {"workload": {"interval": "8 s", "deadline": "2 s"}},
        "rarely": {"workload": {"interval": "100 s"}},
    }
    table = validate(scenario(periods=4, users__count=4, groups=groups)).steps
    assert table["jobs"].tolist() == [2 * 5 + 2 * 1] * len(table)


def test_python_gets_the_steps_and_the_verdict_of_the_command(command):
    settings = {"periods": 2, "users.count": 5, "policy.name": "local"}
    ended = command("validate", "paper", *(f"--set={k}={v}" for k, v in settings.items()))
    found = hd.validate(hd.load_scenario("paper", settings))
    assert (found.verdict, found.passes, ended.status) == ("no_target", True, 0)
    saved = found.save("saved")
    for name in ("steps.csv", "users.csv", "validation.json", "report.html"):
        assert (saved / name).read_bytes() == Path("runs/paper-validation-1", name).read_bytes()
    assert "+ fading" in found._repr_html_()
    assert found.plot("effects").axes
    with pytest.raises(TypeError, match="load_scenario"):
        hd.validate("paper")
