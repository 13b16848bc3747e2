"""One map for all files: projection, window, presence and outliers."""

import json
from importlib.resources import files
from itertools import combinations

import numpy as np
import pytest
from helpers.files import placed, write
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from hetnet_des.datasets import limits
from hetnet_des.datasets.formats import collector
from hetnet_des.datasets.tables import table
from hetnet_des.scenario import sources
from hetnet_des.support.errors import InputError

BOX = {"x": ["100 m", "300 m"], "y": ["100 m", "300 m"]}


@pytest.fixture
def csv(tmp_path):
    def written(header, rows, name="t.csv"):
        return write(tmp_path / name, "\n".join([header, *(",".join(map(str, r)) for r in rows)]))

    return written


def lists(found):
    return [[part.tolist() for part in parts] for parts in found.stretches]


@pytest.mark.parametrize("centre", [(144.96, -37.81), (18.9, 69.6), (179.99, -16.8), (0, 51.5)])
def test_distances_on_the_map_are_those_on_the_ellipsoid(csv, centre):
    at = np.random.default_rng(1).uniform(-0.05, 0.05, (12, 2)) + centre
    at[:, 0] = (at[:, 0] + 180) % 360 - 180
    macro = {"longitude": at[0, 0], "latitude": at[0, 1]}
    found = placed(csv("lon,lat", at[1:6]), csv("lon,lat", at[6:], "u.csv"), macro=macro)
    metres = np.vstack([found.macro, found.small_cells, found.users])
    np.testing.assert_allclose([metres.min(axis=0), metres.max(axis=0)], [[0, 0], found.size_m])
    for a, b in combinations(range(12), 2):
        true = Geod(ellps="WGS84").inv(*at[a], *at[b])[2]
        # The scale is off by x²/2R², or 4e-7 at 6 km from the middle.
        assert np.hypot(*(metres[a] - metres[b])) == pytest.approx(true, rel=1e-6)


def test_a_projected_file_and_one_in_degrees_meet_on_the_map(csv):
    at = np.array([[13.40, 52.52], [13.42, 52.51], [13.39, 52.50]])
    mercator = np.column_stack(Transformer.from_crs(4326, 3857, always_xy=True).transform(*at.T))
    cells, users = csv("x,y", mercator), csv("lon,lat", at, "u.csv")
    found = placed({"file": cells, "coordinates": "EPSG:3857"}, users)
    np.testing.assert_allclose(found.small_cells, found.users, atol=1e-6)
    with pytest.raises(InputError, match=r"share no map.*EPSG"):
        placed(cells, users)
    with pytest.raises(InputError, match="not a known map projection"):
        placed({"file": cells, "coordinates": "EPSG:999999"})


def test_metres_are_only_shifted_and_the_macro_is_in_the_middle_by_default(csv):
    cells = csv("x,y", [[1000, 500], [1400, 700]])
    assert placed(cells).macro.tolist() == [200, 100]
    found = placed(cells, macro=["0.9 km", "600 m"])
    assert (found.macro.tolist(), found.small_cells.tolist()) == ([0, 100], [[100, 0], [500, 200]])
    assert placed() is None


def test_a_far_off_site_is_named_and_left_out(csv):
    rows = [["a", 121.47, 31.23], ["b", 121.48, 31.24], ["lost", 0, 0], ["c", 121.46, 31.25]]
    found = placed(csv("id,lon,lat", rows))
    assert found.cell_names == ("a", "b", "c")
    assert "lost on line 4" in found.notes[0]


def test_a_gap_and_a_jump_split_a_nodes_presence_and_are_reported(csv):
    xs = {0: 200, 1: 210, 2: 220, 900: 230, 901: 240, 902: 9e5, 903: 260, 904: 270}
    path = csv("t,x,y", [[t + 50, x, 500] for t, x in xs.items()])
    found = placed(mobility=path)
    assert [[t for t, *_ in part] for part in lists(found)[0]] == [
        [0, 1, 2],
        [900, 901],
        [903, 904],
    ]
    assert (found.start_s, found.duration_s, found.size_m[0]) == (50, 904, 70)
    said = "\n".join(found.notes)
    assert all(text in said for text in ("1 long gap", "node 0 at 52 s", "2 impossible jumps"))
    assert len(placed(mobility={"file": path, "max_gap": "15 min"}).stretches[0]) == 2


def test_a_node_that_drives_out_of_a_car_park_is_no_outlier(csv):
    rows = [["a", t, 500 + 30 * max(0, t - 2000), 500] for t in range(2400)]
    rows += [["lost", t, 4e5, 0] for t in range(3)]
    found = placed(mobility=csv("id,t,x,y", rows))
    assert (found.user_names, found.size_m[0]) == (("a",), 30 * 399)
    assert "node lost" in found.notes[0]


def test_a_window_cuts_paths_at_its_sides_and_starts_the_clock(csv):
    rows = [
        ["a", 0, 0, 200],
        ["a", 40, 400, 200],
        ["a", 80, 0, 200],
        ["b", 0, 0, 0],
        ["b", 80, 9, 0],
    ]
    found = placed(mobility=csv("id,t,x,y", rows), window=BOX | {"start": "15 s", "end": "1 min"})
    assert (found.user_names, found.size_m.tolist()) == (("a",), [200, 200])
    assert lists(found) == [[[[0, 50, 100], [15, 200, 100]], [[35, 200, 100], [45, 100, 100]]]]


def test_a_windows_clock_time_is_in_the_zone_of_the_trace(csv):
    rows = [["2008-02-13 20:00:00", 200, 0], ["2008-02-13 20:01:00", 800, 0]]
    mobility = {"file": csv("time,x,y", rows), "time_zone": "UTC+8"}
    found = placed(mobility=mobility, window={"start": "2008-02-13 20:00:30"})
    assert (found.start_s, lists(found)) == (1_202_904_030, [[[[0, 0, 0], [30, 300, 0]]]])


@given(st.integers(0, 2**32), st.sampled_from(["rising", "falling", "shuffled"]))
def test_a_window_applied_while_streaming_keeps_exactly_the_motion_within(
    csv, monkeypatch, seed, order
):
    monkeypatch.setattr(collector, "BATCH_POINTS", 40)
    monkeypatch.setattr(table, "_BATCH_CELLS", 160)
    rng = np.random.default_rng(seed)
    times = np.arange(100) * 5.0
    walks = 200 + np.cumsum(rng.normal(0, 40, (3, 100, 2)), axis=1)
    walks[:, 3:5] = [200, 200]
    rows = [[n, t, *walks[n, at]] for at, t in enumerate(times) for n in range(3)]
    rows = {"rising": rows, "falling": rows[::-1], "shuffled": rng.permutation(rows)}[order]
    window = BOX | {"start": "12 s", "end": "403 s"}
    found = placed(mobility=csv("id,t,x (m),y (m)", rows), window=window)
    asked = rng.uniform(12, 403, 300)
    for name, parts in zip(found.user_names, found.stretches, strict=True):
        true = np.array([np.interp(asked, times, axis) for axis in walks[int(float(name))].T]).T
        true[np.any((true < 100) | (true > 300), axis=1)] = np.nan
        seen = np.full_like(true, np.nan)
        for t, x, y in (part.T for part in parts):
            within = (t[0] <= asked - 12) & (asked - 12 <= t[-1])
            seen[within] = np.array([np.interp(asked[within] - 12, t, v) for v in (x, y)]).T
        np.testing.assert_allclose(seen + 100, true, atol=1e-9)


def test_a_window_brings_a_trace_within_the_limit(csv, monkeypatch):
    monkeypatch.setattr(limits, "MAX_POINTS", 100)
    path = csv("t,x,y", [[t, t, 200] for t in range(1000)])
    with pytest.raises(InputError, match=r"limit of 100 points.*window"):
        placed(mobility=path)
    assert placed(mobility=path, window={"start": "500 s", "end": "550 s"}).duration_s == 50
    assert placed(mobility=path, window=BOX | {"x": ["0 m", "50 m"]}).duration_s == 50


def test_a_window_within_a_gap_or_in_other_coordinates_is_refused(csv):
    path = csv("t,x,y", [[t, 200, 200] for t in (0, 1, 2, 3, 900, 901)])
    with pytest.raises(InputError, match=r"no node is there.*0 s to 901 s"):
        placed(mobility=path, window={"start": "100 s", "end": "200 s"})
    with pytest.raises(InputError, match=r"is in metres.*window.x"):
        placed(mobility=path, window={"longitude": [1, 2], "latitude": [1, 2]})


def test_the_bundled_city_has_nodes_that_come_and_go_among_its_cells():
    folder = files("hetnet_des.bundled")
    found = placed(folder / "city-cells.csv", mobility=folder / "city.fcd.xml.gz")
    assert (len(found.small_cells), found.duration_s, found.notes) == (8, 200, ())
    assert any(parts[0][0, 0] > 0 for parts in found.stretches)
    assert any(parts[-1][-1, 0] < 200 for parts in found.stretches)


@pytest.mark.parametrize(
    "section",
    [
        sources.CellSource(file="a.csv", merge=True, columns={"x": 2}, units={"cpu": "GHz"}),
        sources.TraceSource(file="*.txt", max_gap="5 min", max_speed="72 km/h", time_zone="UTC+8"),
        sources.WorkloadSource(file="a.csv", date_order="day-first", encoding="latin1"),
        sources.MacroSource(position=["1 km", "2 m"]),
        sources.MacroSource(position={"latitude": -37.8, "longitude": 144.9}),
        sources.Window(**BOX, start="2008-02-13 20:00:30+08:00", end="5 min"),
    ],
)
def test_settings_come_back_from_plain_values(section):
    assert type(section).model_validate(json.loads(json.dumps(section.model_dump()))) == section
