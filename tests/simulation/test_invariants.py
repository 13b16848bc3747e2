"""What holds for every mix of settings."""

import numpy as np
import pytest
from helpers.build import random_plan, scenario, simulate_quietly
from hypothesis import given, settings
from hypothesis import strategies as st

import hetnet_des as hd
from hetnet_des.world.world import World

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")


def one_of(*values):
    return st.sampled_from(values)


MOBILITY = st.fixed_dictionaries(
    {
        "model": one_of("static", "random_waypoint", "gauss_markov", "manhattan"),
        "speed": one_of("4 km/h", {"uniform": ["10 km/h", "40 km/h"]}),
    }
)
CHAIN = [{"between": [2, 1], "rate": "8 Mbps"}, {"between": [1, 0]}]
BLACKOUT = [{"cell": "all", "start": "2 s", "duration": "1.5 s"}]
MIXES = {
    "seed": st.integers(0, 2**32),
    "period": one_of("0.7 s", "1 s", "4 s"),
    "drain": one_of("0 s", "2.5 s", "20 s"),
    "users": st.fixed_dictionaries(
        {"count": st.integers(1, 8), "placement": one_of("uniform", "hotspots")}
    ),
    "macro__cpu": one_of(None, "300 MHz"),
    "small_cells": st.fixed_dictionaries(
        {
            "count": one_of(2, 3),
            "cpu": one_of("400 MHz", "20 GHz"),
            "scheduling": one_of("reserved", "processor_sharing", "fifo"),
            "cores": one_of(1, 2),
            "energy_per_cycle": st.just("0.5 W/GHz"),
        }
    ),
    "backhaul": st.fixed_dictionaries(
        {
            "rate": st.just("8 Mbps"),
            "sharing": one_of("dedicated", "shared"),
            "latency": one_of("0 s", "80 ms"),
            "links": one_of([], CHAIN),
        }
    ),
    "workload": st.fixed_dictionaries(
        {
            "arrivals": one_of("periodic", "poisson"),
            "interval": one_of("1 s", "3 s"),
            "tasks": one_of(1, 3),
            "deadline": one_of("1 s", "2 s", {"uniform": ["0.5 s", "4 s"]}),
            "late_jobs": one_of("finish", "drop"),
        }
    ),
    "mobility": MOBILITY,
    "groups": one_of({}, {"a": {}, "b": {"workload": {"tasks": 2, "arrivals": "poisson"}}}),
    "channel": st.fixed_dictionaries(
        {
            "path_loss": one_of("tr36814", "tr38901", "log_distance"),
            "fading": one_of("none", "rayleigh", "rician"),
            "coherence_time": one_of("auto", "50 ms", "1 s"),
            "known_gain": one_of("mean", "instantaneous"),
            "interference": one_of("cochannel", "fixed", "none"),
            "transmitters": one_of("active", "always"),
            "band_sharing": one_of("associated", "active"),
        }
    ),
    "handover__interruption": one_of("0 s", "50 ms", "1.2 s"),
    "outages": one_of({}, {"mean_uptime": "2 s", "mean_downtime": "1 s"}, {"scheduled": BLACKOUT}),
}


def close(actual, expected, scale):
    """Up to the rounding of sums of terms as large as `scale`."""
    return bool((np.abs(actual - expected) <= 1e-9 * scale).all())


@settings(max_examples=120)
@given(policy=one_of("juaco", "a3", "fo", "local", "random"), **MIXES)
def test_nothing_vanishes_and_no_capacity_is_exceeded(policy, **changes):
    rng, is_random = np.random.default_rng(0), policy == "random"
    mix = scenario(periods=5, area="500 m", policy__name="po" if is_random else policy, **changes)
    result = simulate_quietly(mix, (lambda s: random_plan(s, rng)) if is_random else None)
    jobs, tasks, world = result.jobs, result.tasks, World(mix)

    released = sorted((d.release_s, u) for u in range(world.user_count) for d in world.demands(u))
    assert list(zip(jobs["release_s"], jobs["user"], strict=True)) == released
    is_on_time = jobs["completion_s"] <= jobs["deadline_s"] * (1 + 1e-9)
    assert (is_on_time == (jobs["outcome"] == "on_time")).all()
    assert (jobs["completion_s"].notna() == jobs["outcome"].isin(["on_time", "late"])).all()

    assert_work_balances(tasks)
    assert_energy_balances(jobs, tasks)
    assert_capacities_hold(mix, result)


def assert_work_balances(tasks):
    handled = tasks["local_bits"] + tasks["offloaded_bits"] - tasks["lost_bits"]
    cycles = tasks["bits"] * tasks["cycles_per_bit"]
    computed = tasks["local_bits"] * tasks["cycles_per_bit"] - tasks["lost_cycles"]
    computed += tasks["small_cell_cycles"] + tasks["macro_cycles"]
    done = tasks["end_s"].notna()
    assert close(handled[done], tasks["bits"][done], tasks["bits"][done])
    assert close(computed[done], cycles[done], cycles[done])
    assert (handled <= tasks["bits"] * (1 + 1e-9)).all()
    assert (computed <= cycles * (1 + 1e-9)).all()


def assert_energy_balances(jobs, tasks):
    total = tasks.groupby("job").sum()
    parts = jobs[["device_cpu_j", "radio_j", "small_cell_j", "backhaul_j", "macro_j"]]
    assert close(parts.sum(axis=1), jobs["energy_j"], jobs["energy_j"])
    assert close(jobs["small_cell_j"], 0.5e-9 * total["small_cell_cycles"], 1)
    assert close(jobs["macro_j"], 1e-9 * total["macro_cycles"], 1)
    assert (jobs["radio_j"] <= 0.1 * total["radio_s"] * (1 + 1e-9)).all()
    hops = jobs["backhaul_j"] / (1e-3 / 8e6 * total["forwarded_bits"])
    assert hops.dropna().between(1 - 1e-9, 2 + 1e-9).all()


def assert_capacities_hold(mix, result):
    tasks, spans = result.tasks, result.timeline
    local_cycles = tasks["local_bits"] * tasks["cycles_per_bit"]
    assert (local_cycles <= 1e9 * tasks["device_cpu_s"] * (1 + 1e-9)).all()
    for _, own in spans[spans["stage"].isin(["device_cpu", "radio"])].groupby(["user", "stage"]):
        own = own.sort_values(["start_s", "end_s"])
        assert (own["start_s"].to_numpy()[1:] >= own["end_s"].to_numpy()[:-1]).all()
    # Whatever was served within any window fits the servers' speed.
    cells_hz = mix.small_cells.count * mix.small_cells.cpu
    for stage, speed_hz in (("macro", mix.macro.cpu), ("small_cell", cells_hz)):
        windows = spans[spans["stage"] == stage].groupby(["job", "task"])
        windows = windows.agg({"start_s": "min", "end_s": "max"})
        start_s, end_s = windows["start_s"].to_numpy(), windows["end_s"].to_numpy()
        cycles = tasks.set_index(["job", "task"]).loc[windows.index, f"{stage}_cycles"].to_numpy()
        served = ((start_s >= start_s[:, None]) * cycles) @ (end_s[:, None] <= end_s)
        room = np.maximum(end_s - start_s[:, None], 0) * (speed_hz or 1e30)
        assert not speed_hz or (served <= room * (1 + 1e-9) + 1).all()


@settings(max_examples=10)
@given(**MIXES)
def test_the_policy_changes_no_position_job_or_fading_sample(**changes):
    def observed(policy):
        gains = []

        def record(snapshot):
            if not snapshot.pinned_station.max() >= 0:
                gains.append(snapshot.gain.tobytes())
            return hd.solve(snapshot, policy)

        changes["channel"] |= {"known_gain": "instantaneous"}
        mix = scenario(periods=4, **changes | {"outages": {}})
        result = simulate_quietly(mix, record)
        return (
            gains[:4],
            result.users[["x_m", "y_m"]].to_csv(),
            result.jobs[["user", "release_s", "deadline_s"]].to_csv(),
            result.tasks[["bits", "cycles_per_bit"]].to_csv(),
        )

    assert observed("juaco") == observed("fo")
