"""Which columns of a trace hold the time and the node's id."""

import re
from collections.abc import Iterator

from hetnet_des.datasets.data_file import Problems
from hetnet_des.datasets.tables.motion import Likeness, Motion
from hetnet_des.datasets.tables.table import NO_COLUMN, Table
from hetnet_des.datasets.tables.times import has_time_of_day

# What a row may have an id of, other than its node.
_NOT_A_NODE = re.compile(
    "lane|road|edge|link|way|seg|frame|street|zone|area|status|type|class|mode"
)
_CLASS = re.compile(r"(vehicle|veh|v|agent|object|node|actor|user)?(type|class|kind|category)")


def id_columns(table: Table) -> Iterator[int]:
    """The column that is stated as the id, or else all that are named so, the best first."""
    found: list[int] = []
    while (index := table.find("id", found)) is not None and index not in found:
        found.append(index)
        yield index


def repeated_id(motion: Motion) -> int | None:
    """The first column of ids that several rows share, other than that of the serving cell."""
    table = motion.table
    own = (at for at in id_columns(table) if not table.heading(at).names_a_site)
    return next(filter(motion.repeats, own), None)


def named_time(table: Table) -> int | None:
    """The column that is stated or named as the time. One of dates must have times of day."""
    time, date = table.find("time"), table.find("date")
    if time is None and date is not None and has_time_of_day(table.sample.rows[0][date]):
        return None if table.file.columns.get("time") == NO_COLUMN else date
    return time


def find_time(table: Table, problems: Problems) -> int | None:
    """By its name, or else the one column that times each node's rows.

    If that cannot be told, `problems` says so, and this is the best guess or None.
    """
    if (time := named_time(table)) is not None:
        return time
    if (start := table.find("release")) is not None:  # of each session in a log
        return start
    motion = Motion(table)
    if not (motion.roles or table.headings):
        return None  # it is asked for with the position
    name, date = repeated_id(motion), table.find("date")
    found = motion.time_columns(name) or motion.timelike_columns() or [*motion.unnamed_logs()]
    likeness = motion.likeness(found[0]) if found else Likeness.NONE
    best = [at for at in found if motion.likeness(at) == likeness]
    if table.file.columns.get("time") != NO_COLUMN:
        if date is not None and (
            not found or (likeness < Likeness.CLOCK and motion.differs(date, name))
        ):
            return date
        if len(best) == 1 and likeness > Likeness.NUMBERS:
            table.assume({"time": best[0]})
            return best[0]
    file = table.file
    setting = table.setting("time", best[0]) if len(best) == 1 else file.setting("columns.time")
    guess = f"It may be {' or '.join(map(table.label, best[:3]))}." if best else table.contents()
    problems.add(
        f"cannot tell which column holds the time. {guess} Set {setting}, and "
        f"{file.setting('units.time')} if its numbers are not seconds."
        + f" For a list of positions, set {table.setting('time', None)}."
        * (not file.section)
    )
    return best[0] if len(best) == 1 else None


def named_id(table: Table, time: int) -> int | None:
    """The column that is stated or named as the node's id. A row counter or a cell is not one."""
    candidates = list(id_columns(table))
    if "id" in table.file.columns:
        return next((at for at in candidates if at != time), None)
    times = table.sample.column(time)
    is_one_node = len(set(times)) == len(times)
    for index in candidates:
        has_rival = index != candidates[-1]
        is_counter = counts_up(table.sample.column(index)) and (is_one_node or has_rival)
        if not (is_counter or table.heading(index).names_a_site):
            return index
        table.warn_unused(index, "id", "holds the node's id")
    return None


def unnamed_id(table: Table, time: int, problems: Problems) -> int | None:
    """For a table with no known name for an id: makes sure that its rows are one node."""
    file, motion = table.file, Motion(table)
    if file.columns.get("id") == NO_COLUMN:
        return None
    named = [
        at
        for at in table.suggested("id", [time, *id_columns(table)])
        if motion.repeats(at) and not _NOT_A_NODE.search(table.headings[at].name)
    ]
    index = motion.id_column(time)
    if index is not None and index in named:
        table.assume({"id": index})
        return index
    varying = (at for at in named if motion.nodes(at).any() or not table.is_all_sampled)
    if (doubt := next(varying, None) if index is None else index) is None:
        return None
    label, setting = table.label(doubt), table.setting("id", doubt)
    if index is not None and motion.take_turns(time, index):
        problems.add(
            f"cannot tell which column holds the id. {label} seems to tell nodes apart. "
            f"Set {setting}, or {table.setting('id', None)} for a single node."
        )
    else:
        file.warn(f"all rows are one node. If {label} tells nodes apart, set {setting}.")
    return None


def class_column(table: Table, time: int, name: int, *, by_motion: bool) -> int | None:
    """A column that may tell apart nodes with one id, as where each fleet counts its own cars."""
    motion = Motion(table)
    index = motion.id_column(time, name) if by_motion else None
    if index is not None and motion.take_turns(time, index, name):
        return index
    return next((at for at, h in enumerate(table.headings) if _CLASS.fullmatch(h.name)), None)


def counts_up(cells: list[str]) -> bool:
    names = [cell.strip() for cell in cells]
    if len(names) < 3 or not re.fullmatch(r"\d{1,9}", names[0]):
        return False
    return names == [str(int(names[0]) + row) for row in range(len(names))]
