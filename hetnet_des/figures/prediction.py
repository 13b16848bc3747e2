"""Measured completion times against the model's."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from hetnet_des.figures import style
from hetnet_des.records.tables import Tables

_LOG_SPREAD = 8  # times that span more than this factor get logarithmic axes


def predicted_against_measured(tables: Tables) -> Figure:
    times = ["predicted_completion_s", "completion_s"]
    jobs = tables.jobs[np.isfinite(tables.jobs[times]).all(axis=1)]
    figure, axes = style.new_axes(5.8, 5.8)
    for outcome, colour, marker in (("late", style.RED, "x"), ("on_time", style.BLUE, "o")):
        points = jobs.loc[jobs["outcome"] == outcome, times].to_numpy()
        axes.scatter(
            points[:, 0],
            points[:, 1],
            s=1.5 * style.marker_area(len(jobs)),
            c=colour,
            marker=marker,
            linewidths=0.8 if outcome == "late" else 0,
            alpha=0.7,
            label=f"{outcome.replace('_', ' ')} ({len(points):,})",
            rasterized=len(jobs) > 5000,
        )
    if len(jobs):
        low_s, high_s = jobs[times].min().min(), jobs[times].max().max()
        axes.plot(*[(low_s, high_s)] * 2, c=style.BLACK, lw=0.8, label="measured = predicted")
        if high_s > _LOG_SPREAD * low_s > 0:
            axes.set(xscale="log", yscale="log")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 3) if high_s < 1e3 * low_s else (1,)))
                axis.set_major_formatter(FormatStrFormatter("%g"))
                axis.set_minor_formatter(NullFormatter())
    left_out = len(tables.jobs) - len(jobs)
    axes.set(
        xlabel="predicted by the job's first plan (s)",
        ylabel="measured (s)",
        title="Completion time" + (f" ({left_out:,} jobs did not finish)" if left_out else ""),
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
