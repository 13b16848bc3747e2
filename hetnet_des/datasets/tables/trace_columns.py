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
    found = motion.time_columns(name) or timelike_columns(motion)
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
    setting = file.setting("columns.time", table.reference(best[0]) if len(best) == 1 else "...")
    guess = f"It may be {' or '.join(map(table.label, best[:3]))}." if best else table.contents()
    problems.add(
        f"cannot tell which column holds the time. {guess} Set {setting}, and "
        f"{file.setting('units.time')} if its numbers are not seconds."
        + f" For a list of positions, set {file.setting('columns.time', NO_COLUMN)}."
        * (not file.section)
    )
    return best[0] if len(best) == 1 else None


def timelike_columns(motion: Motion) -> list[int]:
    """Those that look like times by name or contents, whatever their order. The likeliest first."""
    others = (at for at in range(motion.table.width) if at not in motion.roles.values())
    found = [at for at in others if motion.likeness(at) > Likeness.NUMBERS]
    return sorted(found, key=motion.likeness, reverse=True)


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
        setting = table.file.setting("columns.id", table.reference(index))
        table.file.warn(
            f"{table.label(index)} is not taken as the node's id. If it is, set {setting}."
        )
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
    setting = file.setting("columns.id", table.reference(doubt))
    if index is not None and motion.take_turns(time, index):
        problems.add(
            f"cannot tell which column holds the id. {table.label(index)} seems to tell nodes "
            f"apart. Set {setting}, or {file.setting('columns.id', NO_COLUMN)} for a single node."
        )
    else:
        file.warn(
            f"all rows are one node. If {table.label(doubt)} tells nodes apart, set {setting}."
        )
    return None


def counts_up(cells: list[str]) -> bool:
    names = [cell.strip() for cell in cells]
    if len(names) < 3 or not re.fullmatch(r"\d{1,9}", names[0]):
        return False
    return names == [str(int(names[0]) + row) for row in range(len(names))]
