"""What a run returns. Its methods import the report when called, as matplotlib loads slowly."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hetnet_des.results.folders.run_folder import read_result, write_result
from hetnet_des.results.run_data import RunData
from hetnet_des.results.stories.choosing import asked_for, sample_jobs
from hetnet_des.results.stories.telling import explanation
from hetnet_des.support.errors import InputError
from hetnet_des.support.wording import amount, counted, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(RunData):
    """A run's tables as DataFrames, its scenario, and the content of its `summary.json`."""

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `hetnet-des run` does into a new or empty folder, and return its path.

        Raises `InputError` if the folder holds anything.
        """
        from hetnet_des.report import save_with_report

        return save_with_report(folder, lambda path: write_result(path, self))

    def explain(self, job: int | None = None, *, user: int | None = None) -> str:
        """A job's plans, uploads and waits, and where its time was lost. Raises `InputError`.

        Without a job, that is told of a typical miss of each cause: the user's, or the run's.
        """
        return explanation(self, self.scenario.channel, job, user)

    def plot(self, name: str, *, job: int | None = None, user: int | None = None) -> "Figure":
        """A figure of `plots/`. An `InputError` lists those of this run.

        The `timeline` may be of one job, or of one user.
        """
        from hetnet_des.report.figures.timeline import timeline
        from hetnet_des.report.notebook import for_a_notebook, named_figure
        from hetnet_des.report.pages.run import page_of_run

        if job is None and user is None:
            return named_figure(
                lambda: page_of_run(self.summary, self, self.scenario.channel), name
            )
        if name != "timeline":
            raise InputError("plot: only the timeline can be of one job or user.")
        return for_a_notebook(lambda: timeline(self, sample_jobs(asked_for(self.jobs, job, user))))

    def __repr__(self) -> str:
        summary = self.summary
        figures = [counted(summary["jobs"], "job")]
        if summary["jobs"]:
            figures += [f"{percent(summary['on_time_share'])} on time"]
            figures += [f"{amount(summary['energy_per_job_j'], 'J')} per job"]
        return f"<Result of {summary['policy']}, seed {summary['seed']}: {', '.join(figures)}>"

    def _repr_html_(self) -> str:
        from hetnet_des.report.notebook import as_html
        from hetnet_des.report.pages.run import run_overview

        return as_html(run_overview(self.summary))


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read the folder that `hetnet-des run` or `Result.save` wrote. Raises `InputError`."""
    return Result(**vars(read_result(Path(folder).expanduser())))
