"""Users' own policies and models."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers.build import drawn_snapshot, scenario

import hetnet_des as hd
from hetnet_des.world.world import World

MODULE = """
import numpy as np
import hetnet_des as hd

def all_at(snapshot, station=0):
    return hd.complete_plan(snapshot, np.full(snapshot.user_count, station))

class Taking:
    def __init__(self, turns):
        self.turns = iter(turns)
    def __call__(self, snapshot):
        return all_at(snapshot, next(self.turns, 0))

def overclocked(snapshot):
    from dataclasses import replace
    return replace(all_at(snapshot), local_hz=np.full(snapshot.bits.shape, 1e9))

def free_space(distance_m, offset_db=0):
    return 20 * np.log10(distance_m) + offset_db

def eastwards(start, size_m, rng, speed):
    yield 0, *start
    yield 100, start[0] + 100 * speed, start[1]

def backwards(start, size_m, rng):
    return [(1, 0, 0), (0, 0, 0)]
"""
SMALL = {"periods": 2, "users__count": 4}


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    Path("mine.py").write_text(MODULE)
    yield
    sys.modules.pop("mine", None)


def test_a_scenario_names_a_function_or_a_class_with_options():
    by_function = scenario(policy={"name": "mine:all_at", "options": {"station": 2}}, **SMALL)
    assert hd.simulate(by_function).periods["load_2"].tolist() == [4, 4]
    by_class = scenario(policy={"name": "mine:Taking", "options": {"turns": [3, 1]}}, **SMALL)
    assert hd.simulate(by_class).users["station"].tolist() == [3] * 4 + [1] * 4


def test_an_installed_package_offers_a_policy_by_its_entry_point(tmp_path):
    about = tmp_path / "mine-1.0.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text("[hetnet_des.policies]\nmacro-only = mine:all_at\n")
    sys.path.append(str(tmp_path))
    assert hd.simulate(scenario(policy__name="macro-only", **SMALL)).periods["load_0"].min() == 4


def test_an_own_policy_runs_in_a_parallel_sweep():
    study = {
        "set": {"periods": 1, "users.count": 3, "small_cells.count": 0},
        "vary": {"policy.name": ["mine:all_at", "po"]},
        "replications": 2,
    }
    ours, theirs = hd.sweep(study, jobs=2).summary["energy_per_job_j"]
    assert ours == theirs  # without small cells they are the same policy


def test_own_path_loss_and_mobility_plug_in():
    own = scenario(
        channel={"path_loss": "mine:free_space", "options": {"offset_db": 40}, "shadowing": "0 dB"},
        mobility={"model": "mine:eastwards", "options": {"speed": 2}, "speed": "2 m/s"},
        **SMALL,
    )
    world = World(own)
    assert world.positions(500.0) - world.positions(10.0) == pytest.approx(
        np.tile([180, 0], (4, 1))
    )
    distance_m = np.linalg.norm(world.positions(10.0) - 500, axis=1)
    assert world.gains(10.0)[:, 0] * distance_m**2 == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("policy.name=yours:all_at", 2, "No module named 'yours'"),
        ("policy.name=mine:nothing", 2, "has no attribute 'nothing'"),
        (
            "policy={name: 'mine:all_at', options: {cell: 1}}",
            2,
            "unexpected keyword argument 'cell'",
        ),
        ("mobility.model=mine:eastwards", 2, "missing a required argument: 'speed'"),
        ("mobility.model=mine:backwards", 2, "later than the one before"),
        ("policy.name=mine:overclocked", 1, "period 0: user 0 breaks (14c)"),
    ],
)
def test_faults_in_own_code_are_named(command, setting, status, message):
    ended = command("run", "paper", "--set", "users.count=3", "--set", setting)
    assert ended.status == status
    assert message in ended.err


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda plan: None, "returned NoneType"),
        (lambda plan: replace(plan, power_w=plan.power_w[1:]), "power_w has shape"),
        (lambda plan: replace(plan, power_w=[0, 0, np.nan, 0]), "user 2 has power_w = nan"),
        (lambda plan: replace(plan, station=[0, 0.5, 0, 0]), r"user 1 breaks \(14i\)"),
        (
            lambda plan: replace(plan, station=[1] * 4, small_cell_hz=plan.local_hz + 2e9),
            r"station 1 breaks \(14d\)",
        ),
    ],
)
def test_a_bad_plan_is_refused_with_period_user_and_constraint(spoil, message):
    def policy(snapshot):
        plan = hd.solve(snapshot, "local")
        return spoil(plan) if snapshot.time_s else plan

    with pytest.raises(hd.PlanError, match=f"period 1: .*{message}"):
        hd.simulate(scenario(**SMALL), policy=policy)


def test_completing_an_association_is_what_po_does():
    snapshot = drawn_snapshot(users__count=12)
    completed = hd.complete_plan(snapshot, snapshot.gain.argmax(axis=1))
    assert np.array_equal(completed.power_w, hd.solve(snapshot, "po").power_w)


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
def test_given_shares_are_kept_and_the_deadlines_just_met(share):
    snapshot = drawn_snapshot(users__count=6, area="300 m", channel__interference="none")
    plan = hd.complete_plan(snapshot, [0, 0, 1, 2, 2, 3], np.full(6, share))
    evaluation = hd.evaluate(snapshot, plan)
    assert np.array_equal(plan.offloaded_bits, share * snapshot.bits)
    assert not evaluation.violations
    assert (evaluation.completion_s > 0.95 * snapshot.deadline_s).all()


def test_the_objectives_weight_reaches_a_policy_that_is_passed_in():
    weighted = scenario(ideal=True, policy__network_energy_weight=0, **SMALL)
    assert hd.simulate(weighted, policy=hd.solve).jobs.equals(hd.simulate(weighted).jobs)
