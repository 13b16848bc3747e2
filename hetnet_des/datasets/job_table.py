"""A workload table: a row for each task, or a row for each job with numbered columns."""

import re
from dataclasses import dataclass, field

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.tables.delimited import Batch, Table
from hetnet_des.datasets.tables.headers import plays
from hetnet_des.datasets.tables.numbers import NumberColumn
from hetnet_des.datasets.tables.time_column import TimeColumn
from hetnet_des.datasets.tables.times import TimeParser
from hetnet_des.scenario import units
from hetnet_des.scenario.fields import MAX_TASKS_PER_JOB
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError

_CYCLES = units.Dimension(
    {"cycles": 1, "kcycles": 1e3, "Mcycles": 1e6, "Gcycles": 1e9, "k": 1e3, "M": 1e6, "G": 1e9}
    | {"megacycles": 1e6, "gigacycles": 1e9, "cycle": 1}
)
_PER_BIT = units.Dimension({"cycles/bit": 1, "cycles/byte": 0.125, "perbit": 1, "/bit": 1})
_TASK_ROLES = {"size": units.DATA, "cycles": _CYCLES, "cycles_per_bit": _PER_BIT}
# As for the scenario's keys.
_RANGES = {
    "deadline": (1e-6, 1e7, "s"),
    "size": (1, 1e13, "bit"),
    "work": (1e-3, 1e7, "cycles a bit"),
}


@dataclass
class Job:
    user: str
    release_s: float
    deadline_s: float  # counted from the release
    line: int
    bits: list[float] = field(default_factory=list)
    cycles_per_bit: list[float] = field(default_factory=list)


def is_job_table(table: Table) -> bool:
    return table.find("deadline") is not None and bool(_task_columns(table))


def read_job_table(file: DataFile) -> list[Job]:
    """In order of release, on the file's own clock."""
    return _Reader(Table(file)).jobs()


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.time_parser = table, TimeParser(table.file)
        self.roles = {role: self._required(role) for role in ("user", "release", "deadline")}
        self.roles |= {r: at for r in ("job", "task") if (at := table.find(r)) is not None}
        self.release = TimeColumn(
            table, self.roles["release"], self.time_parser, "release", table.find("date")
        )
        self.deadline = TimeColumn(table, self.roles["deadline"], self.time_parser, "deadline")
        self.tasks = [self._task(number, found) for number, found in _task_columns(table).items()]
        if not self.tasks:
            self._required("size")
        table.describe(self.roles | {column.role: column.index for column in self.tasks[0]})

    def jobs(self) -> list[Job]:
        if self.release.lacks_date_order:
            self.time_parser.find_date_order(self.release.all_cells())
        jobs: dict[object, Job] = {}
        ranks: dict[object, list[str]] = {}
        count = 0
        for batch in self.table.batches(0):
            count += len(batch.rows) * len(self.tasks)
            if count > limits.MAX_ROWS:
                raise self.table.file.error(f"past the limit of {limits.MAX_ROWS:,} tasks.")
            self._add(batch, jobs, ranks)
        for key, numbers in ranks.items():
            self._order_tasks(jobs[key], numbers)
        spare = [job.deadline_s - job.release_s for job in jobs.values()]
        if len(spare) > 2 and 0 < min(spare) <= max(spare) < max(
            j.release_s for j in jobs.values()
        ):
            self.table.file.warn(
                "deadlines are counted from each job's release, but these rise with it. "
                "If they are times on the run's clock, subtract the release time."
            )
        return sorted(jobs.values(), key=lambda job: job.release_s)

    def _add(self, batch: Batch, jobs: dict[object, Job], ranks: dict[object, list[str]]) -> None:
        error, roles = self.table.file.error, self.roles
        releases, deadlines = self.release.read(batch), self.deadline.read(batch)
        if self.deadline.is_on_calendar:
            deadlines = deadlines - releases
        self._check(batch, deadlines, "deadline", self.deadline.index)
        tasks = np.array([self._amounts(batch, *task) for task in self.tasks]).transpose(2, 0, 1)
        rows = zip(batch.lines, batch.rows, releases.tolist(), deadlines.tolist(), strict=True)
        for (line, cells, release, deadline), amounts in zip(rows, tasks.tolist(), strict=True):
            user = cells[roles["user"]].strip()
            given = [(bits, work) for bits, work in amounts if bits > 0]
            if not (user and given and abs(release) < limits.MAX_TIME_S and deadline > 0):
                raise error("a row needs a user, a release time, a deadline and a size.", line)
            key: object = line if len(self.tasks) > 1 else (user, release)
            if "job" in roles:
                key = user, cells[roles["job"]].strip()
            job = jobs.setdefault(key, Job(user, release, deadline, line))
            if (job.release_s, job.deadline_s) != (release, deadline):
                raise error(
                    f"a task of the job on line {job.line}, but with another release time or "
                    "deadline. Make them agree, or tell the jobs apart in a column named job.",
                    line,
                )
            job.bits += [bits for bits, _ in given]
            job.cycles_per_bit += [work for _, work in given]
            if len(job.bits) > MAX_TASKS_PER_JOB:
                raise error(f"the job is past the limit of {MAX_TASKS_PER_JOB} tasks.", line)
            if "task" in roles and len(self.tasks) == 1:
                ranks.setdefault(key, []).append(cells[roles["task"]].strip())

    def _order_tasks(self, job: Job, numbers: list[str]) -> None:
        if len(set(numbers)) < len(numbers):
            raise self.table.file.error("the job has one task twice. Remove one.", job.line)
        if all(number.isdecimal() and len(number) < 19 for number in numbers):
            order = sorted(range(len(numbers)), key=lambda at: int(numbers[at]))
            job.bits = [job.bits[at] for at in order]
            job.cycles_per_bit = [job.cycles_per_bit[at] for at in order]

    def _amounts(self, batch: Batch, size: NumberColumn, work: NumberColumn) -> list[Floats]:
        bits, cycles = size.read(batch), work.read(batch)
        for row in np.flatnonzero(np.isnan(bits) != np.isnan(cycles))[:1]:
            labels = f"{self.table.label(size.index)} and {self.table.label(work.index)}"
            raise self.table.file.error(f"one of {labels} is empty. Fill it.", batch.lines[row])
        self._check(batch, bits, "size", size.index)
        per_bit = cycles / bits if work.role == "cycles" else cycles
        self._check(batch, per_bit, "work", work.index)
        return [bits, per_bit]

    def _check(self, batch: Batch, values: Floats, kind: str, index: int) -> None:
        low, high, unit = _RANGES[kind]
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            raise self.table.file.error(
                f"{self.table.label(index)} comes to {values[row]:g} {unit}, which is not from "
                f"{low:g} to {high:g}. Check the value and its unit.",
                batch.lines[row],
            )

    def _task(self, number: int, found: dict[str, int]) -> tuple[NumberColumn, NumberColumn]:
        stated = [role for role in ("cycles", "cycles_per_bit") if role in self.table.file.columns]
        work = next((r for r in (*stated, "cycles_per_bit", "cycles") if r in found), None)
        if work is None or "size" not in found:
            which = f" of task {number}" if number >= 0 else ""
            raise self._missing("cycles" if work is None else "size", which)
        unit = self.table.unit(work, found[work]).replace(" ", "")
        role = "cycles_per_bit" if unit in _PER_BIT.spellings else work
        dimension = _TASK_ROLES[role]
        return (
            NumberColumn(self.table, found["size"], "size", units.DATA),
            NumberColumn(self.table, found[work], role, dimension, dimension.unit),
        )

    def _required(self, role: str) -> int:
        if (index := self.table.find(role)) is None:
            raise self._missing(role)
        return index

    def _missing(self, role: str, which: str = "") -> InputError:
        return self.table.file.error(
            f"cannot tell which column holds the {role}{which}. {self.table.contents()} "
            f"Name it with {self.table.file.setting(f'columns.{role}')}."
        )


def _task_columns(table: Table) -> dict[int, dict[str, int]]:
    """By task number, as in `size_2` or `task 2 size`; -1 for columns without a number."""
    tasks: dict[int, dict[str, int]] = {}
    for at, heading in enumerate(table.headings):
        if match := re.fullmatch(r"(\D*)(\d{1,4})(\D*)", heading.name):
            for role in _TASK_ROLES:
                if plays((match[1] + match[3]).replace("task", ""), role):
                    tasks.setdefault(int(match[2]), {})[role] = at
    if tasks and "size" not in table.file.columns:
        return dict(sorted(tasks.items()))
    plain = {role: index for role in _TASK_ROLES if (index := table.find(role)) is not None}
    return {-1: plain} if plain else {}
