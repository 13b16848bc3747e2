"""`hetnet-des sweep`"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet_des.cli.options import Assignments, Jobs, ResumedFolder, resumable
from hetnet_des.results.folders.staging import RUNS
from hetnet_des.support.terminal import note, progress_bar

if TYPE_CHECKING:
    from hetnet_des.report.pages.page import Table, Text

_MOST_FAILURES_SHOWN = 10


def sweep(
    name: Annotated[
        str,
        typer.Argument(
            metavar="STUDY", help="A YAML file or a bundled name. With --vary, a scenario will do."
        ),
    ],
    varied: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="KEY=A,B,C",
            help="Run each value, as in policy.name=juaco,po,local. May be repeated.",
        ),
    ] = None,
    assignments: Assignments = None,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="Add a policy to those of the study, such as mine:biased. May be repeated.",
        ),
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs at each point. By default, the study's, or 10."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    out: ResumedFolder = None,
) -> None:
    """Run a grid of scenarios with replications, and save means, intervals and figures."""
    from hetnet_des.report.pages.sweep import sweep_overview
    from hetnet_des.studies.sweep.flags import study_from_flags
    from hetnet_des.studies.sweep.sweeping import run_study

    study = study_from_flags(name, varied or [], assignments or [], replications, policies or [])
    folder = out or RUNS / study.name
    with resumable():
        result = run_study(study, folder, jobs, scheduler, _progress)
    overview = sweep_overview(result.about, result.summary, result.differences)
    print(*map(_as_text, overview), f"\nSaved in {folder}", sep="\n")
    if len(result.failures):
        for failure in result.failures.head(_MOST_FAILURES_SHOWN).to_dict("records"):
            note(f"error: a run failed: {failure['error']}\n  Repeat it with: {failure['command']}")
        total = len(result.failures) + len(result.runs)
        note(f"{len(result.failures):,} of {total:,} runs failed: see {folder / 'failures.csv'}")
        raise typer.Exit(1)


@contextmanager
def _progress(missing: int, saved: int) -> Iterator[Callable[[], None]]:
    note(f"{missing + saved:,} runs: {saved:,} already saved, {missing:,} to do.")
    with progress_bar(missing, "runs") if missing else nullcontext(lambda: None) as advance:
        yield advance


def _as_text(block: "Table | Text") -> str:
    from hetnet_des.report.pages.page import Text

    if isinstance(block, Text):
        return block.text
    rows = [[str(cell) for cell in row] for row in (block.headings, *block.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n" + "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
