"""Columns that no name gives away: in well-known data sets, and in tables without a header."""

from dataclasses import replace

import numpy as np

from hetnet_des.datasets.map import coordinates
from hetnet_des.datasets.tables.numbers import plain_numbers
from hetnet_des.datasets.tables.position_columns import pair_columns
from hetnet_des.datasets.tables.table import Table
from hetnet_des.datasets.tables.times import is_clock_time, is_date, is_epoch
from hetnet_des.scenario.sources import POSITION_ROLES
from hetnet_des.support.arrays import Floats

_OPENCELLID_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT"}
_OPENCELLID = {"id": 4, "longitude": 6, "latitude": 7}
_NGSIM_NAMES = ["vehicleid", "frameid", "totalframes", "globaltime"]
_NGSIM_NAMES += ["localx", "localy", "globalx", "globaly"]
_NGSIM_WIDTHS = (18, 24)  # freeways, and streets


def assume_layout(table: Table) -> None:
    """Settles the roles that the layout shows. Those that the user states are left alone."""
    has_position = bool(set(table.file.columns) & set(POSITION_ROLES))
    roles = _ngsim(table) or ({} if table.headings else _by_contents(table, has_position))
    table.assume({r: at for r, at in roles.items() if not (has_position and r in POSITION_ROLES)})


def _ngsim(table: Table) -> dict[str, int]:
    """NGSIM's trajectories are in feet, which only its documentation says."""
    names = [heading.name for heading in table.headings]
    if not names and table.width in _NGSIM_WIDTHS:
        first = plain_numbers(table.sample.rows[0])
        names = list(_NGSIM_NAMES) if np.isfinite(first).all() and is_epoch(first[3] / 1e3) else []
    found = {name: names.index(name) for name in _NGSIM_NAMES if name in names}
    file = table.file
    frame = "global" if "localx" not in found or ":" in (file.coordinates or "") else "local"
    if not (
        {"vehicleid", f"{frame}x", f"{frame}y"} <= set(found)
        and {"frameid", "globaltime"} & set(found)
    ):
        return {}
    x = table.stated().get("x", found[f"{frame}x"])
    has_unit = table.unit("x", x) or "y" in file.units or file.coordinates
    if x in found.values() and not has_unit:
        file.warn(
            "has NGSIM's columns, so x and y are read as feet. "
            f"If they have been converted, set {file.setting('units.x', 'm')}."
        )
        table.file = replace(file, units=file.units | {"x": "ft"})
    roles = {"id": "vehicleid", "time": "globaltime", "x": f"{frame}x", "y": f"{frame}y"}
    return {role: found[name] for role, name in roles.items() if name in found}


def _by_contents(table: Table, has_position: bool) -> dict[str, int]:
    first = [cell.strip() for cell in table.sample.rows[0]]
    if first[0].upper() in _OPENCELLID_RADIOS and table.width > max(_OPENCELLID.values()):
        return _OPENCELLID
    numeric = {at: v for at in range(table.width) if (v := _mostly_numbers(table, at)) is not None}
    times = [at for at, cell in enumerate(first) if is_clock_time(cell)] or [
        at for at, values in numeric.items() if is_epoch(float(np.median(values)))
    ]
    roles = {"time": times[0]} if times else {}
    if len(times) > 1 and is_date(first[times[0]]):
        roles = {"date": times[0], "time": times[1]}
    pairs, stated = pair_columns(table), table.stated()
    numeric = {at: v for at, v in numeric.items() if at not in [*times, stated.get("time")]}
    if not (has_position or pairs):
        roles |= _couple(table, numeric, has_time=bool(times) or "time" in stated)
    used = {*times, *pairs, *stated.values(), *roles.values()}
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
    """Two neighbouring columns that hold a position. Empty if they cannot be told."""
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
            east = int(sizes.argmax())  # only a longitude can be beyond 90
            return {"longitude": at + east, "latitude": at + 1 - east} if sizes[east] > 90 else {}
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
        + f" If they are an uplink's time and rate, set {file.setting('units.rate')}."
        * (table.width == 2 and not file.section and bool(np.all(np.diff(numeric[0]) > 0)))
    )
    return {"x": rest[0], "y": rest[1]}


def _mostly_numbers(table: Table, index: int) -> Floats | None:
    """The column's numbers, if that is what it mostly holds."""
    values = plain_numbers(table.filled(index))
    found = values[~np.isnan(values)]
    return found if 2 * len(found) > len(values) else None
