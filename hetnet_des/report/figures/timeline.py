"""How a few jobs' tasks were divided, and when each part ran."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from hetnet_des.model.snapshot import MACRO
from hetnet_des.report.figures import style
from hetnet_des.report.figures.job_tasks import graph_jobs, task_labels
from hetnet_des.results.records.tables import Tables
from hetnet_des.support.arrays import Floats
from hetnet_des.support.wording import PART_NAMES

JOBS_SHOWN = 6
_STATIONS = {MACRO: "macro", -1: "never started"}
_LANES = ("device CPU", "uplink", "network", "downlink")
_LANE_OF = {"device_cpu": 0, "radio": 1, "small_cell": 2, "backhaul": 2, "macro": 2, "downlink": 3}
_LANE = 0.19  # of the distance between two jobs
_WIDTH_IN, _FONT, _LETTERS_ACROSS = 8.6, 7, 100


def sample_jobs(jobs: pd.DataFrame) -> pd.DataFrame:
    """Some users' first jobs, spread by the device CPU's share of their energy."""
    first = jobs.drop_duplicates("user")
    remote_share = 1 - first["device_cpu_j"] / first["energy_j"]
    first = first.loc[remote_share.sort_values(kind="stable").index]
    return first.iloc[np.unique(np.linspace(0, len(first) - 1, JOBS_SHOWN).round().astype(int))]


def timeline(tables: Tables) -> Figure:
    """A chain has two lanes, the device and the remote path. A graph has one for each stage."""
    jobs = sample_jobs(tables.jobs)
    tasks = tables.tasks[tables.tasks["job"].isin(jobs["job"])]
    spans = tables.timeline[tables.timeline["job"].isin(jobs["job"])]
    has_graphs = bool(graph_jobs(tasks))
    figure, axes = style.new_axes(_WIDTH_IN, 1.7 + (1.0 if has_graphs else 0.62) * len(jobs))
    labels = []
    for row, job in enumerate(jobs.to_dict("records")):
        own_tasks, own = (table[table["job"] == job["job"]] for table in (tasks, spans))
        own = own.assign(
            left=own["start_s"] - job["release_s"], width=own["end_s"] - own["start_s"]
        )
        if has_graphs:
            _bars(axes, own, row + _lane(own), 0.9 * _LANE, lw=0.4)
        else:
            _bars(axes, own, row + np.where(own["stage"] == "device_cpu", -0.16, 0.16), 0.28, lw=0)
            ends_s = own_tasks["end_s"].dropna() - job["release_s"]
            axes.vlines(ends_s, row - 0.36, row + 0.36, colors=style.BLACK, linewidths=0.7)
        axes.plot(job["deadline_s"], row - 0.42, "v", color=style.RED)
        station = _STATIONS.get(job["station"], f"cell {job['station']}")
        labels.append(f"user {job['user']}, {station}\n{job['outcome'].replace('_', ' ')}")
    axes.set_yticks(range(len(jobs)), labels)
    axes.set(xlabel="time since release (s)", ylim=(len(jobs) - 0.5, -0.65), xlim=(0, None))
    handles: list[Artist] = [
        Patch(facecolor=style.STAGE_COLOURS[s], hatch=style.STAGE_HATCHES.get(s), label=name)
        for s, name in PART_NAMES.items()
        if has_graphs or s != "downlink"
    ]
    if has_graphs:
        axes.set_title("A lane for each stage, which serves one task at a time")
        _name_lanes(axes, len(jobs))
        _name_bars(axes, jobs, tasks, spans)
    else:
        axes.set_title("Task partitions: the device's part above, the remote path below")
        handles += [
            Line2D([], [], color=style.BLACK, marker="|", ms=11, ls="", label="end of a task")
        ]
    handles += [Line2D([], [], color=style.RED, marker="v", ls="", label="deadline")]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def _lane(spans: pd.DataFrame) -> Floats:
    """The middle of each span's lane, from the middle of its job's row."""
    return _LANE * (spans["stage"].map(_LANE_OF).to_numpy(float) - 1.5)


def _bars(axes: Axes, spans: pd.DataFrame, middles: Floats, height: float, lw: float) -> None:
    """One collection for each stage, since a job may have hundreds of spans."""
    for stage, rows in spans.groupby("stage").indices.items():
        boxes = [
            Rectangle((left, middle - height / 2), width, height)
            for left, width, middle in np.column_stack([spans[["left", "width"]], middles])[rows]
        ]
        colour, hatch = style.STAGE_COLOURS[str(stage)], style.STAGE_HATCHES.get(str(stage))
        axes.add_collection(PatchCollection(boxes, fc=colour, ec="white", lw=lw, hatch=hatch))


def _name_lanes(axes: Axes, rows: int) -> None:
    right = axes.secondary_yaxis("right")
    middles = [row + _LANE * (lane - 1.5) for row in range(rows) for lane in range(len(_LANES))]
    right.set_ticks(middles, _LANES * rows, fontsize=_FONT)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    axes.hlines(middles, *axes.get_xlim(), colors="#e6e6e6", linewidths=0.6, zorder=0)


def _name_bars(axes: Axes, jobs: pd.DataFrame, tasks: pd.DataFrame, spans: pd.DataFrame) -> None:
    """Those that are long enough for their task's name."""
    names = dict(
        zip(zip(tasks["job"], tasks["task"], strict=True), task_labels(tasks), strict=True)
    )
    rows = {job: row for row, job in enumerate(jobs["job"])}
    letter_s = axes.get_xlim()[1] / _LETTERS_ACROSS
    for span, lane in zip(spans.to_dict("records"), _lane(spans), strict=True):
        name, row = names[span["job"], span["task"]], rows[span["job"]]
        if span["end_s"] - span["start_s"] > letter_s * (len(name) + 0.5):
            middle_s = (span["start_s"] + span["end_s"]) / 2 - jobs["release_s"].iloc[row]
            look = {"size": _FONT, "color": style.text_on(span["stage"])}
            axes.text(middle_s, row + lane, name, look, ha="center", va="center_baseline")
