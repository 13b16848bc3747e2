"""Tables of id, time and position, which include the taxi sets and GeoLife's .plt files."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.collector import Collector
from hetnet_des.datasets.tables.delimited import Batch, Table
from hetnet_des.datasets.tables.headers import names_a_site
from hetnet_des.datasets.tables.position_columns import (
    PositionColumns,
    guess_columns,
    position_columns,
)
from hetnet_des.datasets.tables.time_column import TimeColumn
from hetnet_des.datasets.text.decoding import text_lines

_PLT_HEADER_LINES = 6
_PLT_COLUMNS: dict[str, str | int] = {"latitude": 1, "longitude": 2, "date": 6, "time": 7}


def node_column(table: Table, time: int) -> int | None:
    """The column of the nodes' ids. A row counter or the serving cell is not one."""
    passed_over: list[int] = []
    while (index := table.find("id", passed_over)) is not None:
        if "id" in table.file.columns:
            return index
        passed_over.append(index)
        times = table.sample.column(time)
        is_alone = len(set(times)) == len(times)
        has_rival = table.find("id", passed_over) is not None
        is_counter = _counts_up(table.sample.column(index)) and (is_alone or has_rival)
        if not (is_counter or names_a_site(table.headings[index].name)):
            return index
        table.file.warn(
            f"{table.label(index)} is not taken as the node's id. If it is, say so with "
            f"{table.file.setting('columns.id')}."
        )
    return None


def _counts_up(cells: list[str]) -> bool:
    names = [cell.strip() for cell in cells]
    if len(names) < 3 or not re.fullmatch(r"\d{1,9}", names[0]):
        return False
    return names == [str(int(names[0]) + row) for row in range(len(names))]


class TraceTable:
    def __init__(
        self, file: DataFile, collector: Collector, *, is_plt: bool, guess: bool = True
    ) -> None:
        if is_plt:
            has_header = not next(islice(text_lines(file), 1), "0").lstrip("-")[:1].isdigit()
            file = replace(file, columns=_PLT_COLUMNS | file.columns)
            table = Table(file, _PLT_HEADER_LINES if has_header else 0)
        else:
            table = Table(file)
            if guess:
                guess_columns(table)
        self.table, self.collector = table, collector
        self.position = position_columns(table)
        time, date = table.find("time"), table.find("date")
        if time is None:
            time = table.find("release")  # the `start time` of a log of sessions
        if time is None:
            time, date = date, None
        if time is None:
            raise file.error(
                f"cannot tell which column holds the time. {table.contents()} "
                f"Name it with {file.setting('columns.time')}."
            )
        self.time = TimeColumn(table, time, collector.time_parser, date=date)
        self.id = node_column(table, time)
        roles = {"id": self.id, "date": self.time.date, "time": time} | self.position.roles
        self.roles = {role: at for role, at in roles.items() if at is not None}
        self._named = {heading.name: at for at, heading in enumerate(table.headings)}

    def read(self) -> None:
        self.table.describe(self.roles)
        self.collector.declared = self.position.declared
        self.collector.is_numbered = self.id is None and self.collector.name_from_file is None
        # SUMO's xml2csv gives persons columns of their own.
        person = [self._named.get(f"person{role}") for role in ("id", "x", "y")]
        persons = None
        if person[1] is not None and person[2] is not None and "vehiclex" in self._named:
            persons = PositionColumns(self.table, {"x": person[1], "y": person[2]})
        for batch in self.table.batches(max(self.roles.values()) + 1):
            if persons and person[0] is not None:
                is_person = [bool(cell) for cell in batch.column(person[0])]
                self._add(batch.only(is_person), persons, person[0], "person")
                batch = batch.only(not is_one for is_one in is_person)
            self._add(batch, self.position, self.id, "")

    def _add(self, batch: Batch, position: PositionColumns, name: int | None, kind: str) -> None:
        if not batch.rows:
            return
        file = self.table.file
        points = np.column_stack([self.time.read(batch), position.read(batch)])
        is_placed = ~np.isnan(points[:, 1])
        for row in np.flatnonzero(is_placed & ~(np.abs(points[:, 0]) < limits.MAX_TIME_S))[:1]:
            problem = f"{self.table.label(self.time.index)} is empty or too large."
            raise file.error(f"{problem} Mend or remove the row.", batch.lines[row])
        if not is_placed.all():
            line = batch.lines[np.argmin(is_placed)]
            file.warn("no position; left out.", line, int(np.sum(~is_placed)))
            batch, points = batch.only(is_placed), points[is_placed]
        self.collector.add(np.column_stack([self._nodes(batch, name, kind), points]))

    def _nodes(self, batch: Batch, name: int | None, kind: str) -> list[int]:
        if name is None:
            return [self.collector.node(self.collector.name_from_file or "0")] * len(batch.rows)
        names = [cell.strip() for cell in batch.column(name)]
        if "" in names:
            problem = f"{self.table.label(name)} is empty. Mend or remove the row."
            raise self.table.file.error(problem, batch.lines[names.index("")])
        kinds = [kind] * len(names)
        if {"vehiclelane", "vehicleedge"} <= set(
            self._named
        ):  # SUMO's own CSV: persons have no lane
            kinds = ["" if lane else "person" for lane in batch.column(self._named["vehiclelane"])]
        return list(map(self.collector.node, names, kinds))
