import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetnet_des import InputError
from hetnet_des.scenario.loading import load_layered, parse_assignment
from hetnet_des.studies.sweep import study_file
from hetnet_des.studies.sweep.axes import si_columns, study_axes
from hetnet_des.studies.sweep.study_file import load_study
from hetnet_des.support.yaml_text import flow_text, parse_yaml

MIXED = {
    "set": {"users": {"count": 4}},
    "vary": {
        "period": ["500 ms", "2 s"],
        "workload.size": ["1 MB", {"uniform": ["1 KB", "2 KB"]}],
        "mobility.speed": ["36 km/h", "72 km/h"],
        "mobility": [{"model": "random_waypoint", "speed": "1 m/s"}],
    },
}


def test_the_grid_holds_every_combination_and_the_narrower_key_wins():
    scenarios = [point.scenario for point in load_study(MIXED).points]
    assert [(s.period, s.workload.size.high, s.mobility.speed.high) for s in scenarios] == [
        (period_s, bits, speed)
        for period_s in (0.5, 2)
        for bits in (8e6, 16e3)
        for speed in (10, 20)
    ]


def test_an_axis_keeps_the_written_unit_unless_units_are_mixed():
    study = load_study(MIXED)
    period, size, speed, _ = study_axes(study)
    assert (period.positions, period.unit) == ([0.5, 2], "s")
    assert (speed.positions, speed.unit) == ([36, 72], "km/h")
    assert (size.positions, size.values) == (None, ["1 MB", "{uniform: [1 KB, 2 KB]}"])
    assert si_columns(study) == {
        "period": ("period_s", [0.5, 2]),
        "mobility.speed": ("mobility.speed_m_per_s", [10, 20]),
    }


def test_each_points_command_gives_its_scenario():
    for point in load_study(MIXED).points:
        _, _, base, *words = shlex.split(point.command(3))
        assignments = [*words[1:-2:2], f"seed={words[-1]}"]
        repeated = load_layered(base, map(parse_assignment, assignments))
        assert repeated == point.scenario.model_copy(update={"seed": point.seed(3)})


@given(
    st.recursive(
        st.none()
        | st.booleans()
        | st.integers()
        | st.floats(allow_nan=False)
        | st.text("a1 :,#'{-"),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("ab.", min_size=1), inner),
        max_leaves=5,
    )
)
def test_a_value_is_written_as_the_yaml_that_gives_it_back(value):
    assert parse_yaml(flow_text(value), "test")[0] == value


def test_points_share_seeds_and_studies_with_neighbouring_seeds_share_none():
    first, second = load_study({"vary": {"users.count": np.arange(1, 3)}}).points
    (other,) = load_study({"set": {"seed": 2}}).points
    seeds = [[point.seed(index) for index in range(50)] for point in (first, second, other)]
    assert seeds[0] == seeds[1]
    assert len({*seeds[0], *seeds[2]}) == 100


def test_paths_are_relative_to_the_study_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("inner").mkdir()
    Path("base.yaml").write_text("periods: 1")
    Path("inner/base.yaml").write_text("periods: 7")
    Path("inner/study.yaml").write_text("scenario: base.yaml")
    assert load_study("inner/study.yaml").points[0].scenario.periods == 7
    moved = study_file.anchored("mobility", {"model": "trace", "file": "a.xml"}, Path("inner"))
    assert moved == {"model": "trace", "file": str(Path.cwd() / "inner" / "a.xml")}


def test_a_bundled_study_is_found_by_name(tmp_path, monkeypatch):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies" / "speed.yaml").write_text("replications: 3")
    monkeypatch.setattr(study_file, "files", lambda package: tmp_path)
    assert load_study("speed").replications == 3
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        load_study("sped")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r":1: found nothing"),
        ("format: 2\nnew: 1", r":1: format: this version reads format 1"),
        ("replication: 3", r":1: replication: .*Did you mean 'replications'"),
        ("replications: 0", r":1: replications: .*whole number"),
        ("format: 1\nperiods: 3", r":2: periods: this is a scenario's key"),
        ("scenario: papr", r":1: scenario: .*Did you mean 'paper'"),
        ("set: [a]", r":1: set: .*`key: value`"),
        ("vary:\n  users.count: 4", r":2: vary.users.count: .*list of values"),
        ("vary:\n  users.count: []", r":2: vary.users.count: .*list of values"),
        ("vary:\n  users.count: [4, 4.0]", r":2: users.count: 4.0 is listed twice"),
        ("vary:\n  users.cont: [4]", r":2: users.cont: .*Did you mean 'count'"),
        ("vary:\n  periods: [1]\n  period: [1 s, 2]", r"(?s):3: period: 2 needs a unit.*period=2"),
        ("set:\n  area: big", r":2: area: "),
        ("vary: {" + ", ".join(f"{k}: {list(range(99))}" for k in "abcde") + "}", "past the limit"),
    ],
)
def test_a_bad_study_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "study.yaml")


def test_named_cases_vary_keys_together_and_other_varied_keys_win():
    cases = {"slow": {"period": "9 s", "periods": 2}, "fast": {"period": "1 s", "seed": 3}}
    points = load_study({"vary": {"case": cases, "seed": [7]}}).points
    found = [
        (p.values["case"], p.scenario.period, p.scenario.periods, p.scenario.seed) for p in points
    ]
    assert found == [("slow", 9, 2, 7), ("fast", 1, 20, 7)]
    with pytest.raises(InputError, match="Give each case a name and its changes"):
        load_study({"vary": {"case": [1, 2]}})
