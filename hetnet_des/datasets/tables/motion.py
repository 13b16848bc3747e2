"""Signs of motion in a table's first rows, for when its names do not give the time or the id."""

import re
from contextlib import suppress
from enum import IntEnum
from functools import cache, cached_property

import numpy as np

from hetnet_des.datasets.tables.position_columns import PositionColumns, position_roles
from hetnet_des.datasets.tables.table import FEW_CELLS, Table
from hetnet_des.datasets.tables.time_column import holds_clock_times, rough_times
from hetnet_des.datasets.tables.times import has_time_of_day, is_epoch
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.errors import InputError

_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]0*(?:[eE](?:-\d+|\+?0+))?")  # a measurement, and no id
_MOSTLY = 0.75  # a share of the rows; real files have stray ones
_LONGEST_LOG_STEP_S = 1800.0
_JITTER = 0.2  # of a logger's usual step
_LARGEST_NODE = 0.9  # of the rows; the rest would be glitches rather than other nodes
_SHORTER = 0.5  # a column of ids at least halves the way travelled


class Likeness(IntEnum):
    """How much a column looks like a time."""

    NONE = 0
    NUMBERS = 1
    FRAMES = 2  # by its name
    NAMED = 3
    CLOCK = 4  # by its cells: times of day, or numbers since 1970


class Motion:
    """Where a method takes `name`, that is a column of ids, or None for all rows as one node."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.times = cache(lambda index: rough_times(table, index))
        self.nodes, self.likeness = cache(self._nodes), cache(self._likeness)
        self.roles: dict[str, int] = {}  # of the position, if it can be told
        with suppress(InputError):
            self.roles = position_roles(table)

    @cached_property
    def positions(self) -> Floats:
        """NaN where they are not known."""
        with suppress(InputError):
            if self.roles and len(found := PositionColumns(self.table, self.roles).sample()):
                return found
        return np.full((len(self.table.sample.rows), 2), np.nan)

    def _nodes(self, *names: int | None) -> Ints:
        """A number for each row, which is the same for rows that agree in these columns."""
        numbers: dict[tuple[str, ...], int] = {}
        rows = self.table.sample.rows
        keys = (tuple(row[at].strip() for at in names if at is not None) for row in rows)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    def repeats(self, name: int) -> bool:
        """Whether at least half of the rows share their id with another."""
        nodes = self.nodes(name)
        return bool(np.mean(np.bincount(nodes)[nodes] > 1) >= 0.5)

    def stands_still(self, name: int | None) -> bool:
        """Whether the rows of each id have one position, as the sectors of a site do."""
        return bool(np.all(_steps(self.positions, self.nodes(name)) == 0))

    def _likeness(self, index: int) -> Likeness:
        table, values = self.table, self.times(index)
        values = values[~np.isnan(values)]
        if len(values) < _MOSTLY * len(table.sample.rows):
            return Likeness.NONE
        if table.is_all_sampled and not np.ptp(values):  # one instant may fill a sample
            return Likeness.NONE
        heading = table.heading(index)
        if holds_clock_times(table, index):
            is_timed = any(map(has_time_of_day, table.filled(index)[:FEW_CELLS]))
            return Likeness.CLOCK if is_timed else Likeness.NONE
        is_id = heading.suggests("id") or heading.plays("id")
        if is_epoch(float(np.median(values))) and not is_id:
            return Likeness.CLOCK
        if heading.suggests("frame"):
            return Likeness.FRAMES
        if is_id:
            return Likeness.NONE
        return Likeness.NAMED if heading.suggests("time") else Likeness.NUMBERS

    def timelike_columns(self) -> list[int]:
        """Those that look like times by name or contents, in any order, the likeliest first."""
        others = (at for at in range(self.table.width) if at not in self.roles.values())
        found = [at for at in others if self.likeness(at) > Likeness.NUMBERS]
        return sorted(found, key=self.likeness, reverse=True)

    def time_columns(self, name: int | None) -> list[int]:
        """The columns that may time each node's rows, with the likeliest first.

        Such a column rises or falls from row to row. If it looks like a time, it need only differ.
        """
        found = [
            at
            for at in self._spare(name)
            if (likeness := self.likeness(at))
            and (self.differs if likeness > Likeness.NUMBERS else self.is_in_order)(at, name)
        ]
        return sorted(found, key=self.likeness, reverse=True)

    def differs(self, index: int, name: int | None) -> bool:
        """Whether each node's rows have different times in this column."""
        pairs = np.column_stack([self.nodes(name), self.times(index)])
        return len(np.unique(pairs, axis=0)) >= _MOSTLY * len(pairs)

    def is_in_order(self, index: int, name: int | None) -> bool:
        steps = _steps(self.times(index), self.nodes(name))
        return len(steps) > 0 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) > _MOSTLY)

    def is_log(self, time: int, name: int | None) -> bool:
        """Whether each node's rows are in order of time, and follow as a logger's would.

        Clock times must be close together. Plain numbers must have about even steps.
        """
        if not self.is_in_order(time, name):
            return False
        steps = np.abs(_steps(self.times(time), self.nodes(name)))
        usual = float(np.nanmedian(steps))
        if self.likeness(time) == Likeness.CLOCK:
            return usual <= _LONGEST_LOG_STEP_S
        return len(steps) > 1 and bool(np.mean(np.abs(steps - usual) <= _JITTER * usual) > _MOSTLY)

    def id_column(self, time: int, name: int | None = None) -> int | None:
        """The column that tells nodes apart, if there is one. With `name`, those of one id.

        Taken as one node, the rows would jump to and fro, or be in two places at once. Split by
        this column they do not, and the way travelled is shorter.
        """
        times, rows = self.times(time), len(self.table.sample.rows)
        has_clashes = name is None and len(np.unique(times)) <= _MOSTLY * rows
        whole, ways = self._way(time, self.nodes(name)), {}
        for at in self._spare(time):
            nodes = self.nodes(name, at)
            sizes = np.bincount(nodes)
            is_shared = sizes.max() <= _LARGEST_NODE * rows and np.mean(sizes[nodes] > 1) >= _MOSTLY
            if not is_shared or any(map(_FRACTION.fullmatch, self.table.filled(at))):
                continue
            ends_clashes = has_clashes and len(set(zip(nodes, times, strict=True))) == rows
            way = self._way(time, nodes)
            if way < _SHORTER * whole or (ends_clashes and (way < whole or not whole)):
                ways[at] = not self.table.heading(at).suggests("id"), len(sizes), way
        return min(ways, key=ways.__getitem__, default=None)

    def unnamed_logs(self) -> dict[int, int]:
        """Columns of numbers that step evenly for each of some names, and the column of those."""
        return {
            time: name
            for name in range(self.table.width)
            if not self.likeness(name) and self.repeats(name) and not self.stands_still(name)
            for time in self.time_columns(name)[:1]
            if self.is_log(time, name) and self.id_column(time) == name
        }

    def take_turns(self, time: int, index: int, name: int | None = None) -> bool:
        """Whether the nodes that the column tells apart are there together, not one by one."""
        nodes = self.nodes(name, index)[np.lexsort((self.times(time), self.nodes(name)))]
        return bool(np.count_nonzero(np.diff(nodes)) > nodes.max())

    def _spare(self, taken: int | None) -> list[int]:
        stated = self.table.stated()
        if "id" in self.table.assumed:  # without a header, the first column may also be the time
            del stated["id"]
        used = {taken, *self.roles.values(), *stated.values()}
        return [at for at in range(self.table.width) if at not in used]

    def _way(self, time: int, nodes: Ints) -> float:
        """The length of all nodes' paths, in the file's own unit."""
        return float(np.nansum(np.hypot(*_steps(self.positions, nodes, self.times(time)).T)))


def _steps(values: Floats, nodes: Ints, order: Floats | None = None) -> Floats:
    """The changes from each row to the next of its node: in the file, or by `order`."""
    rows = np.lexsort((np.arange(len(nodes)) if order is None else order, nodes))
    return np.asarray(np.diff(values[rows], axis=0)[np.diff(nodes[rows]) == 0])
