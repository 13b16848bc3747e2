"""The lower bound is valid, and counts what the simple bound drops.

juaco-plus's tests compare it with every association of small networks.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot, reference_cases
from helpers.graphs import graph_snapshot
from scipy.optimize import minimize_scalar

import hetnet_des as hd
from hetnet_des.policy.lower_bound import lower_bound_j, search, simple_bound_j


@pytest.fixture(autouse=True)
def _little_effort(monkeypatch):
    """A tenth of the effort. The bound is valid wherever the search stops."""
    monkeypatch.setattr(search, "EFFORT", search.EFFORT // 10)


def planned_j(snapshot):
    evaluation = hd.evaluate(snapshot, hd.solve(snapshot))
    assert not evaluation.violations
    return evaluation.score.energy_j


def odd_snapshot(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    snapshot = drawn_snapshot(
        seed=seed,
        area=pick("100 m", "1000 m", "5 km"),
        users__count=pick(1, 3, 6),
        users__cpu=pick("20 MHz", "150 MHz", "1 GHz"),
        users__max_power=pick("0 W", "1 mW", "100 mW", "10 W"),
        small_cells__count=pick(0, 1, 2, 4),
        small_cells__cpu=pick("0 Hz", "500 MHz", "20 GHz"),
        small_cells__bandwidth=pick("500 kHz", "5 MHz"),
        macro__bandwidth=pick("100 kHz", "10 MHz"),
        backhaul__rate=pick("2 Mbps", "1 Gbps"),
        workload__tasks=pick(1, 2, 3),
        workload__deadline={"uniform": ["1 s", "8 s"]},
        channel__interference=pick("cochannel", "cochannel", "fixed", "none"),
    )
    users, stations = snapshot.gain.shape
    busy, cells = random.random(users) < 0.8, np.arange(stations) > 0
    return replace(
        snapshot,
        bits=snapshot.bits * busy[:, None],
        task_count=snapshot.task_count * busy,
        committed_s=snapshot.deadline_s * random.uniform(-1, 0.9, users).clip(0) * busy,
        pinned_station=random.integers(-2 * stations, stations, users).clip(-1),
        down=cells & (random.random(stations) < 0.2),
        background_w=cells * snapshot.noise_w * random.exponential(3, stations),
        joules_per_cycle=random.choice([0, 2e-10, 1e-9], stations),
        fade_margin=random.choice([1, 1, 4], users),
    )


def two_loud_neighbours(deadline_s, cpu):
    """Two users, each pinned to its own cell and heard at the other at a third of that gain."""
    snapshot = drawn_snapshot(
        users__count=2,
        users__cpu=cpu,
        small_cells__count=2,
        small_cells__bandwidth="1 MHz",
        workload__tasks=1,
        workload__size="500 KB",
        workload__cycles_per_bit=75,
    )
    return replace(
        snapshot,
        gain=np.array([[0, 3, 1], [0, 1, 3]]) * 1e-11,
        pinned_station=np.array([1, 2]),
        deadline_s=np.full(2, deadline_s),
    )


def at_the_edge(snapshot):
    """Late users get just the time that they take. Returns that snapshot and the plan's energy."""
    plan = hd.solve(snapshot)
    taken_s = hd.evaluate(snapshot, plan).completion_s
    snapshot = replace(snapshot, deadline_s=np.maximum(snapshot.deadline_s, taken_s))
    evaluation = hd.evaluate(snapshot, plan)
    assert not evaluation.violations
    return snapshot, evaluation.score.energy_j


def as_if_large(monkeypatch):
    """Any network then counts as a crowd with too many cells to branch on."""
    for name in ("CROWD", "MAX_UNCAPPED_CELLS", "MAX_BRANCHED_CELLS"):
        monkeypatch.setattr(search, name, 0)


def odd_graphs(seed):
    random = np.random.default_rng(seed)
    placements = [("whole",), ("split",), ("whole", "split", "device")][seed % 3]
    snapshot = graph_snapshot(
        seed,
        users=1 + seed % 4,
        tasks=2 + seed % 5,
        placements=placements,
        each=bool(seed % 2),
        time=random.choice([0.1, 0.4, 1]),
        small_cells__count=2,
    )
    after, graphs = snapshot.graphs.after, snapshot.graphs
    in_chain = np.eye(after.shape[1], k=-1, dtype=bool) & (random.random(after.shape) < 0.6)
    has_begun = (graphs.placement == "whole") & (random.random(after.shape[:2]) < 0.15)
    graphs = replace(
        graphs,
        after=after | in_chain,
        pinned_share=np.where(has_begun, 1, np.nan),
        held_bits=has_begun * snapshot.bits,
    )
    return replace(snapshot, graphs=graphs)


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_is_above_a_feasible_plan_of_an_odd_snapshot(seed, monkeypatch):
    snapshot, plan_j = at_the_edge(odd_snapshot(seed))
    assert 0 <= lower_bound_j(snapshot) <= plan_j
    assert 0 <= simple_bound_j(snapshot) <= plan_j
    as_if_large(monkeypatch)
    assert 0 <= lower_bound_j(snapshot) <= plan_j


@pytest.mark.parametrize("seed", range(15))
def test_no_bound_is_above_a_feasible_plan_for_graphs(seed):
    snapshot, plan_j = at_the_edge(odd_graphs(seed))
    assert 0 < lower_bound_j(snapshot) <= plan_j


@pytest.mark.parametrize("graph", ["chain", "parallel"])
def test_the_bound_is_the_optimum_for_tasks_that_stay_on_the_device(graph):
    snapshot = drawn_snapshot(users__count=1, workload={"graph": graph, "placement": "device"})
    least_j = 1e-25 * snapshot.cycles.sum() ** 3 / snapshot.deadline_s[0] ** 2  # at one even clock
    # The search for the multipliers stops within 1e-4.
    assert least_j * (1 - 2e-4) <= lower_bound_j(snapshot) <= least_j


def test_a_chain_of_whole_tasks_cannot_compute_while_it_sends():
    whole = drawn_snapshot("loaded", users__count=4, workload__placement="whole")
    # So the bound must be above a plan that may split them.
    assert planned_j(replace(whole, graphs=None)) < lower_bound_j(whole) <= planned_j(whole)


def test_the_bound_is_near_the_optimum_for_one_task_at_a_scarce_cheap_cell():
    """Two equal users share the cell's CPU equally, where each would like the whole of it."""
    snapshot = drawn_snapshot(
        users__count=2,
        small_cells={"count": 1, "cpu": "100 MHz", "energy_per_cycle": "0.1 W/GHz"},
        macro__energy_per_cycle="100 W/GHz",
        workload={"tasks": 1, "size": "500 KB", "cycles_per_bit": 75, "deadline": "4 s"},
    )
    snapshot = replace(snapshot, gain=np.full((2, 2), 1e-11), pinned_station=np.ones(2, int))

    def energy_j(share):  # with the device and the remote path both ending at the deadline
        air_s = 4 - share * 3e8 / 50e6
        power_w = (2 ** (share * 4e6 / air_s / 2.5e6) - 1) * snapshot.noise_w / 1e-11
        return 2 * (power_w * air_s + share * 3e8 * 1e-10 + 1e-25 * ((1 - share) * 3e8) ** 3 / 16)

    least_j = minimize_scalar(energy_j, bounds=(0.3, 0.62), options={"xatol": 1e-10}).fun
    # The corners give away 1.2% of what the clocks are charged, which is about twice the energy.
    assert simple_bound_j(snapshot) < 0.96 * least_j <= lower_bound_j(snapshot) <= least_j


def test_capped_powers_count_interference_without_branching(monkeypatch):
    snapshot = two_loud_neighbours(deadline_s=1.6, cpu="1 GHz")
    quiet_j = planned_j(replace(snapshot, interference="none"))
    as_if_large(monkeypatch)
    assert quiet_j < lower_bound_j(snapshot) <= planned_j(snapshot)


@pytest.mark.parametrize("deadline_s", [0.2, 1.0, 8.0])
def test_the_bound_is_the_optimum_for_one_task_at_the_macro(deadline_s):
    snapshot = drawn_snapshot(
        users__count=1, small_cells__count=0, workload__tasks=1, workload__size="300 KB"
    )
    snapshot = replace(snapshot, gain=np.array([[1e-11]]), deadline_s=np.array([deadline_s]))
    bits, cycles = snapshot.bits.item(), snapshot.cycles.item()

    def energy_j(share):  # with the device and the remote path both ending at the deadline
        air_s = deadline_s - share * cycles / 5e9
        power_w = (2 ** (share * bits / air_s / 10e6) - 1) * snapshot.noise_w / 1e-11
        local_j = 1e-25 * ((1 - share) * cycles) ** 3 / deadline_s**2
        return power_w * air_s + share * cycles * 1e-9 + local_j

    least_j = minimize_scalar(energy_j, bounds=(0, 1), options={"xatol": 1e-10}).fun
    # The searches for the multipliers stop within about 1e-6.
    assert least_j * (1 - 1e-5) <= lower_bound_j(snapshot) <= least_j


def test_a_committed_piece_leaves_the_later_task_less_time():
    snapshot = drawn_snapshot(
        users__count=1, users__max_power="0 W", workload__tasks=2, workload__deadline="10 s"
    )
    snapshot = replace(snapshot, committed_s=np.array([8.0]))
    least_j = 1e-25 * (snapshot.cycles[0] ** 3 / np.array([8.0, 2.0]) ** 2).sum()
    assert least_j * (1 - 1e-5) <= lower_bound_j(snapshot) <= least_j


def test_the_sum_of_clocks_can_prove_a_deadline_impossible():
    snapshot = drawn_snapshot(users__count=1, users__max_power="0 W")
    earliest_s = np.sqrt(snapshot.cycles).sum() ** 2 / snapshot.cpu_hz  # clocks grow as √w
    assert lower_bound_j(replace(snapshot, deadline_s=0.95 * earliest_s)) == math.inf
    assert lower_bound_j(replace(snapshot, deadline_s=earliest_s)) < math.inf
    assert simple_bound_j(replace(snapshot, deadline_s=0.95 * earliest_s)) < math.inf


def test_a_fade_margin_counts_as_a_weaker_signal():
    snapshot = drawn_snapshot("loaded", users__count=5, channel__interference="none")
    with_margin_j = lower_bound_j(replace(snapshot, fade_margin=np.full(5, 4.0)))
    assert with_margin_j == lower_bound_j(replace(snapshot, gain=snapshot.gain / 4))
    assert with_margin_j > lower_bound_j(snapshot)


def test_weak_devices_raise_the_bound():
    snapshot = drawn_snapshot(users__count=4, users__cpu="100 MHz")
    # Most of what the simple bound misses here is (14c).
    simple_j, plan_j = simple_bound_j(snapshot), planned_j(snapshot)
    assert (simple_j + plan_j) / 2 < lower_bound_j(snapshot) <= plan_j


def test_interference_raises_the_bound():
    snapshot = two_loud_neighbours(deadline_s=1.6, cpu="1 GHz")
    quiet_j = planned_j(replace(snapshot, interference="none"))
    assert quiet_j < lower_bound_j(snapshot) <= planned_j(snapshot)


def test_interference_can_prove_a_deadline_impossible():
    # One of the two has an SINR under 3, so sends under 2 of its 4 Mbit, and computes 0.7 Mbit.
    snapshot = two_loud_neighbours(deadline_s=1.0, cpu="50 MHz")
    assert lower_bound_j(snapshot) == math.inf
    assert lower_bound_j(replace(snapshot, interference="none")) < math.inf


def test_a_shared_band_can_prove_a_deadline_impossible():
    # The whole band carries 10 Mbit/s: enough for one user's 8 Mbit, but not a third of it.
    snapshot = drawn_snapshot(
        users__count=3,
        users__cpu="1 MHz",
        small_cells__count=0,
        macro__bandwidth="1 MHz",
        workload__tasks=1,
        workload__size="1 MB",
        workload__deadline="2 s",
    )
    snapshot = replace(snapshot, gain=np.full((3, 1), 1023 * snapshot.noise_w / 0.1))
    assert lower_bound_j(snapshot) == math.inf
    assert lower_bound_j(replace(snapshot, deadline_s=np.full(3, 3.0))) < math.inf


def test_a_network_without_work_has_a_bound_of_zero():
    snapshot = drawn_snapshot(users__count=3)
    assert lower_bound_j(replace(snapshot, bits=0 * snapshot.bits, task_count=np.zeros(3))) == 0


@pytest.mark.parametrize("policy", ["juaco", "fo", "local"])
def test_the_plan_that_is_given_leaves_the_bound_valid(policy):
    snapshot = drawn_snapshot("loaded", users__count=8)
    assert 0 < lower_bound_j(snapshot, hd.solve(snapshot, policy)) <= planned_j(snapshot)


def test_the_bound_is_deterministic():
    snapshot = drawn_snapshot("loaded", users__count=12)
    assert lower_bound_j(snapshot) == lower_bound_j(snapshot)


def test_too_many_cells_to_branch_on_still_give_a_bound():
    snapshot = drawn_snapshot(users__count=20, small_cells__count=search.MAX_BRANCHED_CELLS + 1)
    assert 0.99 * planned_j(snapshot) < lower_bound_j(snapshot) <= planned_j(snapshot)


def test_the_reference_cases_have_the_known_simple_bound_and_a_higher_one():
    for snapshot, known in reference_cases().values():
        # The reference has four decimals, and comes from an exact LP where ours is an ascent.
        assert simple_bound_j(snapshot) == pytest.approx(known["lower_bound_j"], rel=1e-4)
        assert known["lower_bound_j"] < lower_bound_j(snapshot) <= planned_j(snapshot)
