"""A workload table's jobs, given to the scenario's users."""

import warnings
from dataclasses import replace

from hetnet_des.datasets.city import City
from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.job_table import Job, read_job_table
from hetnet_des.datasets.tables.times import EPOCH_FROM_S
from hetnet_des.datasets.task_order import as_number, is_number
from hetnet_des.scenario.sources import WorkloadSource
from hetnet_des.support.validation import shown
from hetnet_des.support.wording import counted


def jobs_by_user(workload: WorkloadSource, city: City | None, users: int) -> list[list[Job]]:
    """For each of the first `users` users, its jobs in order, released from the run's start.

    Plain seconds count from the run's start. Clock times are on the trace's clock, and without a
    trace the first release is the start. Raises `InputError`.
    """
    file = DataFile.of(workload, "workload")
    jobs = read_job_table(file)
    if jobs[0].user:
        numbers = _user_numbers(file, jobs, city, users)
    else:
        jobs = [replace(job, user=str(at % users)) for at, job in enumerate(jobs)]
        numbers = {str(user): user for user in range(users)}
    start = 0.0
    if jobs[0].release_s >= EPOCH_FROM_S:
        start = city.start_s if city and city.start_s is not None else jobs[0].release_s
        if start < EPOCH_FROM_S:
            raise file.error("has clock times, but the trace counts seconds. Use seconds.")
    by_user: list[list[Job]] = [[] for _ in range(users)]
    for job in jobs:
        if job.release_s < start:
            file.warn("released before the run starts; left out.", job.line)
        elif numbers.get(job.user, users) < users:
            by_user[numbers[job.user]].append(replace(job, release_s=job.release_s - start))
    absent = list(dict.fromkeys(j.user for j in jobs if numbers.get(j.user, users) >= users))
    if absent:
        file.warn(
            f"left out the jobs of {counted(len(absent), 'user')} not in the run: "
            f"{listed(absent, len(absent))}."
        )
    if not any(by_user):
        raise file.error("none of its jobs is in the run. Check its users and release times.")
    for text in file.warnings:
        warnings.warn(text, stacklevel=2)
    return by_user


def _user_numbers(file: DataFile, jobs: list[Job], city: City | None, users: int) -> dict[str, int]:
    """By id where the users have ids, else by number from 0, else in order of first release."""
    wanted = list(dict.fromkeys(job.user for job in jobs))
    # 7 and 007 are two names, and would be one number.
    are_numbers = all(map(is_number, wanted)) and len(set(map(as_number, wanted))) == len(wanted)
    names = city.user_names if city else ()
    numbers = {name: at for at, name in enumerate(names)}
    if len(numbers) < len(names):
        raise file.error("its users are unclear, because ids repeat in users.file.")
    if any(name in numbers for name in wanted):
        return numbers
    if city and city.has_user_ids and (not are_numbers or any(map(str.isdecimal, names))):
        raise file.error(
            f"no user has an id such as {shown(wanted[0])}. Use: {listed(names, len(names))}.",
            jobs[0].line,
        )
    numbers = {name: as_number(name) if are_numbers else at for at, name in enumerate(wanted)}
    for job in jobs:
        if numbers[job.user] >= users:
            raise file.error(
                f"{shown(job.user)} would be user {numbers[job.user]}, but the run has "
                f"{counted(users, 'user')}, counted from 0. Raise users.count.",
                job.line,
            )
    return numbers
