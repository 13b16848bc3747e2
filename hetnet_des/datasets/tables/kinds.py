"""Whether a table is a list of positions, a trace, a workload or an uplink."""

import re
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.tables.job_columns import task_columns
from hetnet_des.datasets.tables.motion import Likeness, Motion
from hetnet_des.datasets.tables.position_columns import position_roles
from hetnet_des.datasets.tables.rate_columns import (
    is_upward,
    lists_packets,
    rate_columns,
    time_column,
)
from hetnet_des.datasets.tables.table import NO_COLUMN, SAMPLE_ROWS, Table
from hetnet_des.datasets.tables.times import EPOCH_FROM_S
from hetnet_des.datasets.tables.trace_columns import counts_up, named_id, named_time, repeated_id
from hetnet_des.scenario.sources import JOB_ROLES, POSITION_ROLES
from hetnet_des.support.errors import InputError

# Times in a register say when a row was entered, not when something was there.
_BOOKKEEPING = re.compile("creat|updat|modif|edit|install|built|commission|import|valid|^last")
_END_OF_SESSION = re.compile("(end|stop|finish|leave|departure)(time|date|timestamp)?")
_DAY_S = 86_400


class _Verdict(NamedTuple):
    is_trace: bool
    doubt: int | None = None  # a column that may or may not be the time


_LIST, _TRACE = _Verdict(is_trace=False), _Verdict(is_trace=True)


def is_uplink(table: Table) -> bool:
    """It has a link's rate and no tasks. Beside a position, the rate must be the uplink's."""
    file, words = table.file, {word for heading in table.headings for word in heading.words}
    if "rate" in file.columns or "rate" in file.units:
        return file.columns.get("rate") != NO_COLUMN
    if file.coordinates or set(file.columns) & {"id", *POSITION_ROLES, *JOB_ROLES}:
        return False
    if not (rates := rate_columns(table)) or words & {"task", "job", "deadline", "cycles"}:
        return lists_packets(table)
    with suppress(InputError):
        if not position_roles(table):
            has_time = time_column(table) is not None
            return not table.suggested("cycles") and (
                has_time or bool(table.heading(rates[0]).unit and not table.suggested("x"))
            )
        if time_column(table) is not None:
            movers = (at for at, heading in enumerate(table.headings) if heading.names_a_mover)
            is_one = all(len(set(table.filled(at))) < 2 for at in movers)
            if is_one and table.filled(rates[0]) and is_upward(table.heading(rates[0])):
                file.facts["also"] = "with --kind trace, a trace of positions"
                return True
            file.facts["also"] = f"with --kind uplink, the rate in {table.label(rates[0])}"
    return False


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
    if (start := _session_start(table)) is not None:
        table.file.facts["also"] = f"with --kind trace, a trace timed by {table.label(start)}"
        return False
    motion = Motion(table)
    name = repeated_id(motion)
    is_moving, time = _moves_by_id(motion, name) if name is not None else _moves_without_id(motion)
    if time is not None:
        label = table.label(time)
        table.file.warn(
            f"read as a trace timed by {label}. For a list, set {table.setting('time', None)}."
            if is_moving
            else f"read as a list. If {label} times a trace, set {table.setting('time', time)}."
        )
    elif not (is_moving or name is None or motion.stands_still(name) or _is_label(table, name)):
        table.file.warn(
            f"read as a list, though one {table.label(name)} has several positions. "
            f"For a trace, name its time with {table.file.setting('columns.time')}."
        )
    return is_moving


def warn_if_moving(table: Table) -> None:
    """For a file that a scenario names as a list."""
    motion = Motion(table)
    name = repeated_id(motion)
    has_nodes = name is not None or table.find("id") is None
    if has_nodes and _session_start(table) is None and not motion.stands_still(name):
        for time in motion.time_columns(name)[:1]:
            if motion.likeness(time) > Likeness.NUMBERS and motion.is_log(time, name):
                table.file.warn(
                    f"each row is read as a position of its own, but {table.label(time)} makes it "
                    "look like a trace. If it is one, use it as mobility.file."
                )


def _session_start(table: Table) -> int | None:
    """Where each row has a start and an end, as in Shanghai Telecom, the column of starts."""
    has_end = any(_END_OF_SESSION.fullmatch(heading.name) for heading in table.headings)
    return table.find("release") if has_end else None


def _is_dated_list(table: Table, time: int) -> bool:
    """Whether each row is a thing of its own: it has a new id, or is days from the next."""
    name = table.find("id")
    if not (table.headings and table.is_all_sampled and len(table.sample.rows) > 1):
        return False
    if name is None:
        times = Motion(table).times(time)
        is_list = times.min() > EPOCH_FROM_S and np.median(np.diff(np.sort(times))) > _DAY_S
    else:
        names, heading = table.sample.column(name), table.headings[name]
        is_list = (len(names) == len(set(names)) and not heading.names_a_mover) and (
            heading.names_a_site or table.find("time") is None or named_id(table, time) == name
        )
    if is_list:
        table.file.warn("read as a list, since no node comes twice. For a trace, add --kind trace.")
    return bool(is_list)


def _moves_by_id(motion: Motion, name: int) -> _Verdict:
    """For a table in which several rows share each id in the column `name`."""
    table, times = motion.table, motion.time_columns(name)
    if not times or motion.stands_still(name):
        return _LIST
    is_entry = _is_bookkeeping(table, times[0])
    signs = (motion.likeness(times[0]) > Likeness.NUMBERS, motion.is_log(times[0], name))
    if is_entry or _is_label(table, name):
        is_moving = all(signs)
    else:  # between just two rows, any column rises or falls
        is_mover = not table.headings or table.headings[name].names_a_mover
        is_moving = any(signs) or is_mover or np.bincount(motion.nodes(name)).max() > 2
    if is_moving:
        return _TRACE
    return _LIST if is_entry else _Verdict(is_trace=False, doubt=times[0])


def _moves_without_id(motion: Motion) -> _Verdict:
    """For a table whose first rows have no id twice in a column that is known for one."""
    table, name = motion.table, motion.table.find("id")
    names = [] if name is None else table.sample.column(name)
    heading = table.heading(name or 0)
    is_named = bool(names) and len(set(names)) == len(names)
    if motion.stands_still(None) or (is_named and heading.names_a_site):
        return _LIST
    is_mover = bool(names) and heading.names_a_mover
    may_be_one_node = not is_named or (counts_up(names) and not is_mover)
    may_recur = name is not None and not _is_label(table, name)
    for time in motion.timelike_columns():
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
    return _LIST if is_named and table.headings else _by_plain_numbers(motion)


def _by_plain_numbers(motion: Motion) -> _Verdict:
    """A column such as 0, 30, 60 may be a time. With no header to say otherwise, it is asked."""
    table = motion.table
    for time in motion.time_columns(None):
        values = motion.times(time)
        steps = np.diff(values)
        if not (motion.roles or time == 0) or not (len(steps) and np.all(steps > 0)):
            continue
        is_even = len(steps) > 1 and np.allclose(steps, steps[0])
        is_timelike = not np.all(steps == 1) and (is_even or values[0] == 0)
        if not table.headings and (is_timelike or (time == 0 and np.any(values % 1))):
            return _TRACE
        if is_timelike or not table.headings:
            return _Verdict(is_trace=False, doubt=time)
    for time, name in motion.unnamed_logs().items():
        roles = {"time": table.reference(time), "id": table.reference(name)}
        setting = table.file.columns_setting(roles)
        table.file.warn(f"read as a list. If {table.label(time)} times a trace, set {setting}.")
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
