import json
from pathlib import Path

import pytest

import hetnet_des as hd
from hetnet_des.studies.sweep.flags import study_from_flags
from hetnet_des.studies.sweep.study_file import load_study


def scenarios(study):
    return [point.scenario for point in study.points]


def test_flags_give_the_grid_that_a_file_does():
    varied = ["policy.name=po, local", "workload.deadline=4 s,{uniform: [5 s, 10 s]}"]
    study = study_from_flags("loaded", varied, ["periods=2"], 3)
    vary = {
        "policy.name": ["po", "local"],
        "workload.deadline": ["4 s", {"uniform": ["5 s", "10 s"]}],
    }
    written = load_study({"scenario": "loaded", "set": {"periods": 2}, "vary": vary})
    assert (scenarios(study), study.replications) == (scenarios(written), 3)


def test_flags_replace_what_a_study_says_and_their_paths_start_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("far").mkdir()
    Path("cells.csv").write_text("x,y\n100,100\n")
    written = {"set": {"periods": 9}, "vary": {"users.count": [1, 2], "seed": [4, 5]}}
    Path("far/study.yaml").write_text(json.dumps(written))
    fixed = ["users.count=3", "small_cells.file=cells.csv"]
    found = scenarios(study_from_flags("far/study.yaml", ["periods=1,2"], fixed, None))
    assert [(s.seed, s.periods) for s in found] == [(4, 1), (4, 2), (5, 1), (5, 2)]
    assert {(s.users.count, Path(s.small_cells.file)) for s in found} == {
        (3, tmp_path / "cells.csv")
    }


@pytest.mark.parametrize(
    ("name", "varied", "policies"),
    [
        ("paper", [], ["juaco", "game"]),
        ("paper", ["policy.name=po,local"], ["po", "local", "game"]),
        ("paper", ["policy={name: po},{name: fo}"], ["po", "fo", "game"]),
    ],
)
def test_one_flag_adds_a_policy_to_those_of_a_study(name, varied, policies):
    found = scenarios(study_from_flags(name, varied, [], None, ["game"]))
    assert [scenario.policy.name for scenario in found] == policies


def test_only_commands_for_the_same_grid_share_a_folder():
    def name(varied="seed=1,2", fixed="periods=1", replications=2):
        return study_from_flags("paper", [varied], [fixed], replications).name

    assert name() == name(replications=3)
    assert len({name(), name(varied="seed=1,3"), name(fixed="periods=2")}) == 3


@pytest.mark.parametrize(
    ("name", "varied", "fixed", "replications", "message"),
    [
        ("paper", [], [], None, "is a scenario, not a study.*--vary"),
        ("papr", ["seed=1,2"], [], None, "Did you mean 'paper'"),
        ("paper", ["seed"], [], None, "--vary seed: write KEY=A,B,C"),
        ("paper", ["users.count=1,0"], [], None, "--vary users.count=1,0: users.count: found 0"),
        ("paper", ["seed=1,2"], ["period=3"], None, "--set period=3: period"),
        ("paper", ["seed=1,2"], ["seed=3"], None, "--set seed=3: seed is varied already"),
        ("paper", ["seed=1", "seed=2"], [], None, "--vary seed=2: seed is varied already"),
        ("mobility", [], [], 0, "--replications: replications: found 0"),
    ],
)
def test_an_error_names_the_flag(name, varied, fixed, replications, message):
    with pytest.raises(hd.InputError, match=message):
        study_from_flags(name, varied, fixed, replications)
