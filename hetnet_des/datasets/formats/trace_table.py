"""Tables of id, time and position, such as the taxi sets, GeoLife's .plt and SUMO's CSV."""

import re
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from hetnet_des.datasets.data_file import DataFile, Problems
from hetnet_des.datasets.formats.collector import Collector
from hetnet_des.datasets.tables.delimited import DelimitedTable
from hetnet_des.datasets.tables.position_columns import PositionColumns, find_position
from hetnet_des.datasets.tables.table import Batch, Table
from hetnet_des.datasets.tables.time_column import TimeColumn
from hetnet_des.datasets.tables.trace_columns import class_column, find_time, named_id, unnamed_id
from hetnet_des.datasets.text.decoding import text_lines
from hetnet_des.support.arrays import Floats

_PLT_HEADER_LINES = 6
_PLT_COLUMNS: dict[str, str | int] = {"latitude": 1, "longitude": 2, "date": 6, "time": 7}
_SUMO_LANES = ({"vehiclelane", "vehicleedge"}, {"lane", "edge", "slope"})  # with tags, or without
_SUMO_TYPES = {"DEFAULT_VEHTYPE", "DEFAULT_PEDTYPE", "DEFAULT_CONTAINERTYPE"}
_SUMO_PERSON = re.compile(r"(?i)(?<![a-z])(ped(estrian|type|\b|_)|person)")
_SUMO_CONTAINER = re.compile(r"(?i)(default_)?containers?(_?type)?\d*")


def plt_table(file: DataFile) -> Table:
    has_header = not next(islice(text_lines(file), 1), "0").lstrip("-")[:1].isdigit()
    file = replace(file, columns=_PLT_COLUMNS | file.columns)
    return DelimitedTable(file, _PLT_HEADER_LINES if has_header else 0)


class TraceTable:
    """Call `check`, and then `read`."""

    def __init__(self, table: Table, collector: Collector) -> None:
        self.table, self.collector = table, collector
        self._problems = Problems(table.file, "a trace")
        self._position = find_position(table, self._problems)
        self.time: TimeColumn | None = None
        self._id: int | None = None
        with self._problems.gathered():
            if (time := find_time(table, self._problems)) is not None:
                date = table.find("date")
                date = None if date == time else date
                self.time = TimeColumn(table, time, collector.time_parser, date=date)
                self._id = named_id(table, time)
        self._named = {heading.name: at for at, heading in enumerate(table.headings)}
        self._is_sumo = "timesteptime" in self._named
        self._class: int | None = None
        self._first_class: dict[str, str] = {}  # by id
        self._shared_ids: set[str] = set()  # that nodes of several classes have

    def check(self, *, look_for_id: bool) -> None:
        """Raises one `InputError` for all that is missing or unclear."""
        table, problems = self.table, self._problems
        if self.time:
            self.time.check(problems)
            if self._id is None and look_for_id:
                self._id = unnamed_id(table, self.time.index, problems)
        if self._position:
            self._position.check_coordinates(problems)
        problems.raise_all()
        if self.time and self._id is not None:
            self._class = class_column(table, self.time.index, self._id, by_motion=look_for_id)

    def read(self) -> None:
        table, position, time = self.table, self._position, self.time
        assert position is not None
        assert time is not None
        named = {"id": self._id, "date": time.date, "time": time.index} | position.roles
        roles = {role: at for role, at in named.items() if at is not None}
        needed = max(roles.values()) + 1
        # SUMO's xml2csv gives persons columns of their own.
        own = {role: self._named.get(f"person{role}", -1) for role in ("id", "x", "y")}
        has_persons = min(own.values()) >= 0 and "vehiclex" in self._named
        table.use(roles | {f"person's {role}": at for role, at in own.items() if has_persons})
        self.collector.declared = position.declared
        self.collector.is_numbered = self._id is None and self.collector.name_from_file is None
        for batch in table.batches(needed):
            if self._is_sumo:
                times_s = time.read(batch)
                self.collector.step_times_s.extend(np.unique(times_s[~np.isnan(times_s)]))
            if has_persons:
                is_person = [bool(cell) for cell in batch.column(own["id"])]
                persons = PositionColumns(table, {"x": own["x"], "y": own["y"]})
                self._add(batch.only(is_person), time, persons, own["id"])
                batch = batch.only(not is_one for is_one in is_person)
            self._add(batch, time, position, self._id)

    def _add(
        self, batch: Batch, time: TimeColumn, position: PositionColumns, name: int | None
    ) -> None:
        file = self.table.file
        kinds = self._sumo_kinds(batch) if name == self._id else ["person"] * len(batch.rows)
        if "container" in kinds:
            file.warn("containers are not users, and are left out.")
            batch = batch.only(kind != "container" for kind in kinds)
            kinds = [kind for kind in kinds if kind != "container"]
        if not batch.rows:
            return
        points = np.column_stack([time.read(batch), position.read(batch)])
        is_placed = ~np.isnan(points[:, 1])
        if not is_placed.all():
            lost = batch.only(~is_placed)
            if name is not None:  # a row without an id either is a time step with nobody in it
                lost = lost.only(cell.strip() for cell in lost.column(name))
            if lost.rows:
                file.warn("no position; left out.", lost.lines[0], len(lost.rows))
            batch, points = batch.only(is_placed), points[is_placed]
            kinds = [kinds[row] for row in np.flatnonzero(is_placed)]
        time.require(batch, points[:, 0])
        if name is None:
            nodes = [self.collector.node(self.collector.name_from_file or "0")] * len(points)
        else:
            names = self.table.ids(batch, "id", name)
            if self._class is not None and name == self._id:
                kinds = self._split_by_class(batch, self._class, names, kinds, points[:, 0])
            nodes = list(map(cache(self.collector.node), names, kinds))
        self.collector.add(np.column_stack([nodes, points]))

    def _sumo_kinds(self, batch: Batch) -> list[str]:
        """`person`, `container`, or nothing for a vehicle. Each kind has ids of its own.

        SUMO's CSV puts all three in the vehicles' columns. There, only vehicles have a lane.
        """

        def cells(name: str) -> list[str]:
            index = self._named.get(f"vehicle{name}", self._named.get(name))
            return [""] * len(batch.rows) if index is None else batch.column(index)

        types = cells("type")
        has_lanes = any(names <= set(self._named) for names in _SUMO_LANES)
        if not (self._is_sumo or has_lanes or _SUMO_TYPES.intersection(types)):
            return [""] * len(batch.rows)

        @cache
        def kind(tag: str, lane: str, type_name: str, container: str) -> str:
            if tag or lane:
                return tag if tag in ("person", "container") else ""
            if container or _SUMO_CONTAINER.fullmatch(type_name):
                return "container"
            if has_lanes:
                return "container" if "container" in type_name.lower() else "person"
            return "person" if _SUMO_PERSON.search(type_name) else ""

        return list(map(kind, cells("tag"), cells("lane"), types, cells("containerid")))

    def _split_by_class(
        self, batch: Batch, index: int, names: list[str], kinds: list[str], times_s: Floats
    ) -> list[str]:
        """The kinds, with the class added where one id has two classes at the same time.

        Many files count fleets, or cars and walkers, apart. But a class may also just change.
        """
        classes, first = list(map(str.strip, batch.column(index))), self._first_class
        distinct = dict.fromkeys(zip(names, classes, kinds, strict=True))
        changed = {n for n, own, kind in distinct if not kind and first.setdefault(n, own) != own}
        if not changed:
            return kinds
        rows = [row for row, name in enumerate(names) if name in changed and not kinds[row]]
        seen: dict[tuple[str, float], str] = {}
        for row in rows:
            if seen.setdefault((names[row], times_s[row]), classes[row]) != classes[row]:
                self._shared_ids.add(names[row])
        for row in rows:
            if names[row] in self._shared_ids and classes[row] != first[names[row]]:
                kinds[row] = classes[row] or "other"
        label = self.table.label(index)
        if self._shared_ids:
            self.table.file.warn(f"an id with two values of {label} at one time is two nodes.")
        if changed - self._shared_ids:
            self.table.file.warn(
                f"an id whose {label} changes over time is taken for one node. "
                "If it is several, give each an id of its own."
            )
        return kinds
