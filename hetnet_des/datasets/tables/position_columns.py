"""Which columns of a table hold the position, and in what unit."""

import math
import re
from contextlib import suppress

import numpy as np

from hetnet_des.datasets.data_file import Problems
from hetnet_des.datasets.map import coordinates
from hetnet_des.datasets.tables import numbers
from hetnet_des.datasets.tables.headers import LONGEST_CELL, pair_order
from hetnet_des.datasets.tables.numbers import PLAIN_NUMBER, NumberColumn
from hetnet_des.datasets.tables.table import MISSING, Batch, Table
from hetnet_des.scenario import units
from hetnet_des.scenario.sources import POSITION_ROLES
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown

_FOOT_M, _SURVEY_FOOT_M = 0.3048, 1200 / 3937
_LENGTH = units.Dimension(
    {**units.LENGTH.factors, "cm": 0.01, "mm": 0.001, "foot": _FOOT_M, "usft": _SURVEY_FOOT_M}
    | {"ftUS": _SURVEY_FOOT_M, "yd": 0.9144, "yards": 0.9144, "mi": 1609.344, "miles": 1609.344}
    | {"inch": 0.0254, "inches": 0.0254}
)
_FLOAT = f"({PLAIN_NUMBER.pattern})"
_PAIR = re.compile(
    rf"\s*(?:SRID=4326;)?(?:POINT\s*Z?\s*)?[(\[]?\s*{_FLOAT}[\s,/;]+{_FLOAT}(?:\s[-\d.]+)?\s*[)\]]?\s*",
    re.IGNORECASE,
)
_BY_NAME = [
    re.compile(rf"(?i)\b(?:{names})\W?\s*[:=]\s*['\"]?{_FLOAT}")
    for names in ("lon|lng|long|longitude", "lat|latitude")
]
_GEOJSON_POINT = re.compile(rf"coordinates\W?\s*:\s*[(\[]\s*{_FLOAT}\s*,\s*{_FLOAT}")
_PATH = re.compile(
    r"(?i)[(\[]\s*[(\[{]\s*\W?[-\w]|LINESTRING|POLYGON|MULTIPOINT"
    r"|\d\.\d+[, ]+-?\d+\.\d+\)? ?[-;|, ] ?\(?-?\d+\.\d+[, ]+-?\d"
)
_PAIR_FORMS = "In one cell, POINT(a b), (a, b), a/b and {lat: a, lon: b} are read."
_GEOMETRY = {"geometry", "wkt", "geom", "thegeom"}
_ROME = (41.9, 12.5)  # its taxi set writes POINT(latitude longitude), against the standard
_OTHER_LENGTH = r"(?:feet|foot|ft|km|kilomet\w+|cm|mm|miles|yards|pixels|px)\b"
_NOTED_LENGTH = re.compile(rf"(?i)\bfeet\b|(?:\bin |[(\[:=]\s*){_OTHER_LENGTH}(?!/| per)")
_NOT_ON_GROUND = re.compile(
    r"(?i)alt|elev|height|agl|msl|mast|antenna|depth|range|radius|accura|\bz\b"
)


class PositionColumns:
    """Gives (x, y) or (longitude, latitude), and NaN for a row that has neither."""

    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self.table, self.roles = table, roles
        self._numbers: list[NumberColumn] = []
        self.declared: str | None = None if "x_y" in roles else coordinates.DEGREES
        self._unit_m = 1.0  # of what `read` gives
        x_unit = table.unit("x", roles["x"]).lower() if "x" in roles else ""
        if "longitude" in roles or x_unit.startswith(("deg", "°", "lon")):
            if any(table.unit(role, at).lower().startswith("rad") for role, at in roles.items()):
                raise table.file.error("positions are in radians. Convert them to degrees.")
            self._numbers = [NumberColumn(table, at, r, numbers.DEGREES) for r, at in roles.items()]
        elif "x" in roles:
            self._read_lengths()

    def check(self, problems: Problems) -> None:
        """Tries the sample, and asks for the unit if metres are in doubt."""
        if all([column.check(problems) is not None for column in self._numbers]):  # noqa: C419
            with problems.gathered():
                self.read(self.table.sample)
        if "x" in self.roles and self.declared is None:
            _ask_for_length(self.table, problems)

    def check_coordinates(self, problems: Problems) -> None:
        """Adds the question of degrees or metres to other problems. Alone, more rows decide it."""
        if problems and len(sample := self.sample()):
            with problems.gathered():
                placed = sample[~np.isnan(sample[:, 0])]
                if len(placed):
                    coordinates.coordinate_system(self.table.file, self.declared, placed)

    def sample(self) -> Floats:
        """The sample's positions, or none if they cannot be read."""
        with suppress(InputError):
            return self.read(self.table.sample)
        return np.empty((0, 2))

    def read(self, batch: Batch) -> Floats:
        if not self._numbers:
            [(role, index)] = self.roles.items()
            pairs = _pairs(self.table, index, batch)
            is_reversed = role == "lat_lon" and not _names_its_order(self.table, index)
            return pairs[:, ::-1] if is_reversed else pairs
        positions = np.column_stack([column.read(batch) for column in self._numbers])
        is_empty = np.isnan(positions)
        for column, is_lone in zip(self._numbers, (is_empty & ~is_empty[:, ::-1]).T, strict=True):
            problem = "is empty, but the other coordinate is not."
            self.table.refuse(batch, is_lone, column.role, column.index, problem)
        return positions / self._unit_m

    def _read_lengths(self) -> None:
        """A unit that is given for only one of x and y holds for both."""
        table, file = self.table, self.table.file
        x, y = self._numbers = [NumberColumn(table, self.roles[r], r, _LENGTH, "m") for r in "xy"]
        for one, other in ((x, y), (y, x)):
            is_stated = one.role in file.units and other.role not in file.units
            if is_stated or (one.unit and not other.has_unit):
                other.unit = one.unit
        self.declared = coordinates.METRES if x.has_unit else None
        if file.coordinates and not coordinates.is_angular(file.coordinates, file) and x.has_unit:
            # A projection has a unit of its own, which may be a foot of either kind.
            self._unit_m = coordinates.unit_m(file.coordinates)
            if self._unit_m != 1 and x.unit.lower() in ("ft", "feet", "foot"):
                x.unit, y.unit, self._unit_m = "m", "m", 1.0


def position_roles(table: Table) -> dict[str, int]:
    """The columns that are stated or named as a position, or else the one that holds pairs.

    Empty if there are none. Raises `InputError` if the order within a pair is in doubt.
    """
    file = table.file
    stated = [role for role in POSITION_ROLES if role in table.stated()]
    couples = [("longitude", "latitude"), ("x", "y")]
    if file.coordinates and not coordinates.is_angular(file.coordinates, file):
        couples.reverse()
    for couple in couples:
        first, second = map(table.find, couple)
        if first is not None and second is not None and set(stated) <= set(couple):
            return dict(zip(couple, (first, second), strict=True))
    if stated in (["lat_lon"], ["lon_lat"]):
        return {stated[0]: table.stated()[stated[0]]}
    pairs = pair_columns(table)
    return {_pair_role(table, pairs[0]): pairs[0]} if len(pairs) == 1 and not stated else {}


def find_position(table: Table, problems: Problems) -> PositionColumns | None:
    """None if it cannot be told, and `problems` then says what is needed."""
    with problems.gathered():
        if roles := position_roles(table):
            position = PositionColumns(table, roles)
            position.check(problems)
            return position
        _ask_for_position(table, problems)
    return None


def pair_columns(table: Table) -> list[int]:
    """The columns that hold both coordinates in one cell."""

    def holds_pair(cell: str) -> bool:
        match = _PAIR.fullmatch(cell)
        is_plain = match and ("POINT" in cell.upper() or ("." in match[1] and "." in match[2]))
        return bool(is_plain or _named_pair(cell))

    return [at for at in range(table.width) if holds_pair(_first_cell(table, at))]


def _ask_for_position(table: Table, problems: Problems) -> None:
    file = table.file
    for at in range(table.width):
        is_encoded = "polyline" in table.heading(at).name
        if is_encoded or any(_PATH.search(cell[:LONGEST_CELL]) for cell in table.filled(at)[:9]):
            raise file.error(
                f"{table.label(at)} holds a path or a shape in one cell, which is not read. "
                "Write a row for each point, with its longitude and latitude, and for a trace "
                "its id and time."
            )
    if len(pairs := pair_columns(table)) > 1:
        raise file.error(
            f"{' and '.join(map(table.label, pairs))} each hold a position. Choose one by its "
            f"order, with {file.setting('columns.lat_lon')} or {file.setting('columns.lon_lat')}."
        )

    def likeliest(*roles: str) -> str:
        named = ([table.find(role), *table.suggested(role)] for role in roles)
        best = (next((table.reference(at) for at in ats if at is not None), "...") for ats in named)
        return file.columns_setting(dict(zip(roles, best, strict=True)))

    problem = (
        f"cannot tell which columns hold the position. {table.contents()} For metres set "
        f"{likeliest('x', 'y')}, and for degrees {likeliest('longitude', 'latitude')}."
    )
    if not table.headings and file.section in ("", "mobility") and "time" not in file.columns:
        trace = file.columns_setting({"time": "...", "id": "..."})
        problem += f" For a trace also set {trace}, without the id if it is one node."
    if not (table.headings or file.section):
        uplink = file.columns_setting({"time": "...", "rate": "..."})
        problem += f" For an uplink set {uplink} and {file.setting('units.rate')}."
    if np.isfinite(numbers.plain_numbers(table.sample.rows[0])).sum() < 2:
        problem += f" {_PAIR_FORMS}"
    problems.add(problem)
    _ask_for_length(table, problems)


def _ask_for_length(table: Table, problems: Problems) -> None:
    """x and y without a unit are metres, unless something else in the file speaks against it."""
    file = table.file
    if file.coordinates or {"x", "y"} & set(file.units):
        return
    signs = [line for line in table.notes if _NOTED_LENGTH.search(line)]
    for at, heading in enumerate(table.headings):
        is_position = heading.suggests("x") or heading.suggests("y")
        is_in_feet = re.match(r"(?i)(ft|feet|foot)\b", heading.unit) and not is_position
        if is_in_feet or heading.text in ("Local_X", "Global_X"):  # as NGSIM names its feet
            signs.append(heading.text)
        elif heading.name.endswith(("unit", "units")):
            signs += filter(re.compile(_OTHER_LENGTH, re.I).fullmatch, table.filled(at)[:1])
    if sign := next((sign for sign in signs if not _NOT_ON_GROUND.search(sign)), None):
        problems.add(
            f"x and y have no unit, and {shown(sign.strip())} suggests that they may not be "
            f"metres. Set {file.setting('units.x')} to m, ft or another length."
        )


def _first_cell(table: Table, index: int) -> str:
    cells = (row[index].strip() for row in table.sample.rows)
    return next((cell for cell in cells if cell.lower() not in MISSING), "")[:LONGEST_CELL]


def _named_pair(cell: str) -> tuple[str, ...] | None:
    """(longitude, latitude) from a cell that says which is which."""
    if match := _GEOJSON_POINT.search(cell):
        return match.groups()
    longitudes, latitudes = (pattern.findall(cell) for pattern in _BY_NAME)
    return (longitudes[0], latitudes[0]) if len(longitudes) == len(latitudes) == 1 else None


def _names_its_order(table: Table, index: int) -> bool:
    return _named_pair(_first_cell(table, index)) is not None


def _pairs(table: Table, index: int, batch: Batch) -> Floats:
    is_named = _names_its_order(table, index)

    def pair(cell: str) -> tuple[str | float, ...]:
        cell = cell[:LONGEST_CELL]
        if found := _named_pair(cell) if is_named else (m := _PAIR.fullmatch(cell)) and m.groups():
            return found
        if cell.strip(" /{}").lower() in MISSING or cell.upper() == "POINT EMPTY":
            return math.nan, math.nan
        raise ValueError(f"is not {'one' if _PATH.search(cell) else 'a'} position.")

    return table.parse(batch, "lon_lat", index, pair, _PAIR_FORMS)


def _pair_role(table: Table, index: int) -> str:
    """`lon_lat`, `lat_lon` or `x_y`."""
    file, heading = table.file, table.heading(index)
    if named := "lon_lat" if _names_its_order(table, index) else pair_order(heading.text):
        return named
    pairs = _pairs(table, index, table.sample)
    pairs = pairs[~np.isnan(pairs[:, 0])]
    middle = np.median(pairs, axis=0)
    sizes = np.abs(middle)
    if file.coordinates:
        is_angular = coordinates.is_angular(file.coordinates, file)
    else:
        fits = sizes.max() <= 180 and sizes.min() <= 90
        is_angular = fits and coordinates.looks_like_degrees(pairs)
    if not is_angular:
        return "x_y"
    if sizes.max() > 90:
        return "lon_lat" if sizes[0] > 90 else "lat_lon"
    if np.abs(middle - _ROME).max() < 1:
        return "lat_lon"
    if np.abs(middle[::-1] - _ROME).max() < 1 or heading.name in _GEOMETRY:
        return "lon_lat"
    advice = " or ".join(file.setting(f"columns.{r}", index + 1) for r in ("lat_lon", "lon_lat"))
    if table.separator == ";" and table.width == 3 and index == 2:
        file.warn(f"taken as latitude first, like the Rome taxi set. To be sure, set {advice}.")
        return "lat_lon"
    raise file.error(
        f"{table.label(index)} may have the latitude or the longitude first. Set {advice}."
    )
