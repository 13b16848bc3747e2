"""What each effect does to the share on time and to energy."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hetnet_des.report.figures import style


def effects(steps: pd.DataFrame, policy: str, target: float | None) -> Figure:
    figure = Figure(figsize=(8.6, 1.3 + 0.42 * len(steps)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    rows, (look,) = np.arange(len(steps)), style.looks([policy])
    low, share, high = (100 * steps[f"on_time_{end}"] for end in ("low", "share", "high"))
    left.hlines(rows, low, high, colors=look.color)
    left.plot(share, rows, color=look.color, marker=look.marker, linestyle="")
    if target:
        left.axvline(100 * target, color=style.BLACK, linestyle="dashed", linewidth=0.8)
    left.set_title(f"On time under {policy}" + bool(target) * "; the target is dashed")
    left.set_xlabel("jobs on time, with 95% interval (%)")
    left.set_yticks(rows, ["+ " * bool(row) + name for row, name in enumerate(steps["step"])])
    left.invert_yaxis()
    bars = right.barh(rows, steps["energy_per_job_j"].fillna(0), height=0.55, color=style.GREY)
    right.bar_label(bars, fmt="%.3g", padding=3)
    right.set(xlabel="energy per job (J)", title="Energy")
    right.margins(x=0.15)
    return figure
