import json
import shlex
from pathlib import Path

import pytest
from helpers.build import scenario, senders, simulate_quietly

import hetnet_des as hd
from hetnet_des.results.records.miss_causes import Cause
from hetnet_des.results.statistics.cures import as_flags, fitting_cures
from hetnet_des.results.statistics.findings import cure_sentence
from hetnet_des.results.statistics.shortfall import shortfall
from hetnet_des.scenario.loading import scenario_yaml

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EVERY_MISS = {
    "misses_by_cause": dict.fromkeys(Cause, 1),
    "misses_by_resource": {},
    "energy_per_job_j": 1.0,
}


def cured(scenario):
    return hd.validate(scenario, on_time=0.99, cures=True, jobs=1).summary


def test_cures_are_combined_until_the_target_is_reached():
    """An upload takes 50 ms, so deadlines of 30 and 15 ms need twice and four times the band."""
    groups = {f"{ms}": {"count": 1, "workload": {"deadline": f"{ms} ms"}} for ms in (30, 15)}
    summary = cured(senders(groups=groups))
    best = summary["cures"][0]
    assert best["settings"] == {"macro.bandwidth": "800 kHz"}
    assert (best["names"], best["on_time_share"]) == (["more band", "more band"], 1)
    assert cure_sentence(summary).endswith("--set 'macro.bandwidth=800 kHz'")


def test_it_is_said_plainly_when_nothing_reaches_the_target_or_nothing_is_needed():
    hopeless = cured(senders(workload__deadline="1 us"))
    assert {cure["on_time_share"] for cure in hopeless["cures"]} == {0}
    assert cure_sentence(hopeless) == "Nothing that was tried reaches 99%, or even helps."
    assert cure_sentence(cured(senders())).startswith("No cure was tried")


@pytest.mark.parametrize("length", [{"periods": 2}, {"duration": "2.5 s"}])
def test_a_cure_that_is_pasted_into_run_gives_its_figures(command, length):
    groups = {
        "it's mine": {
            "count": 1,
            "users": {"cpu": {"normal": ["1 MHz", "0.1 MHz"], "max": "2 MHz"}},
        },
        "rest": {"count": 1, "workload": {"deadline": "15 ms"}},
    }
    written = senders(groups=groups, mobility__model="random_waypoint", **length)
    Path("s.yaml").write_text(scenario_yaml(written))
    tried = {}
    for cure in reversed(cured(written)["cures"]):
        tried[cure["names"][-1]] = cure
    for number, name in enumerate(["a shorter period", "faster devices", "more band"]):
        flags = shlex.split(as_flags(tried[name]["settings"]))
        ended = command("run", "s.yaml", *flags, "--no-report", "--out", number)
        summary = json.loads(Path(f"{number}/summary.json").read_text())
        assert "has no effect" not in ended.err
        assert summary["jobs"] == 2 * (2 if "periods" in length else 3)
        assert summary["on_time_share"] == tried[name]["on_time_share"]
        assert summary["energy_per_job_j"] == pytest.approx(
            tried[name]["energy_per_job_j"], rel=1e-14
        )


def test_hardware_is_doubled_in_every_group_and_distribution():
    own = {"users": {"cpu": {"choice": ["1 GHz", "3 GHz"], "weights": [3, 1]}}}
    cures = fitting_cures(scenario(groups={"a": own, "b": {}}), EVERY_MISS, 0.99)
    [settings] = [cure.settings for cure in cures if cure.name == "faster devices"]
    assert settings["users.cpu"] == "2 GHz"
    assert settings["groups.a.users.cpu"] == {"choice": ["2 GHz", "6 GHz"], "weights": [3, 1]}


@pytest.mark.parametrize(
    "target", [{"policy__on_time_target": 0.9}, {"groups": {"a": {"on_time_target": 0.9}}}]
)
@pytest.mark.parametrize("cause", Cause)
def test_a_plain_run_never_advises_what_is_on(cause, target):
    protected = scenario(
        policy__pacing=True, policy__time_price="1 W", workload__late_jobs="drop", **target
    )
    summary = EVERY_MISS | {"jobs": 10, "on_time_share": 0.5, "predicted_on_time_share": 1}
    summary["misses_by_cause"] = dict.fromkeys(Cause, 0) | {cause: 5}
    advice = shortfall(protected, summary)
    assert "5 of the 5 misses" in advice
    assert not any(key in advice for key in ("policy.", "late_jobs"))


def test_a_plain_run_advises_pacing_against_fading():
    summary = simulate_quietly(scenario(users__count=3, periods=2, policy__name="po")).summary
    assert "--set policy.pacing=true" in summary["shortfall"]
