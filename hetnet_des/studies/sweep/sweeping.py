"""A whole sweep: check, run what is missing, tabulate and report."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hetnet_des.report.figures.series import CASE, Axis
from hetnet_des.scenario.files import input_files
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.studies.sweep.axes import study_axes
from hetnet_des.studies.sweep.cluster import run_on_cluster
from hetnet_des.studies.sweep.fingerprint import fingerprint, versions
from hetnet_des.studies.sweep.folder import SweepFolder, locked_folder
from hetnet_des.studies.sweep.local import run_locally
from hetnet_des.studies.sweep.own_code import plugins_of
from hetnet_des.studies.sweep.result import SweepResult
from hetnet_des.studies.sweep.study import Point, Study, flow_text
from hetnet_des.studies.sweep.study_file import StudySource, load_study
from hetnet_des.studies.sweep.tables import sweep_tables
from hetnet_des.studies.sweep.worker import Reply, Request
from hetnet_des.support import plugins
from hetnet_des.support.errors import InputError
from hetnet_des.support.progress import progress_if
from hetnet_des.support.validation import shown

Progress = Callable[[int, int], AbstractContextManager[Callable[[], None]]]
"""Given the numbers of missing and of saved runs, yields the function to call after each run."""

_MOST_WARNINGS = 5


def sweep(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SweepResult:
    """Run a study: a path, a bundled name, or a mapping with a study file's keys.

    With `out`, that folder gets the tables, figures and report, and runs already there are reused.
    `jobs` is the number of processes, by default one for each core; `scheduler` is the address of a
    Dask scheduler to use instead. `progress` shows a bar. Raises `InputError` before anything runs.
    A run that fails gives a warning and a row of `failures`.
    """
    result = run_study(
        load_study(study),
        None if out is None else Path(out),
        jobs,
        scheduler,
        lambda missing, _: progress_if(progress, missing, "runs"),
    )
    if len(result.failures):
        warnings.warn(
            f"{len(result.failures)} runs failed and are left out; `failures` lists them. "
            f"The first: {result.failures['error'].iloc[0]}",
            stacklevel=2,
        )
    return result


def run_study(
    study: Study,
    out: Path | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda *_: nullcontext(lambda: None),
) -> SweepResult:
    """`sweep` for a study that is loaded, with progress."""
    _check_options(jobs, scheduler)
    _check_inputs(study.points)
    grid = [_requests(point, study.replications) for point in study.points]
    axes = study_axes(study)
    with locked_folder(out) if out else nullcontext() as folder:
        # Replication by replication: every point is tried early, and the time left is fair.
        requests = {
            request.name: request for requests in zip(*grid, strict=True) for request in requests
        }
        by_name = _replies(requests, folder, jobs, scheduler, progress)
        replies = [[by_name[request.name] for request in requests] for requests in grid]
        messages = _warnings(replies)
        result = SweepResult(
            **vars(sweep_tables(study, axes, replies)),
            about=_about(study, axes, messages),
            _finished=[reply for reply in by_name.values() if not reply.error],
        )
        if folder:
            # Imported here because workers have no use for matplotlib.
            from hetnet_des.report import write_report

            folder.write_tables(result, result.about)
            write_report(folder.path)
    for sentence in messages:
        warnings.warn(sentence, stacklevel=3)
    return result


def _check_options(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise InputError(
            f"--jobs: found {shown(jobs)}. Use 1 or more, or leave it out for all cores."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"--scheduler: found {shown(scheduler)}. Give tcp://HOST:PORT.")
    if jobs and scheduler:
        warnings.warn("--jobs has no effect with --scheduler.", stacklevel=4)


def _check_inputs(points: list[Point]) -> None:
    """Meet now what only a run would find: code that cannot be imported, or bad input."""
    checked = set()
    for scenario in (point.scenario for point in points):
        for plugin in plugins_of(scenario):
            plugins.load(*plugin)
        world = scenario.model_dump_json(exclude={"policy"}), scenario.needs_plain_jobs
        if (input_files(scenario) or scenario.needs_plain_jobs) and world not in checked:
            from hetnet_des.world.world import World

            checked.add(world)
            World(scenario)


def _requests(point: Point, replications: int) -> list[Request]:
    try:
        digest = fingerprint(point.scenario)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be read: {error.strerror}. Check the path."
        ) from None
    return [Request(point.scenario, digest, point.seed(index)) for index in range(replications)]


def _replies(
    requests: dict[str, Request],
    folder: SweepFolder | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> dict[str, Reply]:
    """Each request's reply, by name: from the folder if it is saved there, or else by running."""
    replies = {name: saved for name in requests if folder and (saved := folder.load(name))}
    missing = [request for name, request in requests.items() if name not in replies]
    with progress(len(missing), len(replies)) as advance:
        if not missing:
            return replies
        arriving = run_on_cluster(missing, scheduler) if scheduler else run_locally(missing, jobs)
        with closing(arriving):
            for reply in arriving:
                if folder and not reply.error:
                    folder.save(reply)
                replies[reply.name] = reply
                advance()
    return replies


def _warnings(replies: list[list[Reply]]) -> list[str]:
    """The commonest of what the runs warned of. Warnings that differ only in numbers are one."""
    runs = [reply for point in replies for reply in point]
    kinds = [{re.sub(r"\d[\d,.]*", "", text): text for text in run.warnings} for run in runs]
    examples = {kind: text for found in reversed(kinds) for kind, text in found.items()}
    counts = Counter(kind for found in kinds for kind in found)
    messages = [
        f"{count:,} of {len(runs):,} runs warned, the first of them: {examples[kind]}"
        for kind, count in counts.most_common(_MOST_WARNINGS)
    ]
    if len(counts) > len(messages):
        messages.append(f"The runs gave {len(counts) - len(messages):,} other kinds of warning.")
    return messages


def _about(study: Study, axes: list[Axis], messages: list[str]) -> dict[str, Any]:
    """The content of `sweep.json`: what the report needs besides the tables."""
    lines = ["format: 1", f"scenario: {flow_text(study.scenario)}"]
    vary = study.vary | ({CASE: study.cases} if study.cases else {})
    for part, values in (("set", study.set), ("vary", vary)):
        lines += [f"{part}:"] if values else []
        lines += [f"  {key}: {flow_text(value)}" for key, value in values.items()]
    policies = {point.scenario.policy.name for point in study.points}
    return {
        "format": 1,
        "name": study.name,
        "replications": study.replications,
        "axes": [asdict(axis) for axis in axes],
        "policy": policies.pop() if len(policies) == 1 else None,
        "warnings": messages,
        "study": "\n".join([*lines, f"replications: {study.replications}", ""]),
        "first_scenario": scenario_yaml(study.points[0].scenario),
        "versions": versions(),
    }
