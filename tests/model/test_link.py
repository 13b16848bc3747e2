"""Real radios and modems: the model, the simulator, the planners and the bound."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import pencil
from helpers.build import drawn_snapshot, fixed_plan, random_plan, scenario, simulate_quietly
from helpers.mixes import REAL_RADIO, one_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hetnet_des as hd
from hetnet_des.model.link import thriftiest_nats
from hetnet_des.support.arrays import ratio

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")


@pytest.mark.parametrize("ideal", [True, False])
def test_a_pencil_case_with_every_setting(ideal):
    """Two users share the cell's 1 MHz, which hears 1e-20 W/Hz × 10 × 1 MHz = 1e-13 W of noise.

    At 1.5 mW and 100 dB of loss, γ = 2 × 1.5 = 3: half of 2 bit/s/Hz on 0.5 MHz is 0.5 Mbit/s.
    At 31.5 mW, γ = 63: half of 6 is above the ceiling of 2, so that is 1 Mbit/s. Each sends 3 Mbit
    twice, and draws 4 P + 0.5 W meanwhile. The servers take 0.7 s and 0.502 J for a task.
    """
    channel = {"noise_density": "1e-20 W/Hz", "noise_figure": "10 dB", "fading": "none"}
    channel |= {"rate_factor": 0.5, "max_efficiency": 2}
    users = {"amplifier_efficiency": 0.25, "radio_power": "0.5 W", "idle_power": "10 mW"}
    real = pencil.pencil_scenario(
        ideal=ideal,
        period="20 s",
        workload__interval="20 s",
        channel=channel,
        users=users | {"battery": "10 J"},
    )
    policy = fixed_plan(1, [1.5e-3, 31.5e-3], 3 / 4, 1 / 3, local_hz=5e7, small_cell_hz=5e8)
    result = hd.simulate(real, policy=policy)
    radio_j = np.array([12 * 0.506, 6 * 0.626])
    for prefix in ("", "predicted_"):
        assert result.jobs[f"{prefix}completion_s"].tolist() == pytest.approx(
            [13.4, 7.4], rel=1e-12
        )
        assert result.jobs[f"{prefix}energy_j"].tolist() == pytest.approx(
            radio_j + 1.054, rel=1e-12
        )
    assert result.devices["idle_j"].tolist() == pytest.approx([0.2, 0.2])
    left_j = [np.nan] * 2 if ideal else 10 - radio_j - 0.05 - 0.2
    assert result.devices["battery_j"].tolist() == pytest.approx(left_j, nan_ok=True)


@given(
    seed=st.integers(0, 2**32),
    policy=one_of("random", "juaco", "po", "fo"),
    users__count=st.integers(1, 8),
    channel__interference=one_of("cochannel", "fixed", "none"),
    **REAL_RADIO,
)
def test_ideal_runs_equal_the_model_under_any_mix(policy, **changes):
    rng, is_random = np.random.default_rng(0), policy == "random"
    mix = scenario(ideal=True, periods=1, policy__name="po" if is_random else policy, **changes)
    result = simulate_quietly(mix, (lambda s: random_plan(s, rng)) if is_random else None)
    assert result.summary["agreement"]["holds"]


def test_a_job_that_is_planned_alone_between_boundaries_ends_when_it_was_planned_to():
    channel = {"fading": "none", "interference": "fixed", "fixed_interference": "-100 dBm"}
    workload = {"interval": "7 s", "deadline": "4 s"}
    changes = {"users": {"count": 12, "radio_power": "0 W"}, "workload": workload, "periods": 1}
    result = hd.simulate(scenario("phone", channel=channel, **changes))
    tasks = result.tasks[result.tasks["start_s"] >= 7].query("offloaded_bits > 0")
    remote_s = tasks[["radio_s", "small_cell_s", "backhaul_s", "macro_s"]].sum(axis=1)
    assert len(tasks) > 10
    assert (remote_s / tasks["device_cpu_s"]).median() == pytest.approx(1, rel=1e-6)
    assert result.summary["on_time_share"] == 1


@pytest.mark.parametrize("fixed_sinr", [1e-12, 1e-3, 1, 1e4, 1e15])
def test_the_thriftiest_efficiency_is_where_a_bit_costs_least(fixed_sinr):
    nats = thriftiest_nats(fixed_sinr) * np.array([0.999, 1, 1.001])
    assert ((np.expm1(nats) + fixed_sinr) / nats).argmin() == 1


def grid_optimum_j(snapshot):
    """One user at the macro, one task: every power and split, with the clock that ends in time."""
    power_w = np.geomspace(1e-7, snapshot.max_power_w[0], 700)[:, None]
    sent, band_hz = np.linspace(0, 1, 1001), snapshot.bandwidth_hz[0]
    snr = power_w * snapshot.gain[0, 0] / (snapshot.noise_w_per_hz * band_hz or snapshot.noise_w)
    rate_bps = band_hz * np.minimum(
        snapshot.rate_factor * np.log2(1 + snr), snapshot.max_efficiency
    )
    cycles, deadline_s = snapshot.cycles[0, 0], snapshot.deadline_s[0]
    air_s = sent * snapshot.bits[0, 0] / rate_bps
    energy_j = 1e-25 * ((1 - sent) * cycles) ** 3 / deadline_s**2 + 1e-9 * sent * cycles
    energy_j = energy_j + air_s * (power_w / snapshot.amplifier_efficiency[0] + snapshot.radio_w[0])
    return energy_j[air_s + sent * cycles / 5e9 <= deadline_s].min()


@settings(max_examples=40)
@given(
    loss_db=st.floats(90, 140),
    workload__deadline=one_of("0.7 s", "2 s", "5 s"),
    macro__bandwidth=one_of("1 MHz", "10 MHz"),
    **REAL_RADIO,
)
def test_one_users_plan_is_as_good_as_a_fine_grid(loss_db, **changes):
    lone = {"users__count": 1, "small_cells__count": 0, "workload__tasks": 1}
    snapshot = replace(drawn_snapshot(**lone | changes), gain=[[10 ** (-loss_db / 10)]])
    evaluation, best_j = hd.evaluate(snapshot, hd.solve(snapshot)), grid_optimum_j(snapshot)
    assert evaluation.feasible[0]
    assert evaluation.energy_j[0] <= best_j * 1.002
    assert hd.lower_bound_j(snapshot) <= min(best_j, evaluation.energy_j[0])
    assert hd.lower_bound_j(snapshot) >= evaluation.energy_j[0] * 0.998  # one task is convex


def test_with_a_real_modem_a_user_sends_in_a_short_burst_or_not_at_all():
    def air_share(loss_db):
        changes = {"users__count": 1, "small_cells__count": 0, "workload__deadline": "4 s"}
        snapshot = replace(drawn_snapshot("phone", **changes), gain=[[10 ** (-loss_db / 10)]])
        plan = hd.solve(snapshot)
        return ratio(plan.offloaded_bits.sum(), hd.evaluate(snapshot, plan).rate_bps[0]) / 4

    assert 0 < air_share(100) < 0.2
    assert air_share(135) == 0


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32), **REAL_RADIO)
def test_the_bound_is_below_every_association_and_more_of_anything_costs_no_more(**changes):
    small = {"users__count": 4, "small_cells__count": 2, "area": "400 m"}
    snapshot = drawn_snapshot(workload__deadline="3 s", **small | changes)
    plans = (hd.complete_plan(snapshot, at) for at in itertools.product(range(3), repeat=4))
    best = min(hd.evaluate(snapshot, plan).score for plan in plans)
    assert best.infeasible_users or hd.lower_bound_j(snapshot) <= best.energy_j

    def plus_j(snapshot):
        return hd.evaluate(snapshot, hd.solve(snapshot, "juaco-plus")).score.energy_j

    for name in () if best.infeasible_users else ("bandwidth_hz", "max_power_w", "server_hz"):
        more = replace(snapshot, **{name: 1.3 * getattr(snapshot, name)})
        assert plus_j(more) <= 1.005 * best.energy_j


@pytest.mark.parametrize("process", ["blocks", "doppler"])
@pytest.mark.parametrize("protection", [{"on_time_target": 0.95}, {"pacing": True}])
def test_margins_and_pacing_keep_deadlines_on_a_real_radio(process, protection):
    channel = {"fading_process": process, "coherence_time": "50 ms"}
    changes = {"users": {"count": 8, "radio_power": "0.2 W"}, "workload__deadline": "3 s"}
    result = hd.simulate(
        scenario("phone", periods=12, channel=channel, policy=protection, **changes)
    )
    assert (result.tasks["offloaded_bits"] > 0).mean() > 0.3
    misses = result.summary["jobs"] - result.summary["outcomes"]["on_time"]
    allowed = 1 - protection.get("on_time_target", 1)
    assert stats.binom.sf(misses - 1, result.summary["jobs"], allowed) > 1e-3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("users: {amplifier_efficiency: 1.2}", "amplifier_efficiency: .* out of range"),
        ("users: {battery: 4000 mAh}", "battery: mAh is a charge, and needs a voltage"),
        ("channel: {noise: -100 dBm, noise_density: -174 dBm/Hz}", "Remove one of them"),
        ("channel: {noise_density: -174 dBm}", "does not fit here.*dBm/Hz"),
    ],
)
def test_impossible_values_are_refused(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(hd.InputError, match=f"mine.yaml:1: .*{message}"):
        hd.load_scenario(tmp_path / "mine.yaml")
