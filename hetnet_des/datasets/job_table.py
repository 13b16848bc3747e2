"""A workload table: a row for each task, or a row for each job with numbered columns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from math import isnan
from typing import NamedTuple

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import open_table
from hetnet_des.datasets.tables.job_columns import PLACEMENTS, UNNUMBERED, JobColumns, TaskColumns
from hetnet_des.datasets.tables.table import MISSING, Batch, Range, Table
from hetnet_des.datasets.task_order import LinkError, TaskLinks, as_number, is_number, linked_order
from hetnet_des.scenario.fields import MAX_TASKS_PER_JOB
from hetnet_des.scenario.task_order import After
from hetnet_des.support.arrays import Floats
from hetnet_des.support.validation import shown

# As for the scenario's keys.
_DEADLINES = Range(1e-6, 1e7, "s")
_SIZES = Range(1, 1e13, "bit")  # or none at all
_LONE_CYCLES = Range(0, 1e20, "cycles")  # of a task without input
_CYCLES_PER_BIT = Range(1e-3, 1e7, "cycles a bit")


@dataclass
class Job:
    """Its tasks are in topological order. The last four fields are empty if not stated."""

    user: str  # empty if the table has no users
    release_s: float
    deadline_s: float  # counted from the release
    line: int
    bits: list[float] = field(default_factory=list)
    cycles_per_bit: list[float] = field(default_factory=list)
    names: tuple[str, ...] = ()
    after: After = ()
    placement: tuple[str, ...] = ()  # empty where a task states none
    result_bits: tuple[float | None, ...] = ()


class _Task(NamedTuple):
    """What a row says of a task besides its input and cycles."""

    line: int
    links: TaskLinks
    placement: str
    result_bits: float | None


def read_job_table(file: DataFile) -> list[Job]:
    """In order of release, on the file's own clock. Raises `InputError`."""
    return _Reader(open_table(file)).jobs()


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.file, self.columns = table, table.file, JobColumns(table)
        self._is_wide = self.columns.tasks[0].number != UNNUMBERED and len(self.columns.tasks) > 1
        deadline = self.columns.deadline
        self._deadlines_are_moments = deadline.is_on_calendar or deadline.is_called_absolute
        self._jobs: dict[Hashable, Job] = {}
        self._tasks: dict[Hashable, list[_Task]] = {}  # where the table says more than amounts
        self._starts: set[tuple[str, float]] = set()  # each job's user and release
        task = self.columns.roles.get("task")
        self._task_names = [] if task is None or self._is_wide else [task]
        if self.columns.links and not self._is_wide:
            self._task_names += [
                at
                for at, heading in enumerate(table.headings)
                if at != task and (heading.plays("task") or heading.name in ("id", "name"))
            ]
        has_more = any(task.result or task.placement is not None for task in self.columns.tasks)
        self._says_more = bool(has_more or self.columns.links or self._task_names)

    def jobs(self) -> list[Job]:
        count = 0
        for batch in self.table.batches():
            count += len(batch.rows) * len(self.columns.tasks)
            if count > limits.MAX_ROWS:
                raise self.file.error(f"past the limit of {limits.MAX_ROWS:,} tasks.")
            self._add(batch)
        for key, tasks in self._tasks.items():
            self._complete(self._jobs[key], tasks)
        jobs = sorted(self._jobs.values(), key=lambda job: job.release_s)
        if not jobs:
            raise self.file.error("holds no rows of data. Is it the right file?")
        if "user" not in self.columns.roles:
            is_merged = "job" not in self.columns.roles and any(len(job.bits) > 1 for job in jobs)
            self.file.warn(
                "has no column of users, so its jobs are dealt to the users in turn."
                + " Rows with one release time and deadline are one job, unless a column named job "
                "tells them apart." * (is_merged and not self._is_wide)
            )
        spare_s = [job.deadline_s - job.release_s for job in jobs]
        is_rising = len(jobs) > 2 and 0 < min(spare_s) <= max(spare_s) < jobs[-1].release_s
        if is_rising and not self._deadlines_are_moments:
            self.file.warn(
                "deadlines are counted from each job's release, but these rise with it. "
                "If they are times on the run's clock, name the column absolute_deadline."
            )
        return jobs

    def _add(self, batch: Batch) -> None:
        table, columns = self.table, self.columns
        user = columns.roles.get("user")
        users = [""] * len(batch.rows) if user is None else table.ids(batch, "user", user)
        if (index := columns.roles.get("job")) is not None:
            table.warn_of_spellings(dict.fromkeys(map(str.strip, batch.column(index))), index)
        releases, deadlines = columns.release.read(batch), columns.deadline.read(batch)
        columns.release.require(batch, releases)
        columns.deadline.require(batch, deadlines)
        if self._deadlines_are_moments:
            deadlines = deadlines - releases
        table.require(batch, deadlines, _DEADLINES, "deadline", columns.deadline.index)
        amounts = np.array([self._amounts(batch, task) for task in columns.tasks])
        has_no_task = np.isnan(amounts[:, 0]).all(axis=0)
        table.refuse(batch, has_no_task, "size", columns.tasks[0].size.index, "is empty.")
        for row, tasks in enumerate(amounts.transpose(2, 0, 1).tolist()):
            line, cells = batch.lines[row], batch.rows[row]
            key = self._job_key(
                Job(users[row], releases[row].item(), deadlines[row].item(), line), cells
            )
            job = self._jobs[key]
            for task, (bits, per_bit, result) in zip(columns.tasks, tasks, strict=True):
                if bits >= 0:
                    job.bits.append(bits)
                    job.cycles_per_bit.append(per_bit)
                    if self._says_more:
                        more = self._task(line, cells, task, None if isnan(result) else result)
                        self._tasks.setdefault(key, []).append(more)
            if len(job.bits) > MAX_TASKS_PER_JOB:
                raise self.file.error(
                    f"the job is past the limit of {MAX_TASKS_PER_JOB} tasks. If these are "
                    "several jobs, tell them apart in a column named job.",
                    line,
                )

    def _job_key(self, new: Job, cells: list[str]) -> Hashable:
        """The key of the row's job, which is `new` if no earlier row has begun it."""
        index = self.columns.roles.get("job")
        key: Hashable = new.line if self._is_wide else (new.user, new.release_s, new.deadline_s)
        if index is not None and cells[index].strip():
            key = new.user, cells[index].strip()
        elif not self._is_wide and key not in self._jobs:
            if new.user and (new.user, new.release_s) in self._starts:
                self.file.warn(
                    "has the user and release time of an earlier row but another deadline, so it "
                    "is another job. The tasks of one job share their deadline.",
                    new.line,
                )
            self._starts.add((new.user, new.release_s))
        job = self._jobs.setdefault(key, new)
        if (job.release_s, job.deadline_s) != (new.release_s, new.deadline_s):
            raise self.file.error(
                f"a task of the job on line {job.line}, but with another release time or deadline. "
                f"Make them agree. If {self.table.label(index or 0)} does not tell jobs apart, set "
                f"{self.file.setting('columns.job', 'none')}.",
                new.line,
            )
        return key

    def _task(self, line: int, cells: list[str], own: TaskColumns, result: float | None) -> _Task:
        linked: dict[str, list[str]] = {"parents": [], "children": []}
        for link in self.columns.links:
            if not self._is_wide or link.number in (own.number, UNNUMBERED):
                linked[link.role].append(cells[link.column])
        names = [str(own.number)] if self._is_wide else [cells[i].strip() for i in self._task_names]
        links = TaskLinks(tuple(names), ";".join(linked["parents"]), ";".join(linked["children"]))
        placement = "" if own.placement is None else cells[own.placement].strip().lower()
        if placement not in PLACEMENTS and placement not in MISSING:
            problem = f"the placement {shown(placement)} is none of {', '.join(PLACEMENTS)}."
            raise self.file.row_error(problem, line)
        return _Task(line, links, "" if placement in MISSING else placement, result)

    def _complete(self, job: Job, tasks: list[_Task]) -> None:
        """Puts the job's tasks in order, and adds what the table says of them."""
        order, job.after = self._order(tasks)
        job.bits = [job.bits[at] for at in order]
        job.cycles_per_bit = [job.cycles_per_bit[at] for at in order]
        tasks = [tasks[at] for at in order]
        if any(task.placement for task in tasks):
            job.placement = tuple(task.placement for task in tasks)
        if any(task.result_bits is not None for task in tasks):
            job.result_bits = tuple(task.result_bits for task in tasks)
        # Words say more than numbers, and the numbers of a chain say nothing.
        namings = zip(*(task.links.names for task in tasks), strict=True)
        names = min(namings, key=lambda names: all(map(is_number, names)), default=())
        if job.after or not all(map(is_number, names)):
            job.names = names

    def _order(self, tasks: list[_Task]) -> tuple[list[int], After]:
        names = [task.links.names[0] for task in tasks if task.links.names]
        if "task" in self.columns.roles and len(set(names)) < len(names):
            at = next(at for at, name in enumerate(names) if name in names[:at])
            raise self.file.error(
                f"the job on line {tasks[0].line} has this task twice: {shown(names[at])}. Remove "
                "one. If the column does not name tasks, set "
                f"{self.file.setting('columns.task', 'none')}.",
                tasks[at].line,
            )
        if not self.columns.links:
            rows = list(range(len(tasks)))
            if names and all(map(is_number, names)):
                rows.sort(key=lambda at: as_number(names[at]))
            return rows, ()
        try:
            return linked_order(tuple(task.links for task in tasks))
        except LinkError as error:
            raise self.file.error(
                f"{self.table.label(self.columns.links[0].column)}: {error} To run the rows as a "
                f"chain instead, set {self.file.setting('columns.parents', 'none')}.",
                tasks[error.task].line,
            ) from None

    def _amounts(self, batch: Batch, task: TaskColumns) -> list[Floats]:
        """Each row's bits, cycles a bit and result. All are NaN where it lacks this task.

        A task with only cycles gets one bit, its request, and one with only an input one cycle.
        """
        table, bits, work = self.table, task.size.read(batch), task.work.read(batch)
        for column, own, other in ((task.size, bits, work), (task.work, work, bits)):
            is_lone = np.isnan(own) & ~np.isnan(other)
            table.refuse(batch, is_lone, column.role, column.index, "is empty.")
        result = task.result.read(batch) if task.result else np.full_like(bits, np.nan)
        for sizes, values in ((task.size, bits), (task.result, result)):
            if sizes:
                table.refuse(batch, values < 0, sizes.role, sizes.index, "is negative.")
                table.require(batch, np.where(values, values, 1), _SIZES, sizes.role, sizes.index)
        role, index, has_input = task.work.role, task.work.index, bits > 0
        table.refuse(batch, work < 0, role, index, "is negative.")
        table.require(batch, np.where(has_input, 0, work), _LONE_CYCLES, role, index)
        if role == "cycles":
            bits = np.where(work > 0, np.maximum(bits, 1), bits)
            work = work / np.maximum(bits, 1)
        table.require(
            batch, np.where(has_input & (work > 0), work, 1), _CYCLES_PER_BIT, role, index
        )
        return [bits, np.where((work > 0) & (bits > 0), work, 1 / np.maximum(bits, 1)), result]
