import numpy as np
import pandas as pd
import pytest
from helpers.sweeps import TINY, tiny
from scipy import stats

import hetnet_des as hd
from hetnet_des.studies.sweep import sweep
from hetnet_des.studies.sweep.statistics import mean_intervals, paired_differences, point_summaries

ENDS = ("_ci95_low", "_ci95_high")
ENERGY = "energy_per_job_j"


@pytest.fixture(scope="module")
def result():
    vary = {"workload.deadline": ["8 s", "9000 ms"], "policy.name": ["local", "po", "fo"]}
    return sweep(tiny(vary, replications=4), jobs=1)


def energies(result, policy):
    return result.runs.query("`policy.name` == @policy and `workload.deadline_s` == 9")[ENERGY]


def test_a_row_holds_the_summary_of_that_run_without_wall_times(result):
    row = result.runs.iloc[-1]
    changes = {key: row[key] for key in ("workload.deadline", "policy.name", "seed")}
    summary = hd.simulate(hd.load_scenario("paper", TINY | changes)).summary
    assert row[ENERGY] == summary[ENERGY]
    assert row["outcomes.late"] == summary["outcomes"]["late"]
    assert not {"planning_s", "simulation_s"} & set(result.runs)


def test_a_points_interval_is_students(result):
    expected = stats.ttest_1samp(energies(result, "fo"), 0).confidence_interval()
    assert [result.summary.iloc[-1][ENERGY + end] for end in ENDS] == pytest.approx(expected)


def test_differences_are_those_of_the_paired_t_test(result):
    expected = stats.ttest_rel(energies(result, "fo"), energies(result, "po")).confidence_interval()
    row = result.differences.iloc[-1]
    assert len(result.differences) == 2 * 3
    assert (row["policy.name"], row["baseline"], row["workload.deadline_s"]) == ("fo", "po", 9)
    assert [row[ENERGY + end] for end in ENDS] == pytest.approx(expected)


def test_a_run_without_its_partner_is_not_paired():
    runs = pd.DataFrame(
        {"p": [*"aaabb"], "replication": [0, 1, 2, 2, 0], "y": [1.0, 100, 3, 5, 2]},
    )
    row = paired_differences(runs, "p", ["a", "b"], [], ["y"]).iloc[0]
    assert (row["replications"], row["y"]) == (2, 1.5)


def test_missing_values_are_left_out_and_one_value_gives_no_interval():
    runs = pd.DataFrame({"k": [1, 1, 1, 2], "y": [1, np.nan, 3, 5]})
    summary = mean_intervals(runs, ["k"], ["y"])
    assert summary["y"].tolist() == [2, 5]
    assert summary["y_ci95_high"][0] == pytest.approx(2 + stats.t.ppf(0.975, 1))
    assert np.isnan(summary["y_ci95_high"][1])


@pytest.mark.parametrize("hits", [0, 7, 10])
def test_runs_with_one_share_get_the_exact_binomial_interval(hits):
    runs = pd.DataFrame({"on_time_share": [hits / 10] * 3, "jobs": 10})
    row = point_summaries(runs, [], list(runs), [{"": 0.0}]).iloc[0]
    expected = stats.binomtest(3 * hits, 30).proportion_ci()
    assert [row["on_time_share" + end] for end in ENDS] == pytest.approx(expected)


def test_a_few_misses_prove_no_more_than_none():
    runs = pd.DataFrame({"k": [0, 0, 1, 1], "on_time_share": [1, 1, 1, 0.999], "jobs": 1000})
    summary = point_summaries(runs, ["k"], ["on_time_share", "jobs"], [{"": 0.05}] * 2)
    assert summary["on_time_share_ci95_low"].tolist() == [0.95, 0.95]


def test_the_seed_can_be_varied_like_any_key():
    runs = sweep(tiny({"seed": [5, 2**64 - 1]}), jobs=1).runs
    assert runs["seed"].tolist() == [5, 5, 2**64 - 1, 2**64 - 1]
    assert runs["run_seed"].nunique() == runs[ENERGY].nunique() == 4
