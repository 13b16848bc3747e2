"""`hetnet-des capacity`"""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from hetnet_des.cli.options import (
    Assignments,
    Jobs,
    ResumedFolder,
    ScenarioName,
    read_scenario,
    resumable,
)
from hetnet_des.results.folders.staging import RUNS
from hetnet_des.support.wording import aligned, paragraphs


def capacity(
    name: ScenarioName,
    on_time: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The share of jobs that must be on time, such as 0.99."),
    ] = None,
    satisfied: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Judge each user, of whom this share must reach that."),
    ] = None,
    vary: Annotated[
        str, typer.Option(metavar="KEY", help="Any key that is a number.")
    ] = "users.count",
    between: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help="Search only this range.")
    ] = None,
    least: Annotated[
        bool, typer.Option("--least", help="Find the least value that will do, not the largest.")
    ] = False,
    assignments: Assignments = None,
    jobs: Jobs = None,
    out: ResumedFolder = None,
) -> None:
    """Find how many users the network can serve on time, or the limit of any other key."""
    scenario = read_scenario(name, assignments, {})
    from hetnet_des.report.pages.capacity import point_rows
    from hetnet_des.studies.capacity.sizing import capacity

    asked = repr([name, on_time, satisfied, vary, between, least, assignments]).encode(
        errors="replace"
    )
    folder = out or RUNS / f"{Path(name).stem}-capacity-{hashlib.sha256(asked).hexdigest()[:6]}"
    with resumable():
        summary = capacity(
            scenario,
            on_time=on_time,
            satisfied=satisfied,
            vary=vary,
            between=between,
            least=least,
            out=folder,
            jobs=jobs,
            progress=True,
        ).summary
    print(aligned(point_rows(summary), last_is_text=True))
    print(f"\nSaved in {folder}\n{paragraphs([summary['answer']])}")
