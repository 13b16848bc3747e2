"""What a run returns. Its methods import the report when called, as matplotlib loads slowly."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hetnet_des.results.folders.run_folder import read_result, write_result
from hetnet_des.results.run_data import RunData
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

    def plot(self, name: str) -> "Figure":
        """A figure of `plots/`, such as `timeline`. An `InputError` lists those of this run."""
        from hetnet_des.report.notebook import named_figure
        from hetnet_des.report.pages.run import page_of_run

        return named_figure(lambda: page_of_run(self.summary, self), name)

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
