"""A list of positions: base stations or users."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import detect_format
from hetnet_des.datasets.formats.gpx import read_waypoints
from hetnet_des.datasets.map import coordinates
from hetnet_des.datasets.map.outliers import is_far, warn_of_far
from hetnet_des.datasets.map.window import space_box
from hetnet_des.datasets.tables.delimited import Batch, Table
from hetnet_des.datasets.tables.numbers import NumberColumn
from hetnet_des.datasets.tables.position_columns import guess_columns, position_columns
from hetnet_des.scenario import units
from hetnet_des.scenario.sources import Window
from hetnet_des.support.arrays import Bools, Floats, Ints

_SUMS = ("total", "totals", "grand total", "sum", "average")
_RANGES_HZ = {"bandwidth": (1.0, 1e12), "cpu": (0.0, 1e15)}  # as for the scenario's keys

_Part = tuple[list[str], Ints, Floats]  # names, lines, and (x, y, bandwidth, CPU)


@dataclass(frozen=True)
class Sites:
    """In the file's own coordinates. A bandwidth or CPU that the file does not give is NaN."""

    coordinates: str
    has_ids: bool  # if not, the names count the rows from 0
    names: NDArray[np.object_]
    lines: Ints
    positions: Floats
    bandwidth_hz: Floats
    cpu_hz: Floats

    def only(self, chosen: Bools | Ints) -> Self:
        arrays = ("names", "lines", "positions", "bandwidth_hz", "cpu_hz")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    def merged(self) -> Self:
        """One site for each position, with its first name and its largest bandwidth and CPU."""
        _, first, group = np.unique(self.positions, axis=0, return_index=True, return_inverse=True)
        largest = np.full((len(first), 2), np.nan)
        np.fmax.at(largest, group.ravel(), np.column_stack([self.bandwidth_hz, self.cpu_hz]))
        sites = replace(self.only(first), bandwidth_hz=largest[:, 0], cpu_hz=largest[:, 1])
        return sites.only(np.argsort(first))


def read_sites(file: DataFile, window: Window, *, resources: bool) -> Sites:
    """The rows within the window. With `resources`, also their bandwidth and CPU."""
    kind = detect_format(file)
    if kind == "gpx":
        declared, has_ids = coordinates.DEGREES, True
        parts = iter([read_waypoints(file)])
    elif kind == "table":
        declared, has_ids, parts = _table_parts(Table(file), resources=resources)
    else:
        raise file.error(f"is a trace ({kind}), not a list of positions. Use mobility.file.")
    first = next(parts, None)
    if first is None:
        raise file.error("no row has a position. Is it the right file?")
    system = coordinates.coordinate_system(file, declared or None, first[2][:, :2])
    box = space_box(window, file, system)
    names: list[str] = []
    lines, values = [], []
    for part_names, part_lines, part_values in chain([first], parts):
        at = part_values[:, :2]
        if coordinates.is_angular(system):
            for row in np.flatnonzero(~coordinates.on_globe(at))[:1]:
                problem = "longitude {:.10g}, latitude {:.10g} is not on Earth.".format(*at[row])
                raise file.error(f"{problem} Mend or remove the row.", part_lines[row])
        inside = np.flatnonzero(np.all((box[0] <= at) & (at <= box[1]), axis=1))
        names += [part_names[row] for row in inside]
        lines.append(part_lines[inside])
        values.append(part_values[inside])
        if len(names) > limits.MAX_ROWS:
            raise file.error(f"past the limit of {limits.MAX_ROWS:,} rows. Set a window.")
    if not names:
        example = "({:.10g}, {:.10g})".format(*first[2][0, :2])
        raise file.error(f"no position lies in the window. The first is {example}.")
    kept = np.concatenate(values)
    labels = np.array(names, dtype=object)
    return Sites(system, has_ids, labels, np.concatenate(lines), kept[:, :2], *kept[:, 2:].T)


def without_far_sites(file: DataFile, sites: Sites) -> Sites:
    """The sites less the outliers, which a warning names."""
    far = is_far(sites.positions, sites.coordinates)
    lost = sites.only(far)
    examples = (
        f"{name} on line {line} at ({x:.8g}, {y:.8g})"
        for name, line, (x, y) in zip(lost.names, lost.lines, lost.positions, strict=True)
    )
    warn_of_far(file, len(lost.names), "position", examples)
    return sites.only(~far)


def _table_parts(table: Table, *, resources: bool) -> tuple[str, bool, Iterator[_Part]]:
    guess_columns(table)
    position, name = position_columns(table), table.find("id")
    extras = {
        role: NumberColumn(table, at, role, units.FREQUENCY)
        for role in (_RANGES_HZ if resources else ())
        if (at := table.find(role)) is not None
    }
    for role, column in list(extras.items()):
        if column.lacks_unit:
            problem = (
                f"{table.label(column.index)} has no unit of frequency. Put one in the header or "
                f"in {table.file.setting(f'units.{role}')}, or set columns.{role} to none."
            )
            if table.file.section:
                raise table.file.error(problem, table.sample.lines[0])
            table.file.warn(problem)  # the positions can still be inspected
            del extras[role]
    roles = ({} if name is None else {"id": name}) | position.roles
    roles |= {role: column.index for role, column in extras.items()}
    table.describe(roles)

    def parts() -> Iterator[_Part]:
        count = 0
        for batch in table.batches(max(roles.values()) + 1):
            values = np.full((len(batch.rows), 4), np.nan)
            values[:, :2] = position.read(batch)
            for at, role in enumerate(_RANGES_HZ, 2):
                if role in extras:
                    values[:, at] = _resource(extras[role], batch)
            empty = np.flatnonzero(np.isnan(values[:, 0]))
            if len(empty):
                table.file.warn("no position; left out.", batch.lines[empty[0]], len(empty))
            rows = np.flatnonzero(~np.isnan(values[:, 0])).tolist()
            if name is None:
                names = [str(number) for number in range(count, count + len(rows))]
            else:
                names = [batch.rows[row][name].strip() for row in rows]
            for row in (
                row for row, text in zip(rows, names, strict=True) if text.lower() in _SUMS
            ):
                raise table.file.error("a row of totals is no place. Remove it.", batch.lines[row])
            count += len(rows)
            if rows:
                yield names, np.array(batch.lines)[rows], values[rows]

    return position.declared or "", name is not None, parts()


def _resource(column: NumberColumn, batch: Batch) -> Floats:
    values, (low, high) = column.read(batch), _RANGES_HZ[column.role]
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise column.table.file.error(
            f"{column.table.label(column.index)}: {values[row]:g} Hz is out of range. "
            f"Use a value from {low:g} to {high:g} Hz.",
            batch.lines[row],
        )
    return values
