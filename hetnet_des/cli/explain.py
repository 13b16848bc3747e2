"""`hetnet-des explain`"""

from pathlib import Path
from typing import Annotated

import typer

from hetnet_des.support.terminal import note, os_error_text


def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    job: Annotated[int | None, typer.Option(metavar="N", help="This job.")] = None,
    user: Annotated[int | None, typer.Option(metavar="N", help="This user's misses.")] = None,
) -> None:
    """Tell why a job was late: its plans, uploads and waits. By default, a miss of each cause."""
    from hetnet_des.report.figures.style import figure_bytes, house_style
    from hetnet_des.report.figures.timeline import timeline
    from hetnet_des.report.pages.page import save_file
    from hetnet_des.results.folders.reading import reading
    from hetnet_des.results.folders.run_folder import read_jobs, read_link
    from hetnet_des.results.stories.choosing import (
        asked_for,
        sample_jobs,
        shown_jobs,
        typical_misses,
    )
    from hetnet_des.results.stories.telling import explanation

    channel = read_link(folder)
    with reading(folder):
        tables = read_jobs(folder, lambda jobs: shown_jobs(asked_for(jobs, job, user)))
        print(explanation(tables, channel, job, user))
        jobs = asked_for(tables.jobs, job, user)
        if jobs.empty:
            return
        name = "misses" if job is user is None else f"user_{user}" if job is None else f"job_{job}"
        with house_style():
            misses = typical_misses(jobs)
            shown = misses if name == "misses" and len(misses) else sample_jobs(jobs)
            picture = figure_bytes(timeline(tables, shown), "png")
    try:
        save_file(path := folder / "plots" / f"{name}.png", picture)
        print(f"\nIts picture is {path}")
    except OSError as error:
        note(f"warning: the picture is not saved. {os_error_text(error)}")
