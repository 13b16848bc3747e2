"""Plans, margins and pacing on a measured uplink."""

import numpy as np
import pandas as pd
import pytest
from helpers.build import simulate_quietly
from helpers.traces import rate_table, stalling_rates, traced

from hetnet_des.model.trace_past import TracePast
from hetnet_des.support.wording import amount

PACED, MARGINS = {"policy__pacing": True}, {"policy__on_time_target": 0.99}
WEAK = {"users__cpu": "100 MHz", "workload__late_jobs": "drop"}


@pytest.fixture
def file(tmp_path):
    return rate_table(tmp_path / "a.csv", stalling_rates())


@pytest.mark.parametrize("changes", [{}, MARGINS, PACED, PACED | MARGINS | WEAK])
def test_nothing_depends_on_what_the_trace_does_later(tmp_path, changes):
    """The other file also ends differently, in case a plan looked back round the loop."""
    rates, edges_s, runs = stalling_rates(25), np.arange(26) / 2, []
    for name, later in (("a", rates[19:]), ("b", [9e6, 0, 0, 1e5, 0])):
        own = [*rates[:19], *later]
        file = rate_table(tmp_path / f"{name}.csv", own, edges_s[: len(own) + 1])
        short = {"duration": "11 s", "channel__trace__memory": "700 ms"}
        runs.append(simulate_quietly(traced(file, "0.2 s", **short | changes)))
    for table, time in (("plans", "time_s"), ("timeline", "end_s")):
        one, other = (getattr(run, table) for run in runs)
        assert not one.equals(other)
        one, other = (rows[rows[time] <= 9.3].reset_index(drop=True) for rows in (one, other))
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert "radio" in set(one["stage"])


def test_the_assured_gain_is_that_of_the_pasts_quantile():
    """After a steady second, the rate halves for one second in a hundred."""
    rates = np.where(np.arange(100) == 50, 1e6, 2e6)
    past = TracePast(np.arange(101.0), np.append(0, rates.cumsum()), True, 1.0, 1e6, np.log(1 + 3))
    assert past.assured_gain(0, 0.01, 0.05) == pytest.approx(1)
    # The worst half second is that in which the known mean is still above 1.5 Mbit/s. The past
    # is sampled every 0.05 s, in which that mean falls by 0.05 Mbit/s.
    least, most = ((4 ** (1 / known) - 1) / 3 for known in (1.55, 1.45))
    assert least < past.assured_gain(0, 0.01, 0.005) < most
    too_short = past._replace(times_s=past.times_s[:5], bits=past.bits[:5], is_whole=False)
    assert too_short.assured_gain(0, 0.01, 0.05) == 0


@pytest.mark.parametrize(
    "changes", [{}, {"workload__tasks": 3, "workload__size": "300 kbit", "period": "700 ms"}]
)
def test_pacing_rides_out_a_gap_of_five_deadlines_for_less_than_local(file, changes):
    changes = changes | {"duration": "30 s", "workload__interval": "1.03 s"}
    plain, paced, local = (
        simulate_quietly(traced(file, **changes | more)).jobs
        for more in ({}, PACED, {"policy__name": "local"})
    )
    assert plain.query("19 < release_s < 21")["miss_cause"].eq("radio").any()
    assert paced["guaranteed"].all()
    assert set(paced["outcome"]) == {"on_time"}
    assert paced["energy_j"].sum() < local["energy_j"].sum()


def test_margins_meet_their_target_on_a_trace_without_gaps_and_still_offload(tmp_path):
    file = rate_table(tmp_path / "a.csv", stalling_rates(19))
    result = simulate_quietly(traced(file, "random", workload__interval="1.03 s", **MARGINS))
    assert result.summary["on_time_share"] >= 0.99
    assert result.tasks["offloaded_bits"].all()
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(
    ("start", "changes"),
    [
        ("random", WEAK),
        ("random", WEAK | PACED),
        ("0 s", {}),  # the first gap is like nothing in the past
        ("0 s", {"workload__deadline": "50 ms", "workload__size": "50 kbit"}),
    ],
)
def test_a_run_says_that_the_trace_cannot_give_the_target(tmp_path, start, changes):
    file = rate_table(tmp_path / "a.csv", stalling_rates()[8:23])
    summary = simulate_quietly(traced(file, start, duration="15 s", **MARGINS | changes)).summary
    assert summary["on_time_share"] < 0.99
    assert any("This trace cannot give the on-time target of 99%" in w for w in summary["warnings"])


def test_each_group_is_held_to_its_own_target_on_its_own_trace(tmp_path):
    file = rate_table(tmp_path / "a.csv", [4e6] * 6 + [0])
    steady = {"trace": {"file": str(rate_table(tmp_path / "b.csv", [9e6, 9e6]))}}
    groups = {
        "strict": {"count": 1, "on_time_target": 0.99},
        "easy": {"count": 1, "on_time_target": 0.5},
        "steady": {"count": 1, "on_time_target": 0.99, "channel": steady},
    }
    changes = {"duration": "7 s", "workload__size": "300 kbit"}
    summary = simulate_quietly(traced(file, groups=groups, **WEAK | changes)).summary
    (text,) = (text for text in summary["warnings"] if "This trace" in text)
    assert "99% of 'strict'" in text


@pytest.mark.parametrize("name", ["juaco", "juaco-plus", "po", "fo", "a3", "greedy"])
def test_a_policy_plans_in_a_gap_and_keeps_the_station(tmp_path, name):
    file = rate_table(tmp_path / "a.csv", [0, 0, 4e6, 4e6, 4e6, 4e6])
    changes = {"small_cells__count": 2, "channel__trace__station": 2, "policy__name": name}
    result = simulate_quietly(traced(file, duration="6 s", period="1 s", **changes))
    assert set(result.plans["station"]) == {2}
    assert result.jobs["outcome"].iloc[-1] == "on_time"


def test_a_miss_in_a_gap_is_the_radios_and_one_at_any_rate_is_infeasible(tmp_path):
    file = rate_table(tmp_path / "a.csv", [4e6, 0, 0, 4e6, 4e6, 4e6])
    result = simulate_quietly(traced(file, duration="6 s", **WEAK))
    assert result.jobs["miss_cause"].tolist() == ["", "radio", "radio", "radio", "", ""]
    air_s = result.tasks["radio_s"][1]  # all of it in the gap
    assert f"lost {amount(air_s, 's')} to its measured uplink" in result.explain(1)
    assert "its uplink was too slow" in " ".join(result.explain(2).split())
    assert "knew only the trace's recent rate" in result.explain(2)
    assert "nan" not in result.explain(1) + result.explain(2)
    missed = result.uplinks.query("missed_jobs > 0")
    assert (missed["start_s"].min(), missed["end_s"].max()) == pytest.approx((1, 4), abs=0.11)
    heavy = simulate_quietly(traced(file, duration="6 s", workload__size="9 Mbit", **WEAK))
    assert set(heavy.jobs["miss_cause"]) == {"infeasible"}
