import json
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.build import fixed_plan, flat_channel, scenario, senders

import hetnet_des as hd
from hetnet_des.results.records.tables import Tables
from hetnet_des.results.statistics import agreement
from hetnet_des.results.statistics.findings import verdict_sentence
from hetnet_des.results.statistics.intervals import in_batches, independent_jobs
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.studies.validation.steps import steps, why_it_rose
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
        group="",
    )
    empty = dict.fromkeys(table.name for table in fields(Tables))
    tables = Tables(**empty | {"jobs": jobs, "users": jobs.assign(best_snr_db=0.0, name="")})
    summary = {"jobs": on_time.size, "outcomes": {"on_time": on_time.sum()}}
    summary["periods_with_jobs"] = len(on_time)
    summary["independent_jobs"] = independent_jobs(*in_batches(on_time.ravel(), period))
    return judge([summary], by_user(tables, {"": target}), {"": target})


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


def test_on_time_judges_and_changes_no_plan():
    small = scenario(users__count=3, periods=2, policy__name="po")
    plain, judged = validate(small), validate(small, on_time=0.99)
    pd.testing.assert_frame_equal(plain.steps, judged.steps)
    assert (plain.verdict, judged.verdict) == ("no_target", "missed")


@pytest.mark.parametrize(
    "bad", [{"on_time": 99}, {"on_time": 0}, {"on_time": np.nan}, {"replications": 0}, {"jobs": 0}]
)
def test_a_bad_option_is_refused_by_its_flag(bad):
    with pytest.raises(hd.InputError, match=f"--{next(iter(bad)).replace('_', '-')}: found"):
        validate(senders(), **bad)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_replications_pool_the_runs_that_a_sweep_makes(tmp_path):
    tight = senders(periods=3, channel__fading="rayleigh", workload__deadline="60 ms")
    found = validate(tight, replications=4, jobs=1)
    (path := tmp_path / "s.yaml").write_text(scenario_yaml(found.scenario))
    runs = hd.sweep({"scenario": str(path), "replications": 4}, jobs=1).runs
    assert runs["on_time_share"].nunique() > 1
    assert found.summary["jobs"] == runs["jobs"].sum()
    assert found.summary["on_time_share"] == pytest.approx(runs["on_time_share"].mean())
    assert "over 4 layouts" in verdict_sentence(found.summary)


@pytest.mark.parametrize(
    ("length", "replications"),
    [
        ({"periods": 2, "users__count": 8, "macro__bandwidth": "1 MHz"}, 1),
        ({"duration": "2.1 s"}, 1),
        ({"periods": 5}, 2),
    ],
)
def test_the_run_that_a_verdict_advises_settles_it(length, replications):
    found = validate(senders(**length), on_time=0.8, replications=replications, jobs=1)
    assert found.verdict == "too_few_samples"
    key, value = re.search(
        r"--(?:set )?(\w+)[= ](\w+)\.$", verdict_sentence(found.summary)
    ).groups()
    if key == "replications":
        replications = int(value)
    else:
        length = length | {key: int(value) if key == "periods" else value}
    assert (
        validate(senders(**length), on_time=0.8, replications=replications, jobs=1).verdict == "met"
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_small_group_that_misses_its_own_target_decides_the_verdict():
    groups = {
        "many": {"count": 9},
        "few": {"count": 1, "on_time_target": 0.9, "workload": {"deadline": "1 ms"}},
        "off": {"count": 0},
    }
    summary = validate(
        senders(periods=10, groups=groups, macro__bandwidth="1 MHz"), on_time=0.6
    ).summary
    assert summary["on_time_share"] == 0.9
    verdicts = {name: (g["on_time_target"], g["verdict"]) for name, g in summary["groups"].items()}
    assert verdicts == {"many": (0.6, "met"), "few": (0.9, "missed")}
    assert verdict_sentence(summary).startswith("The target of 90% of 'few' is missed")


def test_a_group_without_a_job_leaves_the_verdict_open():
    rare = {"count": 1, "workload": {"arrivals": "poisson", "interval": "1000 h"}}
    summary = validate(senders(groups={"a": {"count": 2}, "rare": rare}), on_time=0.9).summary
    assert (summary["verdict"], summary["jobs_needed"]) == ("too_few_samples", None)
    assert "of 'rare' cannot be judged" in verdict_sentence(summary)


def test_a_step_that_raises_the_share_names_the_misses_that_went():
    def step(radio, outage):
        causes = {"radio": radio, "outage": outage}
        return {
            "jobs": 1000,
            "on_time_share": 1 - (radio + outage) / 1000,
            "misses_by_cause": causes,
        }

    assert "'radio' fell from 40.0% of the jobs to 10.0%: " in why_it_rose(
        "pacing", step(400, 50), step(100, 60)
    )
    assert "may be chance" in why_it_rose("pacing", step(400, 50), step(395, 50))
    assert why_it_rose("pacing", step(100, 60), step(400, 50)) == ""
