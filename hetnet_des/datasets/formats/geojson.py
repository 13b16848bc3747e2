"""GeoJSON points (RFC 7946), as a table with a row for each, and a column for each property."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.map import coordinates
from hetnet_des.datasets.tables.headers import heading
from hetnet_des.datasets.tables.table import SAMPLE_ROWS, Row, Table
from hetnet_des.datasets.text.decoding import whole_text
from hetnet_des.datasets.text.workbook import cell_text
from hetnet_des.scenario.sources import POSITION_ROLES
from hetnet_des.support.json_text import parse_json
from hetnet_des.support.validation import shown

_SHAPES = ("linestring", "multilinestring", "polygon", "multipolygon", "geometrycollection")
_TYPES = {"feature", "point", "multipoint", *_SHAPES}


class _Point(NamedTuple):
    feature: int  # counted from 1
    position: list[Any]  # two numbers, or two of None
    properties: dict[str, Any]


class GeoJsonTable(Table):
    """The position is in the last two columns, whatever the properties are called."""

    may_have_totals = False

    def __init__(self, file: DataFile) -> None:
        file.row_noun = "feature"
        if file.path not in file.parsed:
            file.parsed.clear()
            text = whole_text(file, limits.MAX_JSON_CHARACTERS, "Save the points as a CSV table.")
            document = parse_json(text, str(file.path))
            points = list(_points(file, _features(file, document)))
            file.parsed[file.path] = points, file.coordinates or _reference_system(file, document)
        self._points, file.coordinates = file.parsed[file.path]
        if not self._points:
            raise file.error("holds no points. Of GeoJSON, only Point and MultiPoint are read.")
        self._keys = list(dict.fromkeys(key for point in self._points for key in point.properties))
        width = len(self._keys)
        if width > limits.MAX_COLUMNS or width * len(self._points) > limits.MAX_CELLS:
            raise file.error(
                f"past the limit of {limits.MAX_COLUMNS:,} different properties, or of "
                f"{limits.MAX_CELLS:,} points times properties. Remove those that are not needed."
            )
        is_angular = coordinates.is_angular(file.coordinates or coordinates.DEGREES, file)
        roles = ("longitude", "latitude") if is_angular else ("x", "y")
        headings = [
            *map(heading, self._keys),
            *(heading(f"coordinates[{at}]")._replace(name="", unit="") for at in (0, 1)),
        ]
        self.file = file
        first_rows = [self._row(point) for point in self._points[:SAMPLE_ROWS]]
        super().__init__(file, headings, first_rows, is_whole=len(self._points) <= SAMPLE_ROWS)
        if not set(file.columns) & set(POSITION_ROLES):
            self.assume({role: width + at for at, role in enumerate(roles)})
        file.facts["table"] = "GeoJSON points and their properties"

    def rows(self, needed: int) -> Iterator[Row]:
        return map(self._row, self._points)

    def _row(self, point: _Point) -> Row:
        values = [*map(point.properties.get, self._keys), *point.position]
        return Row(point.feature, [cell_text(value, self.file) for value in values])


def _features(file: DataFile, document: Any) -> list[Any]:
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list) or (features and _TYPES.isdisjoint(map(_type, features))):
        raise file.error("this is JSON, but not GeoJSON. Save the rows as a CSV table.")
    return features


def _points(file: DataFile, features: list[Any]) -> Iterator[_Point]:
    shapes = []
    for number, feature in enumerate(features, 1):
        geometry, properties = feature, {}
        if _type(feature) == "feature":
            geometry, properties = feature.get("geometry"), feature.get("properties")
            properties = properties if isinstance(properties, dict) else {}
            if "id" in feature and not any(heading(key).plays("id") for key in properties):
                properties = {"id": feature["id"]} | properties
        if _type(geometry) in _SHAPES:
            shapes.append(f"feature {number}")
            continue
        if geometry is not None and _type(geometry) not in ("point", "multipoint"):
            raise file.row_error(f"{shown(geometry)} is not a geometry.", number)
        places = geometry and geometry.get("coordinates")
        is_many = _type(geometry) == "multipoint" and isinstance(places, list)
        for place in places if is_many else [places]:
            if not place:
                place = [None, None]
            elif not isinstance(place, list) or len(place) < 2:
                raise file.row_error(f"{shown(place)} is not a longitude and a latitude.", number)
            yield _Point(number, place[:2], properties)
    if shapes:
        file.warn(f"left out what is not a point: {listed(shapes, len(shapes))}.")


def _reference_system(file: DataFile, document: Any) -> str | None:
    """Before RFC 7946, a file could name a projection. GIS programs still write one."""
    stated = str(document.get("crs") or "") if isinstance(document, dict) else ""
    if not stated or re.search(r"CRS:*84|\b4326\b", stated):
        return None
    if code := re.search(r"(?i)EPSG\W+(?:[\d.]*[:/])?(\d{4,6})\b", stated):
        return f"EPSG:{code[1]}"
    raise file.error(f"its crs has no EPSG code. Set {file.setting('coordinates')}.")


def _type(value: Any) -> str | None:
    """In lower case. What has a geometry is a feature, whatever it says."""
    if not isinstance(value, dict):
        return None
    return "feature" if "geometry" in value else str(value.get("type")).strip().lower()
