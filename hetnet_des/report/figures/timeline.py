"""How a few jobs' tasks were divided, and when each part ran."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hetnet_des.model.snapshot import MACRO
from hetnet_des.report.figures import style
from hetnet_des.results.records.tables import Tables
from hetnet_des.support.wording import PART_NAMES

JOBS_SHOWN = 6
_STATIONS = {MACRO: "macro", -1: "never started"}


def sample_jobs(jobs: pd.DataFrame) -> pd.DataFrame:
    """Some users' first jobs, spread by the device CPU's share of their energy."""
    first = jobs.drop_duplicates("user")
    remote_share = 1 - first["device_cpu_j"] / first["energy_j"]
    first = first.loc[remote_share.sort_values(kind="stable").index]
    return first.iloc[np.unique(np.linspace(0, len(first) - 1, JOBS_SHOWN).round().astype(int))]


def timeline(tables: Tables) -> Figure:
    """Each job has two lanes: the device above, and the remote path below."""
    jobs = sample_jobs(tables.jobs)
    figure, axes = style.new_axes(8.6, 1.7 + 0.62 * len(jobs))
    labels = []
    for row, job in enumerate(jobs.to_dict("records")):
        spans = tables.timeline[tables.timeline["job"] == job["job"]]
        for stage, parts in spans.groupby("stage"):
            axes.barh(
                row + (-0.16 if stage == "device_cpu" else 0.16),
                parts["end_s"] - parts["start_s"],
                height=0.28,
                left=parts["start_s"] - job["release_s"],
                facecolor=style.STAGE_COLOURS[str(stage)],
                hatch=style.STAGE_HATCHES.get(str(stage)),
            )
        ends_s = tables.tasks.loc[tables.tasks["job"] == job["job"], "end_s"] - job["release_s"]
        axes.vlines(ends_s.dropna(), row - 0.36, row + 0.36, colors=style.BLACK, linewidths=0.7)
        axes.plot(job["deadline_s"], row - 0.42, "v", color=style.RED)
        station = _STATIONS.get(job["station"], f"cell {job['station']}")
        labels.append(f"user {job['user']}, {station}\n{job['outcome'].replace('_', ' ')}")
    axes.set_yticks(range(len(jobs)), labels)
    axes.set(xlabel="time since release (s)", ylim=(len(jobs) - 0.5, -0.65), xlim=(0, None))
    axes.set_title("Task partitions: the device's part above, the remote path below")
    handles = [
        *(
            Patch(facecolor=style.STAGE_COLOURS[s], hatch=style.STAGE_HATCHES.get(s), label=name)
            for s, name in PART_NAMES.items()
        ),
        Line2D([], [], color=style.BLACK, marker="|", ms=11, ls="", label="end of a task"),
        Line2D([], [], color=style.RED, marker="v", ls="", label="deadline"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure
