"""Which columns of a workload hold what, and in which units."""

import re
from typing import NamedTuple, get_args

from hetnet_des.datasets.data_file import Problems
from hetnet_des.datasets.tables.headers import NAMES, Heading
from hetnet_des.datasets.tables.numbers import NumberColumn
from hetnet_des.datasets.tables.table import Table
from hetnet_des.datasets.tables.time_column import TimeColumn
from hetnet_des.datasets.tables.times import TimeParser
from hetnet_des.scenario import units
from hetnet_des.scenario.graph import Placement

PLACEMENTS = get_args(Placement)
UNNUMBERED = -1  # in the place of a task's number, for columns that have none

_CYCLES = units.Dimension(
    {"cycles": 1, "kcycles": 1e3, "Mcycles": 1e6, "Gcycles": 1e9, "k": 1e3, "M": 1e6, "G": 1e9}
    | {"megacycles": 1e6, "gigacycles": 1e9, "cycle": 1}
)
_PER_BIT = units.Dimension({"cycles/bit": 1, "cycles/byte": 0.125, "perbit": 1, "/bit": 1})
_TASK_ROLES = {"size": units.DATA, "cycles": _CYCLES, "cycles_per_bit": _PER_BIT}
_PLAIN_ROLES = ("user", "release", "deadline", "job", "task")
_REQUIRED = ("release", "deadline")

# The usual names of a column of dependencies. Short ones count only if they are the whole name.
_FILLERS = re.compile(
    r"(sub)?tasks?|jobs?|nodes?|ids?|names?|list|index|indices|on|of|for|by|runs?"
)
_LINK_NAMES = {
    "parents": re.compile(
        r".*(parent|predec|depend|prereq|preced|upstream|vorgänger|前驱|依赖).*"
        r"|pre|preds?|prev|previous|deps?|after|requires?|needs|follows|waits?|waiting|blocked|edges"
    ),
    "children": re.compile(r".*(child|successor|dependents|downstream).*|succs?|next|before"),
}
_WORDS = re.compile(r"\w+")
_COUNTS = {"n", "num", "number", "count", "has", "is", "independent"}


class TaskColumns(NamedTuple):
    number: int
    size: NumberColumn
    work: NumberColumn  # its role says whether these are cycles or cycles a bit
    result: NumberColumn | None
    placement: int | None


class LinkColumn(NamedTuple):
    """A column that names the tasks which come before or after a task."""

    column: int
    role: str  # `parents` or `children`
    number: int  # of the task, where a row has several


class JobColumns:
    """Raises one `InputError` for all that is missing or unclear."""

    def __init__(self, table: Table) -> None:
        self.table = table
        problems, parser = Problems(table.file, "a workload"), TimeParser(table.file)
        self.roles = {role: at for role in _PLAIN_ROLES if (at := table.find(role)) is not None}
        found = task_columns(table) or {UNNUMBERED: {}}
        self.links = _link_columns(table)
        self._ask_for_missing(found, problems)
        dates = {"release": table.find("date"), "deadline": None}
        times = {
            role: TimeColumn(table, self.roles[role], parser, role, date)
            for role, date in dates.items()
            if role in self.roles
        }
        for column in times.values():
            if column.lacks_date_order:
                parser.find_date_order(column.all_cells())
                table.file.forget_lines()
        for column in times.values():
            column.check(problems)
        amounts = {number: self._amounts(task, problems) for number, task in found.items()}
        results = {number: self._result(number, problems) for number in found}
        problems.raise_all()

        self.release, self.deadline = times["release"], times["deadline"]
        self.tasks = [
            TaskColumns(number, size, work, results[number], self._placement(number))
            for number, (size, work) in amounts.items()
        ]
        self._record_use()

    def _ask_for_missing(self, found: dict[int, dict[str, int]], problems: Problems) -> None:
        """Also fills in the columns that it suggests, so that their units are asked for too."""
        table, file = self.table, self.table.file
        missing = [role for role in _REQUIRED if role not in self.roles]
        if "user" not in self.roles and "user" not in file.columns:
            has_movers = any(heading.names_a_mover for heading in table.headings)
            if has_movers or not table.headings or table.suggested("user", self.roles.values()):
                missing.insert(0, "user")
        for number, task in found.items():
            lacking = ["size"] * ("size" not in task) + ["cycles"] * (set(task) <= {"size"})
            for role in lacking:
                if number == UNNUMBERED:
                    missing.append(role)
                else:
                    problems.add(f"task {number} has no {role}. Add a column {role}_{number}.")
        if not missing:
            return
        used = [*self.roles.values(), *(at for task in found.values() for at in task.values())]
        guesses: dict[str, int] = {}
        for role in missing:
            if suggested := table.suggested(role, [*used, *guesses.values()]):
                guesses[role] = suggested[0]
        wanted = {r: table.reference(guesses[r]) if r in guesses else "..." for r in missing}
        which = " and ".join(filter(None, [", ".join(missing[:-1]), missing[-1]]))
        problems.add(
            f"cannot tell which column holds the {which}. {table.contents()} Add what is not "
            f"there, and name the rest with {file.columns_setting(wanted)}."
            + " For cycles a bit, name cycles_per_bit instead." * ("cycles" in missing)
            + f" To deal the jobs to the users in turn, set {table.setting('user', None)}."
            * ("user" in missing)
        )
        for role, at in guesses.items():
            (found[UNNUMBERED] if role in _TASK_ROLES else self.roles)[role] = at
        if "size" in set(missing) - set(guesses) and "size" not in file.units:
            problems.add(
                "the size needs a unit, such as KB or bit. Unless its header or cells have one, "
                f"set {file.setting('units.size')}."
            )

    def _amounts(self, task: dict[str, int], problems: Problems) -> list[NumberColumn]:
        """The task's size and work, as far as it has columns for them."""
        table, columns = self.table, []
        if "size" in task:
            columns.append(NumberColumn(table, task["size"], "size", units.DATA))
        stated = [role for role in ("cycles", "cycles_per_bit") if role in table.file.columns]
        if work := next((r for r in (*stated, "cycles_per_bit", "cycles") if r in task), None):
            unit = table.unit(work, task[work]).replace(" ", "")
            role = "cycles_per_bit" if unit in _PER_BIT.spellings else work
            dimension = _TASK_ROLES[role]
            column = NumberColumn(table, task[work], role, dimension, dimension.unit)
            column.unit = unit
            columns.append(column)
        for column in columns:
            column.check(problems)
        return columns

    def _optional(self, role: str, number: int) -> int | None:
        """The task's own column, or else one for all tasks."""
        if number != UNNUMBERED and role not in self.table.file.columns:
            for at, heading in enumerate(self.table.headings):
                name, own = _without_number(heading)
                if own == number and name.replace("task", "") in NAMES[role]:
                    return at
        return self.table.find(role)

    def _result(self, number: int, problems: Problems) -> NumberColumn | None:
        """Without a unit, a column of that name may as well say how the task went."""
        if (index := self._optional("result", number)) is None:
            return None
        column = NumberColumn(self.table, index, "result", units.DATA)
        if not (column.has_unit or "result" in self.table.file.columns):
            return None
        column.check(problems)
        return column

    def _placement(self, number: int) -> int | None:
        """With other words only, a column of that name may say where the task once ran."""
        index = self._optional("placement", number)
        if index is None or "placement" in self.table.file.columns:
            return index
        words = {cell.lower() for cell in self.table.filled(index)}
        return index if not words or words & set(PLACEMENTS) else None

    def _record_use(self) -> None:
        table, roles = self.table, dict(self.roles)
        if self.release.date is not None:
            roles["date"] = self.release.date
        numbered = [(c.role, t.number, c.index) for t in self.tasks for c in (t.size, t.work)]
        numbered += [("result", t.number, t.result.index) for t in self.tasks if t.result]
        numbered += [
            ("placement", t.number, t.placement) for t in self.tasks if t.placement is not None
        ]
        numbered += [(link.role, link.number, link.column) for link in self.links]
        roles |= {role if n == UNNUMBERED else f"{role} {n}": at for role, n, at in numbered}
        table.use(roles, ("job", "task") if len(self.tasks) == 1 else ())
        for role, condition in (
            ("result", "holds the size of results, with a unit"),
            ("placement", f"holds {', '.join(PLACEMENTS)}"),
        ):
            for at in table.suggested(role, roles.values()):
                if role not in table.file.columns:
                    table.warn_unused(at, role, condition)
        named = [*roles.values(), *table.suggested("result")]
        amounts = {at for role in ("size", "cycles", "work") for at in table.suggested(role, named)}
        for at in filter(table.filled, sorted(amounts)):
            table.file.warn(f"{table.label(at)} looks like work or size, but is not used.")
        for at in table.suggested("priority", roles.values()):
            table.file.warn(f"{table.label(at)} is not used: tasks have no priority.")
        for at in sorted(set(range(table.width)) - set(roles.values())):
            if "parents" not in table.file.columns and self._names_other_tasks(at):
                table.warn_unused(at, "parents", "names the tasks that must end first")

    def _names_other_tasks(self, index: int) -> bool:
        """Whether some of its cells are empty, and the others hold the ids of other rows' tasks."""
        sample, filled = self.table.sample, self.table.filled(index)
        if "task" not in self.roles or not 0 < len(filled) < len(sample.rows):
            return False
        tasks = [_WORDS.findall(cell) for cell in sample.column(self.roles["task"])]
        named = [set(_WORDS.findall(cell)) for cell in sample.column(index)]
        is_own = any(own and words == set(own) for own, words in zip(tasks, named, strict=True))
        return not is_own and set().union(*named) <= {word for own in tasks for word in own}


def task_columns(table: Table) -> dict[int, dict[str, int]]:
    """Each task's columns by role, under the task's number as in `size_2` or `task 2 size`."""
    tasks: dict[int, dict[str, int]] = {}
    for at, heading in enumerate(table.headings):
        name, number = _without_number(heading)
        for role in _TASK_ROLES:
            if number != UNNUMBERED and name.replace("task", "") in NAMES[role]:
                tasks.setdefault(number, {})[role] = at
    if tasks and "size" not in table.file.columns:
        return dict(sorted(tasks.items()))
    plain = {role: index for role in _TASK_ROLES if (index := table.find(role)) is not None}
    return {UNNUMBERED: plain} if plain else {}


def _without_number(heading: Heading) -> tuple[str, int]:
    match = re.fullmatch(r"(\D*)(\d{1,4})(\D*)", heading.name)
    return (match[1] + match[3], int(match[2])) if match else (heading.name, UNNUMBERED)


def _link_columns(table: Table) -> list[LinkColumn]:
    if "parents" in table.file.columns:
        index = table.find("parents")
        return [] if index is None else [LinkColumn(index, "parents", UNNUMBERED)]
    found = []
    for at, heading in enumerate(table.headings):
        name = "".join(word for word in heading.words if not _FILLERS.fullmatch(word))
        roles = [role for role, names in _LINK_NAMES.items() if names.fullmatch(name)]
        is_taken = at in table.stated().values()
        if roles and not is_taken and not _COUNTS & set(heading.words):
            found.append(LinkColumn(at, roles[-1], _without_number(heading)[1]))
    return found
