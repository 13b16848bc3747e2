"""Capacity where the answer is known.

`senders` share the band at 2 bit/s/Hz, and each needs 10 kbit in 100 ms. So each takes 50 kHz, and
a little more for the 0.2 ms at the macro's CPU: 270 kHz carry five.
"""

import json
import math
import re
from pathlib import Path

import pytest
from helpers.build import senders

import hetnet_des as hd
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.studies.capacity import points
from hetnet_des.studies.capacity.search import bracket
from hetnet_des.studies.capacity.varied import Varied
from hetnet_des.studies.sweep import runner
from hetnet_des.studies.sweep.folder import SweepFolder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def band(**changes):
    settings = {"periods": 1, "macro__bandwidth": "270 kHz", "workload__placement": "whole"}
    return senders(**settings | changes)


def search(scenario, **options):
    return hd.capacity(scenario, **{"on_time": 0.5, "jobs": 1} | options)


@pytest.fixture(scope="module", autouse=True)
def few_runs():
    """Most of these scenarios have nothing random."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(points, "_MOST_RUNS", 2)
        yield


@pytest.fixture(scope="module")
def five(few_runs):
    return search(band())


def test_the_band_carries_as_many_users_as_arithmetic_says(five):
    assert (five.capacity, five.missed_at, five.limited_by) == (5, 6, "the macro's band")
    assert five.points["on_time_share"].tolist() == (five.points["value"] <= 5).tolist()
    assert "is met up to 5 users. At 6 users, 0% of the jobs" in five.summary["answer"]


def test_the_least_bandwidth_is_bracketed_to_one_per_cent():
    found = search(band(), vary="macro.bandwidth", least=True, between=["70 kHz", "0.12 MHz"])
    assert found.missed_at < 2 * 1e4 / 2 / 0.0998 <= found.capacity <= found.missed_at / 0.99
    assert found.points["value"].between(70e3, 120e3).all()


@pytest.mark.parametrize("least", [False, True])
@pytest.mark.parametrize("ends", [None, (1, 9000)])
def test_the_search_finds_any_threshold_from_either_side(least, ends):
    varied = Varied(band(users__count=10), "users.count", ends)
    for edge in (2, 9, 10, 11, 29, 77, 5000):

        def point_at(value, edge=edge):
            is_met = value >= edge if least else value <= edge
            shares = dict.fromkeys(("on_time_ci95", "on_time_range"), [float(is_met)] * 2)
            known = {"value": value, "meets_goal": is_met, "is_open": False, "is_near": False}
            return known | shares

        met, missed = (point["value"] for point in bracket(varied, least, point_at))
        assert missed < edge <= met if least else met <= edge < missed
        assert abs(met - missed) <= max(1, 0.01 * max(met, missed))


def test_a_group_is_varied_alone_or_with_the_others_and_the_strictest_sets_the_limit():
    """The quick ones have 50 ms, which 470 kHz give to 4 users in all."""
    groups = {"quick": {"count": 1, "workload": {"deadline": "50 ms"}}, "slow": {"count": 1}}
    mixed = band(groups=groups, macro__bandwidth="470 kHz")
    assert search(mixed, vary="groups.slow.count").capacity == 3
    answer = search(mixed).summary["answer"]
    assert (
        "up to 4 users (quick: 2, slow: 2). At 5 users, 0% of the jobs are on time in 'quick'"
        in answer
    )


def test_satisfied_judges_each_user_and_not_the_pool_of_jobs(tmp_path):
    """User 0 has three jobs of 5 kbit, and user 1 one of 10 kbit. Each has half of the band.

    So 75% of the jobs, but only half of the users, can do with 50 kHz in place of 100 kHz.
    """
    rows = "0,0,0.1,5000,1\n0,0.2,0.1,5000,1\n0,0.4,0.1,5000,1\n1,0,0.1,10000,1\n"
    (tmp_path / "jobs.csv").write_text(f"user,release,deadline,size (bit),cycles_per_bit\n{rows}")
    listed = band(workload__file=str(tmp_path / "jobs.csv"))
    options = {"vary": "macro.bandwidth", "least": True, "between": [40e3, 120e3], "on_time": 0.7}
    for satisfied, least_hz in ((None, 50e3), (0.7, 100e3)):
        found = search(listed, satisfied=satisfied, **options)
        assert found.missed_at <= least_hz < found.capacity <= found.missed_at / 0.99


def test_poisson_jobs_at_one_core_have_the_capacity_of_an_m_d_1_queue():
    """A job takes D = 10 ms, and is on time if it waits no longer. Erlang: that is (1 − ρ) e^ρ.

    Each user brings ρ = 0.3. For one user and for two the chance is 94% and 73%.
    """
    queue = band(
        duration="5 s",
        period="5 s",
        small_cells={"count": 1, "bandwidth": "10 GHz", "cpu": "100 MHz", "scheduling": "fifo"},
        channel__log_distance__macro={"loss": "200 dB", "exponent": 0},
        workload__arrivals="poisson",
        workload__interval="30 Hz",
        workload__deadline="20 ms",
        workload__in_flight=16,
        workload__late_jobs="finish",
    )
    found = search(queue, on_time=0.82, between=[1, 2])
    assert (found.capacity, found.limited_by) == (1, "cell 1's CPU")
    for point in found.summary["points"]:
        (low, high), load = point["on_time_ci95"], 0.3 * point["value"]
        assert low <= (1 - load) * math.exp(load) <= high


def test_an_easy_value_gets_more_runs_only_at_the_edge_and_may_then_move_it(monkeypatch):
    """Here the first two runs of six users happen to have bandwidth for them."""
    summaries = runner.Runner.summaries

    def lucky_at_first(self, scenarios, count, progress):
        is_lucky = (scenarios[0].users.count, count) == (6, 2)
        return summaries(self, [band(users__count=5)] if is_lucky else scenarios, count, progress)

    monkeypatch.setattr(runner.Runner, "summaries", lucky_at_first)
    monkeypatch.setattr(points, "_MOST_RUNS", 4)
    found = search(band(), on_time=0.99)
    runs = found.points.set_index("value")["replications"]
    assert (found.capacity, found.missed_at) == (5, 6)
    assert (runs[2], runs[4], runs[5], runs[6]) == (2, 2, 4, 4)


def test_a_goal_that_one_user_misses_has_no_capacity():
    found = search(band(macro__bandwidth="10 kHz"))
    assert (found.capacity, found.missed_at) == (None, 1)
    assert "not reached at any value that was tried" in found.summary["answer"]


def test_a_goal_that_is_never_missed_says_where_the_search_ended():
    found = search(band(), between=[1, 3])
    assert (found.capacity, found.missed_at, found.limited_by) == (3, None, None)
    assert found.summary["answer"].endswith("is still met at 3 users, where the search ended.")


@pytest.mark.parametrize("between", [["50 kHz", "200 kHz"], ["200 kHz", "300 kHz"]])
def test_a_search_in_the_wrong_direction_says_how_to_turn_it(between):
    answer = search(band(), vary="macro.bandwidth", between=between).summary["answer"]
    assert answer.endswith("add --least.")
    assert "not reached" not in answer


def test_a_run_too_short_for_the_target_says_how_long_would_do():
    """A user has one job a second, and must have 100 to afford a miss."""
    with pytest.warns(UserWarning, match="too short to judge 99%.* --set duration=100s"):
        search(band(), on_time=0.99, satisfied=0.9, between=[1, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": "policy.name"}, "not a number"),
        ({"vary": "policy.pacing"}, "not a number"),
        ({"vary": "macro"}, "not a number"),
        ({"vary": "users.cout"}, "Did you mean"),
        ({"vary": "groups.nobody.count"}, "no group"),
        ({"vary": "macro.cpu"}, "--between LOW HIGH"),
        ({"vary": "small_cells.cpu"}, "no effect"),
        ({"between": [3, 3]}, "the same"),
        ({"between": ["1 MHz", "2 MHz"]}, "--between"),
        ({"on_time": None}, "--on-time"),
        ({"on_time": 99}, "--on-time"),
        ({"satisfied": 90}, "--satisfied"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused_before_any_folder_is_made(
    options, message, tmp_path
):
    with pytest.raises(hd.InputError, match=message):
        search(band(), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_search_that_was_stopped_runs_only_what_is_missing(five, tmp_path, monkeypatch):
    saved, save = [], SweepFolder.save

    def save_and_stop_once(folder, reply):
        save(folder, reply)
        saved.append(reply.name)
        if len(saved) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(SweepFolder, "save", save_and_stop_once)
    monkeypatch.setattr("hetnet_des.studies.capacity.sizing.write_report", lambda _: None)
    with pytest.raises(KeyboardInterrupt):
        search(band(), out=tmp_path)
    assert search(band(), out=tmp_path).summary["points"] == five.summary["points"]
    assert len(saved) == len(set(saved)) == five.points["replications"].sum()


def test_the_command_goes_on_from_a_saved_result_and_its_report_keeps_names_as_text(
    command, monkeypatch
):
    name = "<b>$x^$"
    named = band(groups={name: {"count": 5}})
    Path("mine.yaml").write_text(scenario_yaml(named))
    found = search(named, between=[5, 6])
    assert name in [text.get_text().replace("\\", "") for text in found.plot().legends[0].texts]
    assert "<b>" not in found._repr_html_()
    found.save("out").joinpath("report.html").unlink()
    assert command("report", "out").status == 0
    assert "&lt;b&gt;$x^$" in (page := Path("out/report.html").read_text("utf-8"))
    assert "<b>$" not in page

    monkeypatch.setattr(runner, "run_locally", None)
    monkeypatch.setattr("hetnet_des.studies.capacity.sizing.write_report", lambda _: None)
    ended = command("capacity", "mine.yaml", "--on-time=0.5", "--between", 5, 6, "--out=out")
    assert ended.status == 0
    assert re.search(r"^ *6 +missed", ended.out, re.MULTILINE)
    assert json.loads(Path("out/capacity.json").read_text())["capacity"] == 5
