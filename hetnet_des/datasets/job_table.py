"""A workload table: a row for each task, or a row for each job with numbered columns."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import open_table
from hetnet_des.datasets.tables.job_columns import UNNUMBERED, JobColumns, TaskColumns
from hetnet_des.datasets.tables.table import Batch, Range, Table
from hetnet_des.datasets.task_order import NotAChainError, TaskLinks, chain_order, is_number
from hetnet_des.scenario.fields import MAX_TASKS_PER_JOB
from hetnet_des.support.arrays import Floats

# As for the scenario's keys.
_DEADLINES = Range(1e-6, 1e7, "s")
_SIZES = Range(1, 1e13, "bit")
_CYCLES_PER_BIT = Range(1e-3, 1e7, "cycles a bit")


@dataclass
class Job:
    """Its tasks are in the order in which they run."""

    user: str
    release_s: float
    deadline_s: float  # counted from the release
    line: int
    bits: list[float] = field(default_factory=list)
    cycles_per_bit: list[float] = field(default_factory=list)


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
        self._links: dict[Hashable, list[TaskLinks]] = {}  # where the table orders the tasks
        self._starts: set[tuple[str, float]] = set()  # each job's user and release
        task = self.columns.roles.get("task")
        self._task_names = [] if task is None or self._is_wide else [task]
        if self.columns.links and not self._is_wide:
            self._task_names += [
                at
                for at, heading in enumerate(table.headings)
                if at != task and (heading.plays("task") or heading.name in ("id", "name"))
            ]

    def jobs(self) -> list[Job]:
        count = 0
        for batch in self.table.batches():
            count += len(batch.rows) * len(self.columns.tasks)
            if count > limits.MAX_ROWS:
                raise self.file.error(f"past the limit of {limits.MAX_ROWS:,} tasks.")
            self._add(batch)
        for key, tasks in self._links.items():
            job, order = self._jobs[key], self._order(tasks)
            job.bits = [job.bits[at] for at in order]
            job.cycles_per_bit = [job.cycles_per_bit[at] for at in order]
        jobs = sorted(self._jobs.values(), key=lambda job: job.release_s)
        if not jobs:
            raise self.file.error("holds no rows of data. Is it the right file?")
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
        users = table.ids(batch, "user", columns.roles["user"])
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
            for task, (bits, cycles_per_bit) in zip(columns.tasks, tasks, strict=True):
                if bits > 0:
                    job.bits.append(bits)
                    job.cycles_per_bit.append(cycles_per_bit)
                    if columns.links or self._task_names:
                        links = self._task_links(line, cells, task.number)
                        self._links.setdefault(key, []).append(links)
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
            if (new.user, new.release_s) in self._starts:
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

    def _task_links(self, line: int, cells: list[str], number: int) -> TaskLinks:
        linked: dict[str, list[str]] = {"parents": [], "children": []}
        for link in self.columns.links:
            if not self._is_wide or link.number in (number, UNNUMBERED):
                linked[link.role].append(cells[link.column])
        names = [str(number)] if self._is_wide else [cells[at].strip() for at in self._task_names]
        return TaskLinks(line, names, ";".join(linked["parents"]), ";".join(linked["children"]))

    def _order(self, tasks: list[TaskLinks]) -> list[int]:
        names = [task.names[0] for task in tasks if task.names]
        if "task" in self.columns.roles and len(set(names)) < len(names):
            line = next(task.line for at, task in enumerate(tasks) if names[at] in names[:at])
            raise self.file.error(
                f"the job on line {tasks[0].line} has this task twice. Remove one. If the column "
                f"does not name tasks, set {self.file.setting('columns.task', 'none')}.",
                line,
            )
        if not self.columns.links:
            are_numbers = all(map(is_number, names))
            return sorted(range(len(names)), key=lambda at: int(names[at]) if are_numbers else at)
        try:
            return chain_order(tasks)
        except NotAChainError as error:
            raise self.file.error(
                f"{self.table.label(self.columns.links[0].column)} does not describe a chain: "
                f"{error} A job's tasks can only run one after another. To run them so regardless, "
                f"set {self.file.setting('columns.parents', 'none')}.",
                error.line,
            ) from None

    def _amounts(self, batch: Batch, task: TaskColumns) -> list[Floats]:
        """Each row's bits and cycles a bit. Both are NaN where it lacks this task."""
        bits, work = task.size.read(batch), task.work.read(batch)
        for column, own, other in ((task.size, bits, work), (task.work, work, bits)):
            is_lone = np.isnan(own) & ~np.isnan(other)
            self.table.refuse(batch, is_lone, column.role, column.index, "is empty.")
        self.table.require(batch, bits, _SIZES, "size", task.size.index)
        per_bit = work / bits if task.work.role == "cycles" else work
        self.table.require(batch, per_bit, _CYCLES_PER_BIT, task.work.role, task.work.index)
        return [bits, per_bit]
