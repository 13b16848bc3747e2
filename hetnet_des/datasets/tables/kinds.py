"""Whether a table is a list of positions, a trace or a workload."""

import re
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.tables.job_columns import task_columns
from hetnet_des.datasets.tables.motion import Likeness, Motion
from hetnet_des.datasets.tables.position_columns import position_roles
from hetnet_des.datasets.tables.table import NO_COLUMN, SAMPLE_ROWS, Table
from hetnet_des.datasets.tables.trace_columns import (
    counts_up,
    named_id,
    named_time,
    repeated_id,
    timelike_columns,
)
from hetnet_des.scenario.sources import JOB_ROLES
from hetnet_des.support.errors import InputError

# Times in a register say when a row was entered, not when something was there.
_BOOKKEEPING = re.compile("creat|updat|modif|edit|install|built|commission|import|valid")
_END_OF_SESSION = re.compile("(end|stop|finish|leave|departure)(time|date|timestamp)?")


class _Verdict(NamedTuple):
    is_trace: bool
    doubt: int | None = None  # a column that may or may not be the time


_LIST, _TRACE = _Verdict(is_trace=False), _Verdict(is_trace=True)


def is_workload(table: Table) -> bool:
    """It has a deadline and work to do. Or it has no position, and its names speak of tasks."""
    if table.find("deadline") is not None and task_columns(table):
        return True
    if set(table.stated()) & set(JOB_ROLES):
        return True
    with suppress(InputError):
        if not position_roles(table) and not (table.suggested("x") or table.suggested("latitude")):
            words = {word for heading in table.headings for word in heading.words}
            signs = sum(bool(table.suggested(role)) for role in ("deadline", "size", "cycles"))
            return signs + bool(words & {"task", "job", "deadline", "cycles"}) > 1
    return False


def is_trace(table: Table) -> bool:
    """For a table of positions, after `assume_layout`. Where it is in doubt, a warning says so."""
    if "time" in table.file.columns and "time" not in table.assumed:
        return table.file.columns["time"] != NO_COLUMN
    if (time := named_time(table)) is not None:
        return not _is_dated_list(table, time)
    if (start := session_start(table)) is not None:
        table.file.facts["also"] = f"with --kind trace, a trace timed by {table.label(start)}"
        return False
    motion = Motion(table)
    name = repeated_id(motion)
    is_moving, time = _moves_by_id(motion, name) if name is not None else _moves_without_id(motion)
    if time is not None:
        file = table.file
        if is_moving:
            setting = file.setting("columns.time", NO_COLUMN)
            file.warn(f"read as a trace timed by {table.label(time)}. For a list, set {setting}.")
        else:
            setting = file.setting("columns.time", table.reference(time))
            file.warn(f"read as a list. If {table.label(time)} times a trace, set {setting}.")
    elif name is not None and not (
        is_moving or motion.stands_still(name) or _is_label(table, name)
    ):
        table.file.warn(
            f"read as a list, though one {table.label(name)} has several positions. "
            f"For a trace, name its time with {table.file.setting('columns.time')}."
        )
    return is_moving


def session_start(table: Table) -> int | None:
    """Where each row has a start and an end, as in Shanghai Telecom, the column of starts."""
    has_end = any(_END_OF_SESSION.fullmatch(heading.name) for heading in table.headings)
    return table.find("release") if has_end else None


def _is_dated_list(table: Table, time: int) -> bool:
    """Whether a table with a time has a new id in each row, and these are not of moving things."""
    name = table.find("id")
    if name is None or not table.headings or table.headings[name].names_a_mover:
        return False
    names = table.sample.column(name)
    if not (table.is_all_sampled and 1 < len(names) == len(set(names))):
        return False
    is_date = table.find("time") is None
    if is_list := table.headings[name].names_a_site or is_date or named_id(table, time) == name:
        table.file.warn(
            "no id comes twice, so it is read as a list. For a trace, add --kind trace."
        )
    return is_list


def _moves_by_id(motion: Motion, name: int) -> _Verdict:
    """For a table in which several rows share each id in the column `name`."""
    times = motion.time_columns(name)
    if not times or motion.stands_still(name):
        return _LIST
    if not (_is_label(motion.table, name) or _is_bookkeeping(motion.table, times[0])):
        return _TRACE
    if motion.likeness(times[0]) > Likeness.NUMBERS and motion.is_log(times[0], name):
        return _TRACE
    return _LIST if _is_bookkeeping(motion.table, times[0]) else _Verdict(False, doubt=times[0])


def _moves_without_id(motion: Motion) -> _Verdict:
    """For a table whose first rows have no id twice in a column that is known for one."""
    table, name = motion.table, motion.table.find("id")
    heading = None if name is None else table.heading(name)
    is_named = name is not None and motion.nodes(name).max() + 1 == len(table.sample.rows)
    if motion.stands_still(None) or (heading and heading.names_a_site and is_named):
        return _LIST
    is_mover = name is not None and table.heading(name).names_a_mover
    may_be_one_node = not is_named or (
        name is not None and not is_mover and counts_up(table.sample.column(name))
    )
    may_recur = name is not None and not _is_label(table, name)
    for time in timelike_columns(motion):
        if (other := motion.id_column(time)) is not None and motion.is_log(time, other):
            return _TRACE
        is_entry = _is_bookkeeping(table, time)
        if name is not None and may_recur and not is_entry:
            if _repeats_further_down(table, name):
                return _TRACE
            may_recur = False
        if motion.is_log(time, None) and not (is_entry and is_named):
            return _Verdict(may_be_one_node and not is_entry, doubt=time)
        varies = len(set(table.filled(time))) > 1
        if varies and not is_entry and (is_mover or not is_named):
            return _Verdict(is_trace=False, doubt=time)
    return _by_rising_numbers(motion, is_named=is_named)


def _by_rising_numbers(motion: Motion, *, is_named: bool) -> _Verdict:
    """A column such as 0, 30, 60 may be a time. With no header to say otherwise, it is asked."""
    for time in motion.time_columns(None):
        values = motion.times(time)
        steps = np.diff(values)
        if not (motion.roles or time == 0) or not (len(steps) and np.all(steps > 0)):
            continue
        is_even = len(steps) > 1 and np.allclose(steps, steps[0])
        is_timelike = not np.all(steps == 1) and (is_even or values[0] == 0)
        if not motion.table.headings:
            is_timelike |= time == 0 and bool(np.any(values % 1))
            return _TRACE if is_timelike else _Verdict(is_trace=False, doubt=time)
        if is_timelike and not is_named:
            return _Verdict(is_trace=False, doubt=time)
    return _LIST


def _repeats_further_down(table: Table, name: int) -> bool:
    """The first instant of a large trace may fill the whole sample."""
    if table.is_all_sampled:
        return False
    seen: set[str] = set()
    for count, (_, cells) in enumerate(islice(table.rows(0), limits.MAX_NODES), 1):
        seen.add(cells[name])
        if repeats := count - len(seen) > SAMPLE_ROWS // 2:
            break
    table.file.forget_lines()
    return repeats


def _is_label(table: Table, index: int) -> bool:
    """Sites may share such a name, such as that of their operator."""
    return table.heading(index).name in ("name", "label")


def _is_bookkeeping(table: Table, index: int) -> bool:
    return bool(_BOOKKEEPING.search(table.heading(index).name))
