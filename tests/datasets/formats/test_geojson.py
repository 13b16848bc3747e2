"""GeoJSON's points and their properties."""

import json

import numpy as np
import pytest
from helpers.files import inspected, sites, write

from hetnet_des.datasets import limits
from hetnet_des.support.errors import InputError


def feature(coordinates, kind="Point", **properties):
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@pytest.fixture
def collection(tmp_path):
    def written(*features, **members):
        document = {"type": "FeatureCollection", "features": features, **members}
        return write(tmp_path / "s.geojson", json.dumps(document))

    return written


def test_the_geometry_gives_the_position_and_the_properties_the_rest(collection):
    found, warnings = inspected(
        collection(
            feature([8.5, 47.3, 410], name="Total", cpu_GHz=1.125, lat=1, lon=2),
            feature([[8.5, 47.3], [8.6, 47.4]], "LineString", name="road"),
            feature(None, name="planned"),
            feature([[8.51, 47.3], [8.52, 47.31]], "MultiPoint", name="pair"),
        )
    )
    assert found.positions.tolist() == [[8.5, 47.3], [8.51, 47.3], [8.52, 47.31]]
    assert (found.coordinates, list(found.names)) == ("degrees", ["Total", "pair", "pair"])
    np.testing.assert_equal(found.cpu_hz, [1.125e9, np.nan, np.nan])
    assert "not a point: feature 2" in warnings
    assert "feature 3: no position" in warnings


@pytest.mark.parametrize(
    "document",
    [feature([8, 47]), [feature([8, 47])], {"type": "MultiPoint", "coordinates": [[8, 47]]}],
)
def test_a_lone_feature_or_geometry_is_read_too(tmp_path, document):
    found = sites(write(tmp_path / "s", json.dumps(document)))
    assert (found.coordinates, found.positions.tolist()) == ("degrees", [[8, 47]])


@pytest.mark.parametrize(
    ("name", "position", "coordinates"),
    [
        ("urn:ogc:def:crs:EPSG::27700", [530_000, 180_000], "EPSG:27700"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", [8, 47], "degrees"),
    ],
)
def test_a_stated_projection_is_used(collection, name, position, coordinates):
    found = sites(collection(feature(position), crs={"type": "name", "properties": {"name": name}}))
    assert (found.coordinates, found.positions.tolist()) == (coordinates, [position])


def test_points_with_an_id_and_a_time_are_a_trace(collection):
    trace, _ = inspected(collection(*(feature([8 + t / 1e4, 47], bus="a", time=t) for t in (0, 5))))
    assert trace.nodes["a"][0].tolist() == [[0, 8, 47], [5, 8.0005, 47]]


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ([feature([[8, 47], [9, 48]], "LineString")], "holds no points"),
        ([feature([8, 47]), feature([8])], "feature 2: .* not a longitude and a latitude"),
        ([feature([8, 47]), feature([8, 47]), feature(["east", 47])], "feature 3: .*'east'"),
        ([{"lat": 47, "lon": 8}], "JSON, but not GeoJSON"),
    ],
)
def test_what_is_not_a_point_is_refused_with_its_feature(collection, features, cause):
    with pytest.raises(InputError, match=cause):
        sites(collection(*features))


@pytest.mark.parametrize("limit", ["MAX_JSON_CHARACTERS", "MAX_COLUMNS", "MAX_CELLS"])
def test_geojson_past_a_limit_is_refused(collection, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=r"limit of (.* of )?2 "):
        sites(collection(feature([8, 47], a=1, b=2, c=3)))
