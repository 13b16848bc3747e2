"""Replaying a measured uplink, against packets that are counted and rates worked out by hand.

Times and rates agree to 1e-9, which is rounding.
"""

import math

import numpy as np
import pytest
import simpy
from helpers.build import fixed_plan, flat_channel, outside_folder, simulate_quietly
from helpers.realistic import broken_promises
from helpers.traces import rate_table, stalling_rates, traced

import hetnet_des as hd

FULL_W, PACKET_BITS = 0.1, 12_000
UNEVEN = [1e6, 0, 3e6, 2e6], [0, 0.3, 1.5, 1.75, 2.5]  # 2.55 Mbit in all


def uploads(file, bits, start="0 s", station=0, power_w=FULL_W, **changes):
    """The tasks of users who each send one job whole, from time 0."""
    once = {"duration": "1000 s", "period": "1000 s", "workload__interval": "1000 s"}
    job = {"workload__size": f"{bits} bit", "workload__deadline": "1000 s"}
    settings = traced(file, start, **once | job | changes)
    return simulate_quietly(settings, fixed_plan(station, power_w)).tasks


def assert_packets_are_delivered(file, start_ms, packets, **changes):
    sent_ms = np.loadtxt(file)
    looped_ms = np.concatenate([sent_ms + lap * sent_ms[-1] for lap in range(4)])
    last_ms = looped_ms[looped_ms > start_ms][packets - 1] - start_ms
    bits = (packets - 0.5) * PACKET_BITS  # so that rounding cannot leave a bit for the next packet
    air_s = uploads(file, bits, f"{start_ms} ms", **changes)["radio_s"].item()
    step_ms = float(changes.get("channel__trace__step", "10 ms").split()[0])
    assert math.ceil(1000 * air_s / step_ms - 1e-6) == math.ceil(last_ms / step_ms)


@pytest.mark.parametrize(("start_ms", "packets"), [(0, 1), (0, 250), (1990, 30), (700, 1000)])
@pytest.mark.parametrize("step", ["1 ms", "10 ms"])
def test_an_upload_ends_in_the_step_of_its_last_packet(tmp_path, start_ms, packets, step):
    sent_ms = np.random.default_rng(0).integers(1, 2000, 500)
    sent_ms = np.sort([*sent_ms[(sent_ms < 800) | (sent_ms > 1300)], 2000])
    np.savetxt(file := tmp_path / "a.up", sent_ms, "%d")
    assert_packets_are_delivered(file, start_ms, packets, channel__trace__step=step)


@pytest.mark.parametrize("name", ["ATT-LTE-driving-2016.up", "Verizon-LTE-short.up"])
def test_a_public_trace_delivers_its_packets(name):
    file = outside_folder("HETNET_DES_DATA") / "uplinks" / name
    assert_packets_are_delivered(file, 5000, 15_000)


@pytest.mark.parametrize(
    ("station", "changes"),
    [
        (0, {}),
        (0, {"channel__rate_factor": 0.6, "channel__max_efficiency": 4}),
        (0, {"channel__noise_density": "-174 dBm/Hz", "channel__noise_figure": "7 dB"}),
        (0, {"channel__band_sharing": "active", "channel__known_gain": "instantaneous"}),
        (0, {"mobility": {"model": "random_waypoint", "speed": "3 km/h"}}),
        (1, {"channel__interference": "fixed"}),
        (1, {"channel__interference": "fixed", "channel__noise_density": "-174 dBm/Hz"}),
    ],
)
def test_a_lone_user_at_full_power_gets_the_tables_bits_round_the_loop(tmp_path, station, changes):
    changes = changes | {"small_cells__count": station, "channel__trace__station": station}
    tasks = uploads(rate_table(tmp_path / "a.csv", *UNEVEN), 4.15e6, "2 s", station, **changes)
    # 1 Mbit to the file's end, a whole lap, and 0.6 Mbit by 0.1 s after the gap
    assert tasks["radio_s"].item() == pytest.approx(0.5 + 2.5 + 1.6, rel=1e-9)


@pytest.mark.parametrize(
    ("users", "power_w", "changes", "rate_bps"),
    [
        (1, FULL_W / 3, {}, 10e6),  # the SNR of 3 becomes 1
        (2, FULL_W, {}, 10e6),
        (5, FULL_W, {"channel__noise_density": "-174 dBm/Hz"}, 2e6 * math.log2(1 + 5 * 3)),
    ],
)
def test_less_power_or_band_gives_what_the_rate_formula_says(
    tmp_path, users, power_w, changes, rate_bps
):
    file = rate_table(tmp_path / "a.csv", [20e6, 20e6])
    tasks = uploads(file, 1e6, power_w=power_w, users__count=users, **changes)
    assert tasks["rate_bps"].tolist() == pytest.approx([rate_bps] * users, rel=1e-9)


def test_a_traced_user_neither_hears_nor_causes_interference(tmp_path):
    trace = {"file": str(rate_table(tmp_path / "a.csv", [3e6, 3e6])), "station": 1}
    groups = {"car": {"count": 1, "channel": {"trace": trace}}, "loud": {"count": 1}}
    changes = flat_channel(100) | {"small_cells__count": 2, "channel__fading": "none"}
    tasks = uploads(None, 1e6, station=np.array([1, 2]), groups=groups, **changes)
    assert tasks["rate_bps"].tolist() == pytest.approx([3e6, 5e6 * math.log2(1001)], rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "most_bps"),
    [({"channel__max_efficiency": 2}, 2e6), ({}, 1e6 * math.log2(1 + 1e6))],
)
def test_a_rate_that_the_band_cannot_carry_is_capped_with_a_warning(tmp_path, changes, most_bps):
    file = rate_table(tmp_path / "a.csv", [50e6, 1e6])
    settings = traced(file, duration="1 s", macro__bandwidth="1 MHz", **changes)
    lost = f"{100 * (50e6 - most_bps) / 51e6:.1f}%"
    with pytest.warns(UserWarning, match=f"a.csv: rates above .* are capped, which loses {lost}"):
        result = hd.simulate(settings, policy=fixed_plan(0, FULL_W))
    assert result.tasks["rate_bps"].item() == pytest.approx(most_bps, rel=1e-9)


def test_a_trace_takes_no_more_events_than_fading(tmp_path, monkeypatch):
    counts, step = [], simpy.Environment.step

    def counting_step(env):
        counts[-1] += 1
        step(env)

    monkeypatch.setattr(simpy.Environment, "step", counting_step)
    for file in (rate_table(tmp_path / "a.csv", stalling_rates()), None):
        counts.append(0)
        uploads(file, 1e8, users__count=3, **flat_channel(120))
    assert 0 < counts[0] <= counts[1]


def test_an_ideal_run_is_the_model_at_the_mean_rate(tmp_path):
    file = rate_table(tmp_path / "a.csv", *UNEVEN)
    assert uploads(file, 1e6, ideal=True)["rate_bps"].item() == pytest.approx(1.02e6, rel=1e-9)
    groups = {"car": {"count": 2, "channel": {"trace": {"file": str(file), "station": 1}}}}
    groups["others"] = {"count": 4}
    mixed = traced(None, groups=groups, ideal=True, duration="10 s", small_cells__count=2)
    result = simulate_quietly(mixed)
    assert result.tasks.query("user < 2")["offloaded_bits"].all()
    assert not list(broken_promises(result))


def test_a_user_is_cut_off_while_its_station_is_down_and_returns_to_it(tmp_path):
    settings = traced(
        rate_table(tmp_path / "a.csv", [4e6, 4e6]),
        duration="8 s",
        period="2 s",
        users__cpu="100 MHz",
        workload__late_jobs="drop",
        small_cells__count=2,
        channel__trace__station=2,
        outages__scheduled=[{"cell": 2, "start": "2 s", "duration": "3 s"}],
    )
    result = simulate_quietly(settings)
    assert result.jobs["miss_cause"].tolist() == [""] * 2 + ["outage"] * 3 + [""] * 3
    assert set(result.tasks["station"].dropna()) == {2}
