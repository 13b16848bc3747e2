from dataclasses import replace

import numpy as np
import pytest
from helpers.graphs import enumerated, graph_snapshot

import hetnet_des as hd
from hetnet_des.policy.single_user.graph import methods
from hetnet_des.policy.single_user.links import Links

KERNELS = ("by_estimate", "by_program", "by_earliest_finish")


def pinned(snapshot):
    return replace(snapshot, pinned_station=snapshot.gain.argmax(axis=1))


@pytest.fixture
def calls(monkeypatch):
    """The names of the kernels that are called. Only those are compiled."""
    names = []

    def spy(name, kernel):
        monkeypatch.setattr(methods, name, lambda *given: (names.append(name), kernel(*given)))

    for name in KERNELS:
        spy(name, getattr(methods, name))
    return names


def test_heft_calls_no_search(calls):
    hd.solve(graph_snapshot(1, users=3), "heft")
    assert calls == ["by_earliest_finish"]


def test_a_job_between_boundaries_is_solved_once(calls):
    hd.solve(pinned(graph_snapshot(1)))
    assert calls == ["by_program"]


@pytest.mark.parametrize("seed", range(4))
def test_a_job_between_boundaries_is_as_cheap_as_enumeration_finds(seed):
    job = graph_snapshot(seed, tasks=4, each=seed % 2 == 0)
    best = min(evaluation.score for evaluation in enumerated(job))
    ours = hd.evaluate(job, hd.solve(pinned(job))).score
    assert ours.infeasible_users == best.infeasible_users
    assert ours.energy_j <= best.energy_j * (1 + 1e-3)  # the search skips what can gain less


@pytest.fixture
def sending():
    """A solved link whose tasks are all sent but one, which has to make up for any delay."""
    job = graph_snapshot(1, tasks=3)
    job = replace(job, graphs=job.graphs.pinned_to(np.array([[1.0, 1.0, 0.0]])))
    job = replace(job, graphs=replace(job.graphs, after=np.eye(3, k=-1, dtype=bool)[None]))
    macro = np.zeros(1, int)
    links = Links.between(job, macro, macro, macro)
    return links.solved(power_w=np.array([0.1]), sinr_per_w=np.array([1e4]))


@pytest.mark.parametrize(
    "more",
    [
        {"deadline_s": -0.5},
        {"latency_s": 0.1},
        {"silent_s": 0.5},
        {"downlink_s_per_bit": 1e-7},
        {"sinr_per_w": -5e3},
        {"committed_s": 4.0, "macro_hz": -4e9},  # their sum, in seconds and GHz, stays the same
    ],
    ids=",".join,
)
def test_a_link_is_solved_again_when_an_input_changes(sending, more):
    given = {name: sending[name] + change for name, change in more.items()}
    afresh = sending.placed_like(sending, np.arange(1)).solved(**given)
    assert afresh["cost_j"] != sending["cost_j"]
    assert sending.solved(**given)["cost_j"] == afresh["cost_j"]


def test_a_link_keeps_its_clocks_while_its_inputs_stay(sending):
    sending.graphs.choices["local_hz"] *= 2  # which a new solution would undo
    again = sending.solved(interference_price_s=np.ones(1))
    assert (again.graphs.choices["local_hz"] == sending.graphs.choices["local_hz"]).all()
