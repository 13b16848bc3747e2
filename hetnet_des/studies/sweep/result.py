"""What a sweep returns. It imports the report when asked to, since workers have no use for it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetnet_des.studies.sweep.folder import FINISHED, SweepFolder
from hetnet_des.studies.sweep.tables import SweepTables
from hetnet_des.studies.sweep.worker import Reply
from hetnet_des.support.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(SweepTables):
    """A study's tables as DataFrames."""

    about: dict[str, Any]
    """The content of `sweep.json`."""
    _finished: list[Reply]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `hetnet-des sweep` does into a new or empty folder, and return its path.

        A later sweep can resume there. Raises `InputError` if the folder holds anything.
        """
        from hetnet_des.report import save_with_report

        def write(path: Path) -> None:
            (path / FINISHED).mkdir()
            for reply in self._finished:
                SweepFolder(path).save(reply)
            SweepFolder(path).write_tables(self, self.about)

        return save_with_report(folder, write)

    def plot(self, name: str) -> "Figure":
        """A figure of `plots/`, such as `on_time_share`. An `InputError` lists this sweep's."""
        from hetnet_des.report.notebook import named_figure
        from hetnet_des.report.pages.sweep import page_of_sweep

        tables = self.summary, self.differences, self.failures
        return named_figure(lambda: page_of_sweep(self.about, *tables), name)

    def __repr__(self) -> str:
        points = counted(len(self.summary), "point")
        size = f"{points} of {counted(self.about['replications'], 'replication')}"
        failed = f", {counted(len(self.failures), 'run')} failed" if len(self.failures) else ""
        return f"<SweepResult of {self.about['name']}: {size}{failed}>"

    def _repr_html_(self) -> str:
        from hetnet_des.report.notebook import as_html
        from hetnet_des.report.pages.page import Text
        from hetnet_des.report.pages.sweep import sweep_overview

        failed = Text(f"{counted(len(self.failures), 'run')} failed: see `failures`.")
        overview = sweep_overview(self.about, self.summary, self.differences)
        return as_html([failed, *overview] if len(self.failures) else overview)
