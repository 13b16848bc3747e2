"""`hetnet-des sweep`"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet_des.cli.terminal import note, os_error_text, progress_bar
from hetnet_des.results.folders.staging import RUNS

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAILURES_SHOWN = 10
_MOST_POINTS_SHOWN = 40
_RESUME = "Finished runs are saved, and the same command does the rest."


def sweep(
    name: Annotated[str, typer.Argument(metavar="STUDY", help="A YAML file, or a bundled name.")],
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use. By default, one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new folder, or one to resume. By default, runs/STUDY."),
    ] = None,
) -> None:
    """Run a grid of scenarios with replications, and save means, intervals and figures."""
    from hetnet_des.studies.sweep.study_file import load_study
    from hetnet_des.studies.sweep.sweeping import run_study

    study = load_study(name)

    folder = out or RUNS / study.name
    try:
        result = run_study(study, folder, jobs, scheduler, _progress)
    except KeyboardInterrupt:
        note(f"Interrupted. {_RESUME}")
        raise typer.Exit(130) from None
    except OSError as error:
        note(f"error: {os_error_text(error)} {_RESUME}")
        raise typer.Exit(1) from None
    print(_summary_text(result.summary, list(study.vary)))
    print(f"Saved in {folder}")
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


def _summary_text(summary: "pd.DataFrame", keys: list[str]) -> str:
    from hetnet_des.report.figures.series import ENERGY, ON_TIME
    from hetnet_des.report.pages.sweep import with_interval

    rows = [[*keys, "runs", "on time (95%)", "energy per job (95%)"]]
    for point in summary.head(_MOST_POINTS_SHOWN).to_dict("records"):
        results = [with_interval(point, metric) for metric in (ON_TIME, ENERGY)]
        rows.append([*(str(point[key]) for key in (*keys, "replications")), *results])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(summary) > _MOST_POINTS_SHOWN:
        lines.append(f"... and {len(summary) - _MOST_POINTS_SHOWN:,} more points in summary.csv")
    return "\n".join(lines)
