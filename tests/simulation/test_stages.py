"""Jobs that are graphs, in the simulator."""

import numpy as np
import pandas as pd
import pytest
from helpers.build import fixed_plan, flat_channel, random_plan, scenario, simulate_quietly
from helpers.mixes import (
    GRAPH_MIXES,
    MIXES,
    REAL_RADIO,
    assert_energy_balances,
    assert_work_balances,
    close,
    one_of,
)
from hypothesis import given, settings

import hetnet_des as hd

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

ANY = {key: mix for key, mix in MIXES.items() if key != "groups"} | GRAPH_MIXES
ANY["groups"] = one_of({}, {"a": {}, "b": {"workload": {"graph": "parallel", "tasks": 2}}})
STEADY = {key: ANY[key] for key in ANY if key not in ("mobility", "channel", "outages", "drain")}


def assert_the_graph_is_kept(result):
    tasks, spans = result.tasks.set_index(["job", "task"]), result.timeline
    for (job, _), task in tasks.dropna(subset="start_s").iterrows():
        assert all(tasks["end_s"][job, int(k)] <= task["start_s"] for k in task["after"].split())
    own = tasks.loc[list(zip(spans["job"], spans["task"], strict=True))]
    assert (spans["start_s"].to_numpy() >= own["start_s"].to_numpy()).all()
    assert not (spans["end_s"].to_numpy() > own["end_s"].to_numpy() * (1 + 1e-15)).any()
    sent = tasks["offloaded_bits"] - tasks["lost_bits"] > 1e-9 * tasks["bits"]
    assert not (sent & (tasks["placement"] != "split") & (tasks["local_bits"] > 0)).any()
    assert not tasks["offloaded_bits"][tasks["placement"] == "device"].any()
    whole = tasks[tasks["end_s"].notna() & (tasks["lost_bits"] == 0) & (tasks["bits"] > 0)]
    due_bits = whole["result_bits"] * whole["offloaded_bits"] / whole["bits"]
    assert close(whole["returned_bits"], due_bits, whole["result_bits"])
    network = dict.fromkeys(["small_cell", "backhaul", "macro"], "network")
    stages = spans[spans["stage"] != "downlink"].replace(network).groupby(["user", "stage"])
    for (_, stage), own in stages if not result.scenario.ideal else ():  # each period has a clock
        start_s, end_s, job, task = own[["start_s", "end_s", "job", "task"]].to_numpy().T[..., None]
        overlaps = np.triu((start_s < end_s.T - 1e-12) & (end_s - 1e-12 > start_s.T), 1)
        is_same_task = np.equal(job, job.T) & np.equal(
            task, task.T
        )  # whose pieces may go side by side
        assert not (overlaps & ~(is_same_task & (stage == "network"))).any()


@settings(max_examples=25)
@given(seed=MIXES["seed"], **REAL_RADIO, **GRAPH_MIXES)
def test_ideal_runs_of_any_valid_plan_equal_the_model(seed, **changes):
    rng = np.random.default_rng(seed)
    mix = scenario(ideal=True, periods=2, users__count=4, seed=seed, **changes)
    result = simulate_quietly(mix, lambda snapshot: random_plan(snapshot, rng))
    for measure in ("completion_s", "energy_j"):
        predicted = result.jobs[f"predicted_{measure}"]
        assert close(result.jobs[measure], predicted, predicted)
    assert_the_graph_is_kept(result)


@settings(max_examples=30)
@given(
    policy=one_of("juaco", "heft", "fo", "local", "random"),
    policy__pacing=one_of(False, True),
    users__battery=one_of(None, "0.5 J"),
    **ANY,
)
def test_nothing_vanishes_and_no_task_starts_early(policy, **changes):
    rng, is_random = np.random.default_rng(0), policy == "random"
    mix = scenario(periods=4, area="500 m", policy__name="po" if is_random else policy, **changes)
    result = simulate_quietly(mix, (lambda s: random_plan(s, rng)) if is_random else None)
    assert_work_balances(result.tasks)
    assert_energy_balances(result.jobs, result.tasks)
    assert_the_graph_is_kept(result)
    if changes["users__battery"]:
        drawn_j = result.devices[["device_cpu_j", "radio_j", "downlink_j"]].sum(axis=1)
        assert close(result.devices["battery_j"], 0.5 - drawn_j, 100)


@settings(max_examples=20)
@given(policy__name=one_of("juaco", "po", "fo", "local"), **STEADY)
def test_with_nothing_random_a_feasible_job_is_on_time(**changes):
    mix = scenario(periods=4, area="500 m", channel__fading="none", **changes)
    jobs = simulate_quietly(mix).jobs
    assert (jobs["outcome"] == "on_time")[jobs["feasible"]].all()


@settings(max_examples=20)
@given(policy__name=one_of("juaco", "heft", "fo"), **ANY | {"drain": one_of("20 s")})
def test_a_paced_job_that_the_device_could_finish_alone_is_on_time(**changes):
    result = simulate_quietly(scenario(periods=4, area="500 m", policy__pacing=True, **changes))
    jobs, tasks = result.jobs, result.tasks
    alone_s = (tasks["bits"] * tasks["cycles_per_bit"]).groupby(tasks["job"]).sum() / 1e9
    could = alone_s.to_numpy() <= (jobs["deadline_s"] - jobs["queue_s"]) * (1 - 1e-9)
    assert (jobs["outcome"] == "on_time")[could].all()


@pytest.mark.parametrize("placement", ["whole", "split"])
@pytest.mark.parametrize("coherence_time", ["10 ms", "1 s"])
def test_pacing_a_graph_costs_little_where_the_radio_is_cheap(placement, coherence_time):
    """Uploads are a few per cent of the plan's energy, and one task done again would be more."""
    workload = {"graph": "parallel", "placement": placement, "result": "5 KB"}
    users, channel = {"count": 6, "cpu_limit": "each"}, {"coherence_time": coherence_time}
    paced = scenario(
        periods=4, users=users, workload=workload, channel=channel, policy__pacing=True
    )
    result = simulate_quietly(paced)
    assert result.tasks["offloaded_bits"].any()
    assert result.jobs["energy_j"].sum() < 1.05 * result.jobs["predicted_energy_j"].sum()


def test_a_diamond_by_pencil():
    """8 Mbit/s up, 1 Mbit/s down, a 5 GHz macro and a 100 MHz device."""
    task = {"size": "1 Mbit", "cycles_per_bit": 100, "placement": "whole"}
    graph = {
        "first": task,
        "near": task | {"after": ["first"], "size": "0.2 Mbit"},
        "far": task | {"after": ["first"], "size": "4 Mbit", "result": "0.5 Mbit"},
        "farther": task | {"after": ["first"], "size": "2 Mbit", "result": "0.1 Mbit"},
        "last": task | {"after": ["near", "far", "farther"]},
    }
    pencil = scenario(
        ideal=True,
        periods=1,
        users={"count": 1, "receive_power": "0.2 W"},
        macro__bandwidth="8 MHz",
        workload__graph=graph,
        downlink__rate="1 Mbps",
        channel__noise="1 mW",
        **flat_channel(20),  # an SINR of 1 at 100 mW
    )

    def policy(snapshot):
        sent, ones = snapshot.bits * [0, 0, 1, 1, 0], np.ones((1, 5))
        clocks = {"local_hz": 1e8 * ones, "small_cell_hz": 0 * ones}
        return hd.Plan(
            station=[0], power_w=[0.1], offloaded_bits=sent, forwarded_bits=0 * sent, **clocks
        )

    result = hd.simulate(pencil, policy=policy)
    # `far` is up at 1.5 s, computed at 1.58 s and back at 2.08 s. `farther` is computed at 1.79 s,
    # and waits for the downlink.
    assert result.tasks["end_s"].tolist() == pytest.approx([1, 1.2, 2.08, 2.18, 3.18])
    parts = result.jobs[["device_cpu_j", "radio_j", "macro_j", "downlink_j"]].iloc[0]
    assert parts.tolist() == pytest.approx([0.22, 0.075, 0.6, 0.12])


@pytest.mark.parametrize("changes", [{}, {"period": "2 s", "policy__pacing": True}])
def test_naming_a_chains_tasks_changes_nothing(changes):
    changes = changes | {"periods": 3, "users__count": 6}
    graph = {"a": {}, "b": {"after": ["a"]}, "c": {"after": ["a", "b"]}}
    named = simulate_quietly(scenario(workload__graph=graph, **changes))
    pd.testing.assert_frame_equal(named.jobs, simulate_quietly(scenario(**changes)).jobs)


def test_a_chain_that_is_a_graph_by_a_trifle_runs_as_the_chain_does_across_plans():
    """A result of a microbit takes no time that counts, but snapshots show the job as a graph."""
    are_graphs = []

    def policy(snapshot):
        are_graphs.append(snapshot.has_graphs)
        return fixed_plan(1, 0.1, 0.7, 0.2, local_hz=3e7, small_cell_hz=1e8)(snapshot)

    def jobs(result):
        workload = {"interval": "10 s", "result": result}
        often = scenario(period="0.5 s", periods=20, users__count=6, workload=workload)
        return simulate_quietly(often, policy).jobs[["completion_s", "energy_j", "plans"]]

    graphs = jobs("1e-6 bit")
    assert are_graphs[0]
    assert (graphs["plans"] > 5).all()
    pd.testing.assert_frame_equal(graphs, jobs("0 bit"), rtol=1e-9)


def test_a_whole_task_is_computed_once_all_of_it_has_arrived_across_plans():
    long_upload = scenario(
        period="0.5 s",
        periods=20,
        users__count=3,
        workload={"interval": "10 s", "tasks": 2, "placement": "whole"},
        policy__name="fo",
    )
    result = simulate_quietly(long_upload)
    assert (result.jobs["plans"] > 5).all()
    spans = result.timeline.groupby(["stage", "job", "task"])
    assert (spans.size()["macro"] == 1).all()
    assert (spans["start_s"].min()["macro"] == spans["end_s"].max()["radio"]).all()
