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

    def nodes(self, name: int | None) -> Ints:
        """A number for each row, which is the same for rows with the same id."""
        if name is None:
            return np.zeros(len(self.table.sample.rows), np.int64)
        numbers: dict[str, int] = {}
        cells = self.table.sample.column(name)
        return np.array([numbers.setdefault(cell.strip(), len(numbers)) for cell in cells])

    def repeats(self, name: int) -> bool:
        """Whether at least half of the rows share their id with another."""
        nodes = self.nodes(name)
        return bool(np.mean(np.bincount(nodes)[nodes] > 1) >= 0.5)

    def stands_still(self, name: int | None) -> bool:
        """Whether the rows of each id have one position, as the sectors of a site do."""
        return bool(np.all(self._steps(self.positions, name) == 0))

    def likeness(self, index: int) -> Likeness:
        table, values = self.table, self.times(index)
        values = values[~np.isnan(values)]
        if len(values) < _MOSTLY * len(table.sample.rows):
            return Likeness.NONE
        if table.is_all_sampled and not np.ptp(
            values
        ):  # one instant may fill a large file's sample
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
        steps = self._steps(self.times(index), name)
        return len(steps) > 0 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) > _MOSTLY)

    def is_log(self, time: int, name: int | None) -> bool:
        """Whether each node's rows are in order of time, and follow as a logger's would.

        Clock times must be close together. Plain numbers must have about even steps.
        """
        if not self.is_in_order(time, name):
            return False
        steps = np.abs(self._steps(self.times(time), name))
        usual = float(np.nanmedian(steps))
        if self.likeness(time) == Likeness.CLOCK:
            return usual <= _LONGEST_LOG_STEP_S
        return len(steps) > 1 and bool(np.mean(np.abs(steps - usual) <= _JITTER * usual) > _MOSTLY)

    def id_column(self, time: int) -> int | None:
        """The column that tells nodes apart, if there is one.

        Taken as one node, the rows would jump to and fro, or be in two places at once. Split by
        this column they do not, and the way travelled is shorter.
        """
        times, rows = self.times(time), len(self.table.sample.rows)
        has_clashes = len(np.unique(times)) <= _MOSTLY * rows
        whole, ways = self._way(time, None), {}
        for at in self._spare(time):
            nodes = self.nodes(at)
            sizes = np.bincount(nodes)
            is_measured = any(
                re.fullmatch(r"-?\d*[.,]\d*[1-9]0*", c) for c in self.table.filled(at)
            )
            if (
                is_measured
                or sizes.max() > _LARGEST_NODE * rows
                or np.mean(sizes[nodes] > 1) < _MOSTLY
            ):
                continue
            ends_clashes = (
                has_clashes and len(np.unique(np.column_stack([nodes, times]), axis=0)) == rows
            )
            way = self._way(time, at)
            if way < _SHORTER * whole or (ends_clashes and (way < whole or not whole)):
                ways[at] = not self.table.heading(at).suggests("id"), len(sizes), way
        return min(ways, key=ways.__getitem__, default=None)

    def take_turns(self, time: int, name: int) -> bool:
        """Whether some nodes are there at the same time, and not only one after another."""
        nodes = self.nodes(name)
        return bool(
            np.count_nonzero(np.diff(nodes[np.argsort(self.times(time), kind="stable")]))
            > nodes.max()
        )

    def _spare(self, taken: int | None) -> list[int]:
        table = self.table
        stated = [
            at for role, at in table.stated().items() if role != "id" or role not in table.assumed
        ]
        used = {taken, *self.roles.values(), *stated}
        return [at for at in range(table.width) if at not in used]

    def _steps(self, values: Floats, name: int | None, order: Floats | None = None) -> Floats:
        """The changes from each row to the next of its node: in the file, or by `order`."""
        nodes = self.nodes(name)
        rows = np.lexsort((np.arange(len(nodes)) if order is None else order, nodes))
        return np.asarray(np.diff(values[rows], axis=0)[np.diff(nodes[rows]) == 0])

    def _way(self, time: int, name: int | None) -> float:
        """The length of all nodes' paths, in the file's own unit."""
        return float(np.nansum(np.hypot(*self._steps(self.positions, name, self.times(time)).T)))
