"""Which columns of a table hold the position, by their names or else by what is in them."""

import re
from dataclasses import replace

import numpy as np

from hetnet_des.datasets.map import coordinates
from hetnet_des.datasets.tables import numbers
from hetnet_des.datasets.tables.delimited import NO_COLUMN, Batch, Table
from hetnet_des.datasets.tables.headers import pair_order
from hetnet_des.datasets.tables.numbers import MISSING, NumberColumn
from hetnet_des.datasets.tables.times import is_clock_time, is_date
from hetnet_des.scenario import units
from hetnet_des.scenario.sources import POSITION_ROLES
from hetnet_des.support.arrays import Floats
from hetnet_des.support.validation import shown

_FLOAT = r"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d\d?)?)"
_PAIR = re.compile(
    rf"\s*(?:SRID=4326;)?(?:POINT\s*Z?\s*)?[(\[]?\s*{_FLOAT}[\s,/;]+{_FLOAT}(?:\s[-\d.]+)?\s*[)\]]?\s*",
    re.IGNORECASE,
)
_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT"}
_GEOMETRY = {"geometry", "wkt", "geom", "thegeom"}
_ROME = (41.9, 12.5)  # its taxi set writes POINT(latitude longitude), against the standard


class PositionColumns:
    """Gives (x, y) or (longitude, latitude), and NaN for a row that has neither."""

    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self.table, self.roles = table, roles
        self._numbers: list[NumberColumn] = []
        self.declared: str | None = coordinates.DEGREES
        if "longitude" in roles:
            for role in ("longitude", "latitude"):
                if table.unit(role, roles[role]).lower().startswith("rad"):
                    raise table.file.error("positions are in radians. Convert them to degrees.")
                self._numbers.append(NumberColumn(table, roles[role], role, numbers.DEGREES))
        elif "x" in roles and table.unit("x", roles["x"]).lower().startswith(("deg", "°", "lon")):
            self._numbers = [NumberColumn(table, roles[r], r, numbers.DEGREES) for r in "xy"]
        elif "x" in roles:
            self._numbers = [NumberColumn(table, roles[r], r, units.LENGTH, "m") for r in "xy"]
            x = self._numbers[0]
            x.read(table.sample)
            self.declared = coordinates.METRES if x.unit or x.has_units_in_cells else None
        elif "x_y" in roles:
            self.declared = None

    def read(self, batch: Batch) -> Floats:
        if not self._numbers:
            [(role, index)] = self.roles.items()
            pairs = _pairs(self.table, index, batch)
            return pairs[:, ::-1] if role == "lat_lon" else pairs
        positions = np.column_stack([column.read(batch) for column in self._numbers])
        is_empty = np.isnan(positions)
        for row, axis in np.argwhere(is_empty & ~is_empty[:, ::-1])[:1]:
            label = self.table.label(self._numbers[axis].index)
            problem = f"{label} is empty, but the other coordinate is not. Mend or remove the row."
            raise self.table.file.error(problem, batch.lines[row])
        return positions


def position_columns(table: Table) -> PositionColumns:
    file = table.file
    stated = [r for r in POSITION_ROLES if file.columns.get(r, NO_COLUMN) != NO_COLUMN]
    couples = [("longitude", "latitude"), ("x", "y")]
    if file.coordinates and not coordinates.is_angular(file.coordinates, file):
        couples.reverse()
    for couple in couples:
        first, second = map(table.find, couple)
        if first is not None and second is not None and set(stated) <= set(couple):
            return PositionColumns(table, dict(zip(couple, (first, second), strict=True)))
    if stated in (["lat_lon"], ["lon_lat"]):
        return PositionColumns(table, {stated[0]: table.find(stated[0]) or 0})
    pairs = [at for at in range(table.width) if _holds_pairs(table, at)]
    if len(pairs) == 1 and not stated:
        return PositionColumns(table, {_pair_role(table, pairs[0]): pairs[0]})
    raise file.error(
        f"cannot tell which columns hold the position. {table.contents()} Name x and y, or "
        f"longitude and latitude, with {file.setting('columns')}."
    )


def guess_columns(table: Table) -> None:
    """For a table without a header: state the columns that its contents give away."""
    file = table.file
    if table.headings:
        return
    guess = _guess(table, with_position=not set(file.columns) & set(POSITION_ROLES))
    taken = set(file.columns.values())
    free = {role: at + 1 for role, at in guess.items() if at + 1 not in taken}
    table.file = replace(file, columns=free | file.columns)


def _guess(table: Table, *, with_position: bool) -> dict[str, int]:
    first = [cell.strip() for cell in table.sample.rows[0]]
    if first[0].upper() in _RADIOS and table.width >= 8:
        return {"id": 4} | ({"longitude": 6, "latitude": 7} if with_position else {})
    values = {at: _plain_numbers(table, at) for at in range(table.width)}
    times = [at for at, cell in enumerate(first) if is_clock_time(cell)] or [
        at for at, v in values.items() if v is not None and _is_epoch(float(np.median(v)))
    ]
    roles = {"time": times[0]} if times else {}
    if len(times) > 1 and is_date(first[times[0]]):
        roles = {"date": times[0], "time": times[1]}
    numeric = {at: v for at, v in values.items() if v is not None and at not in times}
    pairs = [at for at in range(table.width) if _holds_pairs(table, at)]
    used = [*times, *pairs, *(n - 1 for n in table.file.columns.values() if isinstance(n, int))]
    if with_position and not pairs:
        couple = _couple(table, numeric, has_time=bool(times))
        roles |= couple
        used += couple.values()
    if 0 not in used and (0 not in numeric or np.all(numeric[0] % 1 == 0)):
        roles["id"] = 0
    unused = set(numeric) - {*used, 0}
    if unused and not times and "longitude" in roles and not table.file.columns:
        table.file.warn(
            f"there is no header, and column {min(unused) + 1} is not used. If it holds an id or "
            f"a time, name it with {table.file.setting('columns')}."
        )
    return roles


def _couple(table: Table, numeric: dict[int, Floats], *, has_time: bool) -> dict[str, int]:
    """Two neighbouring columns that hold a position."""
    file = table.file
    for at in numeric:
        if at + 1 not in numeric or len(numeric[at]) != len(numeric[at + 1]):
            continue
        both = np.column_stack([numeric[at], numeric[at + 1]])
        sizes = np.median(np.abs(both), axis=0)
        is_angular = sizes.max() <= 180 and sizes.min() <= 90 and (both % 1).any(axis=0).all()
        if file.coordinates == coordinates.METRES or not is_angular:
            continue
        if file.coordinates == coordinates.DEGREES or coordinates.looks_like_degrees(both):
            if sizes.max() > 90:
                east = int(sizes.argmax())
                return {"longitude": at + east, "latitude": at + 1 - east}
            raise file.error(
                f"either of columns {at + 1} and {at + 2} may be the latitude. {table.contents()} "
                f"Name longitude and latitude, or x and y, with {file.setting('columns')}."
            )
    rest = list(numeric)
    if len(rest) == 3 and rest[0] == 0:
        ids = numeric[0]
        is_counter = len(ids) > 1 and np.all(np.diff(ids) == 1)
        rest = rest[1:] if is_counter or (has_time and np.all(ids % 1 == 0)) else rest
    if len(rest) != 2 or rest[1] != rest[0] + 1:
        return {}
    file.warn(
        f"there is no header, so columns {rest[0] + 1} and {rest[1] + 1} are taken as x and y. "
        f"To change that, set {file.setting('columns')}."
    )
    return {"x": rest[0], "y": rest[1]}


def _is_epoch(value: float) -> bool:
    return any(6e8 * scale < value < 2.5e9 * scale for scale in (1, 1e3, 1e6, 1e9))


def _plain_numbers(table: Table, index: int) -> Floats | None:
    """The column's numbers, if that is what it mostly holds."""
    cells = [c for c in table.sample.column(index) if c.strip().lower() not in MISSING]
    found = [
        c.replace(",", ".") for c in cells if re.fullmatch(_FLOAT, c.strip().replace(",", "."))
    ]
    return np.array(found, dtype=np.float64) if 2 * len(found) > len(cells) else None


def _holds_pairs(table: Table, index: int) -> bool:
    cells = (c for c in table.sample.column(index) if c.strip().lower() not in MISSING)
    cell = next(cells, "")[:200]
    match = _PAIR.fullmatch(cell)
    return bool(match and ("POINT" in cell.upper() or ("." in match[1] and "." in match[2])))


def _pairs(table: Table, index: int, batch: Batch) -> Floats:
    pairs: list[tuple[str, ...]] = []
    for line, cell in zip(batch.lines, batch.column(index), strict=True):
        if match := _PAIR.fullmatch(cell[:200]):
            pairs.append(match.groups())
        elif cell.strip(" /").lower() in MISSING or cell.upper() == "POINT EMPTY":
            pairs.append(("nan", "nan"))
        else:
            problem = f"{table.label(index)}: {shown(cell)} is not a position."
            raise table.file.error(f"{problem} Mend or remove the row.", line)
    return np.array(pairs, dtype=np.float64)


def _pair_role(table: Table, index: int) -> str:
    file, head = table.file, table.headings[index] if table.headings else None
    if head and (named := pair_order(head.text)):
        return named
    pairs = _pairs(table, index, table.sample)
    pairs = pairs[~np.isnan(pairs[:, 0])]
    middle = np.median(pairs, axis=0)
    sizes = np.abs(middle)
    if file.coordinates:
        is_angular = coordinates.is_angular(file.coordinates, file)
    else:
        is_angular = (
            sizes.max() <= 180 and sizes.min() <= 90 and coordinates.looks_like_degrees(pairs)
        )
    if not is_angular:
        return "x_y"
    if sizes.max() > 90:
        return "lon_lat" if sizes[0] > 90 else "lat_lon"
    if np.abs(middle - _ROME).max() < 1:
        return "lat_lon"
    if np.abs(middle[::-1] - _ROME).max() < 1 or (head and head.name in _GEOMETRY):
        return "lon_lat"
    advice = f"{file.setting('columns')} to lat_lon={index + 1} or lon_lat={index + 1}"
    if table.separator == ";" and table.width == 3 and index == 2:
        file.warn(f"taken as latitude first, like the Rome taxi set. To be sure, set {advice}.")
        return "lat_lon"
    raise file.error(
        f"{table.label(index)} may have the latitude or the longitude first. Set {advice}."
    )
