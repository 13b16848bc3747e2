"""Public files, against facts that a separate parser found in them."""

import numpy as np
import pytest
from helpers.build import outside_folder
from helpers.files import placed, sites, trace

from hetnet_des.support.errors import InputError

# The facts have 6 decimals, and 7 for positions.
LISTS = {
    "sites/eua-site-optus-melbCBD.csv": (
        (125, 125, [144.97476, -37.81517]),
        [144.952075, -37.820910, 144.974760, -37.809041],
    ),
    "sites/opencellid-cell_towers.csv.gz": (
        (999, 715, [13.28527, 52.521711]),
        [-99.289338, -34.538529, 152.901791, 54.088658],
    ),
    "sites/proxnet-cell_towers.csv": (
        (19, 19, [-0.03098, 51.53657]),
        [-0.030980, 51.533280, -0.010780, 51.547390],
    ),
    "users/eua-users-melbcbd-generated.csv": (
        (816, 816, [144.9744434939978, -37.814619463998895]),
        [144.951745, -37.820868, 144.974443, -37.807837],
    ),
}
# Coordinates, nodes; bounds of (t, x, y); a position; points, longest step, late and early nodes.
TRACES = {
    "sumo_fcd/sumo-persons-bus.xml": (
        ("metres", 5),
        [0, 0, 495.35, 149, 501.65, 983.76],
        ("bus.0", 67.5, 247.63, 498.35),
        (525, 1, 4, 3),
    ),
    "sumo_fcd/sumo-geo.xml": (
        ("degrees", 2),
        [0, 11.070499, 48.836229, 264, 11.090774, 48.836596],
        ("0", 129.5, 11.0812975, 48.8364010),
        (519, 1, 1, 1),
    ),
    "ns2/ns3-default.ns_movements": (
        ("metres", 2),
        [0, 90, 10, 100, 210, 210],
        ("0", 50.5, 190, 198.2077302),
        None,
    ),
    "ns2/bonnmotion-rwp_10.ns_movements": (
        ("metres", 10),
        [0, 19.236373, 60.643776, 600, 463.647809, 496.318467],
        ("0", 300.5, 353.6641621, 171.8514633),
        None,
    ),
    "bonnmotion/rwp_10.movements.gz": (
        ("metres", 10),
        [0, 9.236373, 50.643776, 600, 453.647809, 486.318467],
        ("0", 300.5, 343.6641621, 161.8514633),
        (60, 474.4, 0, 0),
    ),
    "bonnmotion/inet-bonnmotion_small.movements": (
        ("metres", 2),
        [10, 100, 100, 50, 330, 300],
        ("0", 30.5, 195, 200),
        (10, 10, 0, 0),
    ),
    "gpx/movingpandas-bus304.gpx": (
        ("degrees", 1),
        [1550475950, -8.661812, 52.624051, 1550480426, -8.570741, 52.672777],
        ("304.1", 1550478188.5, -8.6368155, 52.6496990),
        (2144, 138, 0, 0),
    ),
}


@pytest.fixture
def data():
    return outside_folder("HETNET_DES_DATA")


@pytest.mark.parametrize("name", LISTS)
def test_a_list_has_its_known_rows_and_bounds(data, name):
    found, (facts, bounds) = sites(data / name), LISTS[name]
    at = found.positions
    assert (len(at), len(found.merged().positions), at[0].tolist()) == facts
    assert found.coordinates == "degrees"
    np.testing.assert_allclose([*at.min(axis=0), *at.max(axis=0)], bounds, rtol=0, atol=5e-7)


@pytest.mark.parametrize("name", TRACES)
def test_a_trace_has_its_known_nodes_bounds_and_position(data, name):
    found, (facts, bounds, (node, time, *position), sampling) = trace(data / name), TRACES[name]
    assert (found.coordinates, len(found.nodes)) == facts
    np.testing.assert_allclose(found.bounds.ravel(), bounds, rtol=0, atol=5e-7)
    np.testing.assert_allclose(found.position(node, time), position, rtol=0, atol=5e-8)
    assert {len(parts) for parts in found.nodes.values()} == {1}
    if sampling:
        times = [parts[0][:, 0] for parts in found.nodes.values()]
        assert sampling == (
            sum(map(len, times)),
            round(max(np.diff(t).max() for t in times), 1),
            sum(t[0] > bounds[0] for t in times),
            sum(t[-1] < bounds[3] for t in times),
        )


def test_bonnmotion_and_its_ns2_twin_move_alike_but_for_the_margin(data):
    files = data / "bonnmotion/rwp_10.movements.gz", data / "ns2/bonnmotion-rwp_10.ns_movements"
    ours, twin = map(trace, files)
    for node in ours.nodes:
        for time in np.linspace(0, 599.999, 200):
            shift = twin.position(node, time) - ours.position(node, time)
            np.testing.assert_allclose(shift, 10, rtol=0, atol=1e-9)  # rounding of 16 digits
    sizes = [placed(mobility=file).size_m for file in files]
    np.testing.assert_allclose(*sizes, rtol=0, atol=1e-9)


def test_opencellid_names_are_its_cells_and_it_needs_a_window(data):
    path = data / "sites/opencellid-cell_towers.csv.gz"
    assert len(set(sites(path).names)) == 979
    with pytest.raises(InputError, match="window"):
        placed(path)
    berlin = placed(
        {"file": path, "merge": True}, window={"longitude": [13, 14], "latitude": [52, 53]}
    )
    at = np.unique(sites(path).positions, axis=0)
    assert len(berlin.small_cells) == np.all((at >= [13, 52]) & (at <= [14, 53]), axis=1).sum()


def test_the_national_grid_and_degrees_give_one_layout(data):
    path = data / "sites/proxnet-cell_towers.csv"
    grid, degrees = placed({"file": path, "coordinates": "EPSG:27700"}), placed(path)
    # Both columns are rounded to about a metre.
    np.testing.assert_allclose(grid.small_cells, degrees.small_cells, rtol=0, atol=2)


def test_eua_sites_and_users_share_a_map(data):
    found = placed(*(data / name for name in LISTS if "eua" in name))
    assert (len(found.small_cells), len(found.users), found.notes) == (125, 816, ())
    # 0.023015° by 0.013073°, at 88.05 and 110.99 km a degree.
    np.testing.assert_allclose(found.size_m, [2026.5, 1451.0], rtol=0, atol=2)
