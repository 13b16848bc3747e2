"""How far before or after their deadlines jobs finished."""

import numpy as np
from matplotlib.figure import Figure

from hetnet_des.report.figures import style
from hetnet_des.results.records.tables import Tables
from hetnet_des.support.wording import percent

_MOST_STEPS = 2000
_TAIL = 10  # lateness past this many times the usual size gets a logarithmic axis


def lateness(tables: Tables) -> Figure:
    """A cumulative distribution: plans aim at the deadline itself, which no bin would show."""
    jobs = tables.jobs
    late_s = jobs["completion_s"] - jobs["deadline_s"]
    # On time allows for rounding, and the curve must agree with the verdict.
    late_s = late_s.mask(jobs["outcome"] == "on_time", late_s.clip(upper=0))
    times_s = np.sort(late_s.dropna().to_numpy())
    kept = np.unique(np.linspace(0, len(times_s) - 1, _MOST_STEPS).round().astype(int))
    on_time = float((jobs["outcome"] == "on_time").mean())

    figure, axes = style.new_axes(7.2, 3.8)
    x, y = [times_s[0], *times_s[kept]], [0, *(100 * (kept + 1) / len(jobs))]
    axes.step(x, y, where="post", color=style.BLUE, lw=1.8, label="measured")
    axes.axvline(0, color=style.BLACK, lw=0.8, ls="dashed", label="deadline")
    axes.plot(0, 100 * on_time, "o", color=style.RED, label=f"{percent(on_time)} on time")
    usual_s = float(jobs["deadline_s"].median())
    if times_s[-1] > _TAIL * usual_s:
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(usual_s)))
        axes.xaxis.set_major_formatter("{x:g}")
    if np.abs(times_s).max() < 1e-3 * usual_s:  # or the axis would magnify rounding errors
        axes.set_xlim(-0.1 * usual_s, 0.1 * usual_s)
    left_out = len(jobs) - len(times_s)
    axes.set(
        xlabel="completion time minus deadline (s)",
        ylabel="jobs finished by then (%)",
        ylim=(-2, 104),
        title="Lateness" + (f" ({left_out:,} jobs did not finish)" if left_out else ""),
    )
    axes.grid(axis="y", color="#e6e6e6")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
