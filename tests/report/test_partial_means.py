"""A mean over some of the jobs says so, wherever it is shown."""

import re

import pandas as pd
import pytest
from helpers import pencil
from helpers.build import simulate_quietly

from hetnet_des.cli.run_summary import summary_text
from hetnet_des.report import write_report
from hetnet_des.report.figures.series import COMPLETION, ENERGY, Axis
from hetnet_des.report.figures.sweep import sweep_figure
from hetnet_des.report.figures.trade_off import trade_off
from hetnet_des.results.statistics.findings import worst_user_rows
from hetnet_des.studies.validation.verdict import by_user


@pytest.fixture(scope="module")
def cut_short():
    """The run stops at 6 s: each user's first job has ended, one runs, and the last has no plan."""
    groups = {"first": {"share": 0.5}, "second": {"share": 0.5}}
    settings = {"period": "6 s", "drain": "0 s", "workload__interval": "2 s", "groups": groups}
    return simulate_quietly(pencil.pencil_scenario(**settings), pencil.policy)


def test_the_terminal_says_which_jobs_each_mean_covers(cut_short):
    lines = {line[:15].strip(): line for line in summary_text(cut_short.summary, "").splitlines()}
    assert lines["Mean completion"].count("4.20 s (only the 2 of 6 that ended)") == 2
    assert lines["Energy per job"].count("(only") == 1
    assert "J (only the 4 of 6 with a plan)" in lines["Energy per job"]


def test_the_report_says_so_too_even_if_the_summary_does_not_count_plans(cut_short, saved):
    older = {key: value for key, value in cut_short.summary.items() if key != "jobs_planned"}
    page = write_report(saved(cut_short, summary=older)).read_text(encoding="utf-8")
    assert page.count("only the 2 of 6 that ended") == 3  # both completion times, and the overrun
    assert page.count("only the 4 of 6 with a plan") == 2  # in the verdict and the table
    assert re.findall(r"([\d.]+) s \(only the 1 of 3 that ended", page) == [
        "4.40",
        "4.00",
    ]  # groups


def test_a_validation_says_which_jobs_a_users_overrun_covers(cut_short):
    users = by_user(cut_short, cut_short.scenario.targets())
    assert worst_user_rows(users)[1][2] == "200 ms (only the 1 of 3 that ended)"
    assert "that ended" in worst_user_rows(users.drop(columns="ended_jobs"))[0][2]


@pytest.mark.parametrize("dropped", [0, 5])
def test_a_sweeps_figures_of_completion_time_say_if_jobs_are_missing(dropped):
    price = Axis("policy.time_price", [0, 1], [0, 1])
    columns = [m.column + e for m in (COMPLETION, ENERGY) for e in ("", "_ci95_low", "_ci95_high")]
    table = pd.DataFrame(
        {price.key: [0, 1], "jobs": 20, "outcomes.dropped": [0, dropped], "outcomes.unfinished": 0}
        | dict.fromkeys(columns, 1.0)
    )
    titles = [
        sweep_figure(table, [price], COMPLETION).get_suptitle(),
        trade_off(table, price, [], None).axes[0].get_title(),
    ]
    assert [title.endswith("75.0%") for title in titles] == [bool(dropped)] * 2
    assert "Only" not in sweep_figure(table, [price], ENERGY).get_suptitle()
