"""A whole sweep: check, run what is missing, tabulate and report."""

import os
import re
import statistics
import warnings
from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hetnet_des.report.figures.series import CASE, Axis
from hetnet_des.scenario.loading import scenario_yaml
from hetnet_des.studies.sweep.axes import study_axes
from hetnet_des.studies.sweep.fingerprint import versions
from hetnet_des.studies.sweep.folder import locked_folder
from hetnet_des.studies.sweep.result import SweepResult
from hetnet_des.studies.sweep.runner import Progress, Runner, no_progress, requests_for
from hetnet_des.studies.sweep.study import Study
from hetnet_des.studies.sweep.study_file import StudySource, load_study
from hetnet_des.studies.sweep.tables import sweep_tables
from hetnet_des.studies.sweep.worker import Reply
from hetnet_des.support.progress import progress_if
from hetnet_des.support.yaml_text import flow_text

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
    progress: Progress = no_progress,
) -> SweepResult:
    """`sweep` for a study that is loaded, with progress."""
    runner, axes = Runner(jobs, scheduler), study_axes(study)
    grid = requests_for([point.scenario for point in study.points], study.replications)
    with locked_folder(out) if out else nullcontext() as folder:
        runner.folder = folder
        replies = runner.run(grid, progress)
        messages = commonest_warnings(replies)
        result = SweepResult(
            **vars(sweep_tables(study, axes, replies)),
            about=_about(study, axes, messages)
            | {"planning_s_per_job": list(map(_planning_s_per_job, replies))},
            _finished=[reply for reply in runner.replies.values() if not reply.error],
        )
        if folder:
            # Imported here because workers have no use for matplotlib.
            from hetnet_des.report import write_report

            folder.write_tables(result, result.about)
            write_report(folder.path)
    for sentence in messages:
        warnings.warn(sentence, stacklevel=3)
    return result


def commonest_warnings(replies: list[list[Reply]]) -> list[str]:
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


def _planning_s_per_job(replications: list[Reply]) -> float | None:
    """The median of a point's runs, which a process's first and slower run does not move."""
    timed = [run for run in replications if run.planning_s is not None and run.summary.get("jobs")]
    each_s = [(run.planning_s or 0) / run.summary["jobs"] for run in timed]
    return statistics.median(each_s) if each_s else None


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
