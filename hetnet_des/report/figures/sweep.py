"""A result against the varied keys, with its 95% intervals."""

import math
import textwrap
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullLocator
from matplotlib.transforms import ScaledTranslation

from hetnet_des.report.figures import style
from hetnet_des.report.figures.series import HIGH, LOW, Axis, Metric, compared_axis, coverage

MOST_PANELS = 24
_MOST_SERIES = 7  # unless they are policies
_MOST_TICKS = 8
_DODGE_PT, _MOST_DODGE_PT = 5, 28  # series stand side by side, so that error bars do not overprint
_UNLIKE = 10  # panels whose highest values differ by more than this factor share no scale
_LOG_SPREAD = 30  # values that span more than this factor get a logarithmic axis


def sweep_figure(
    table: pd.DataFrame,
    axes: list[Axis],
    metric: Metric,
    policy: str | None = None,
    baseline: object = None,
) -> Figure:
    """One key runs along x, the policy or a second key gives the lines, and the rest give panels.

    `table` has a row for each point. `policy` is the one that all points share, if they do. With
    `baseline`, the rows hold differences from that value of the compared key.
    """
    x, series, others = _roles(axes) if axes else (Axis("", [policy or ""]), None, [])
    panels = list(product(*(axis.values for axis in others)))
    shown = panels[:MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = math.ceil(len(shown) / columns)
    names = [_series_name(series, value) for value in series.values] if series else []
    width_in = 6.4 if columns == 1 else 0.6 + 3.3 * columns
    legend_columns = max(1, min(4, int(width_in * 11 / (8 + max(map(len, names), default=0)))))
    legend_in = 0.25 * math.ceil(len(names) / legend_columns)
    height_in = (3.9 if len(shown) == 1 else 0.4 + 2.9 * rows) + legend_in
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    peaks = table.groupby([a.key for a in others])[metric.column].max() if others else pd.Series()
    is_alike = baseline is not None or not peaks.max() > _UNLIKE * peaks.min() > 0
    for index, values in enumerate(shown):
        first = figure.axes[0] if index and is_alike else None
        panel = figure.add_subplot(rows, columns, index + 1, sharey=first)
        chosen = table
        for axis, value in zip(others, values, strict=True):
            chosen = chosen[chosen[axis.key] == value]
        _draw_panel(panel, chosen, x, series, metric, policy, baseline)
        _label_x(panel, x, 60 if columns == 1 else 30)
        title = "\n".join(a.at(v) for a, v in zip(others, values, strict=True))
        panel.set_title(_wrapped(title, 40), fontsize=9)
        if index % columns == 0:
            label = metric.label if baseline is None else _difference_label(metric)
            panel.set_ylabel(_wrapped(label, 44 if len(shown) == 1 else 32))
    for panel in figure.axes[: 1 if is_alike else None]:
        bottom, top = panel.get_ylim()
        if baseline is None and table[metric.column].min() >= 0 and top > 0:
            panel.set_ylim(max(bottom, -0.05 * top), top)  # wide intervals reach below zero
    title = metric.name + ("" if baseline is None else f", minus that of {baseline}")
    title += "" if is_alike else ", each panel on its own scale"
    if len(panels) > len(shown):
        title += f" (the first {len(shown)} of {len(panels)} panels)"
    title = _wrapped(title[0].upper() + title[1:], 70) + coverage(table, metric)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    if series:
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(
            handles,
            [label[1:] for label in labels],
            loc="outside lower center",
            ncols=legend_columns,
            handlelength=3,
        )
    return figure


def draw_series(
    panel: Axes,
    x: Sequence[float],
    rows: pd.DataFrame,
    metric: Metric,
    look: style.Look,
    name: str,
    shift_pt: float = 0.0,
) -> None:
    """A line with error bars, through one row of a summary for each x, and drawn this far right."""
    order = np.argsort(x, kind="stable")
    mean, low, high = (
        metric.scale * rows[metric.column + end].to_numpy(float)[order] for end in ("", LOW, HIGH)
    )
    places = np.asarray(x, float)[order]
    margins = np.nan_to_num([mean - low, high - mean]).clip(0)
    bars = panel.errorbar(
        places, mean, margins, fmt="none", ecolor=look.color, elinewidth=0.9, capsize=2
    )
    size = 6.5 if len(places) <= 20 else 3
    line = panel.plot(
        places, mean, **look._asdict(), ms=size, mfc="none", mew=1.3, lw=1.4, label=name
    )
    shift = ScaledTranslation(shift_pt / 72, 0, panel.figure.dpi_scale_trans)
    for drawn in (*bars.get_children(), *line):  # only now, so that they have set the limits
        drawn.set_transform(panel.transData + shift)


def _roles(axes: list[Axis]) -> tuple[Axis, Axis | None, list[Axis]]:
    """The keys for x, for the series and for the panels."""
    varied = [axis for axis in axes if len(axis.values) > 1] or axes[:1]
    compared = compared_axis(axes)
    if compared and compared.positions:  # an option on a scale is a key like any other
        compared = None
    rest = sorted((a for a in varied if a is not compared), key=lambda a: a.positions is None)
    if not rest:
        return varied[0], None, []
    x, *rest = rest
    series = compared or next((axis for axis in rest if len(axis.values) <= _MOST_SERIES), None)
    return x, series, [axis for axis in rest if axis is not series]


def _draw_panel(
    panel: Axes,
    table: pd.DataFrame,
    x: Axis,
    series: Axis | None,
    metric: Metric,
    policy: str | None,
    baseline: object,
) -> None:
    place = dict(zip(x.values, x.positions or range(len(x.values)), strict=True))
    split = series or (x if x.policies else None)  # policies along x keep their colours too
    if split is None:
        groups = [("", table, style.looks([policy])[0])]
    else:
        is_of_policy = split.key.split(".")[0] == "policy"
        looks = style.looks(
            split.policies or [policy if is_of_policy else None] * len(split.values)
        )
        groups = [
            (_series_name(split, value), table[table[split.key] == value], look)
            for value, look in zip(split.values, looks, strict=True)
            if not ((is_of_policy or split.has_names) and value == baseline)
        ]
    for index, (name, rows, look) in enumerate(groups):
        places = [place[value] for value in rows[x.key]] if x.key else [0] * len(rows)
        look = look if x.positions else look._replace(linestyle="none")
        shift_pt = (index - (len(groups) - 1) / 2) * min(_DODGE_PT, _MOST_DODGE_PT / len(groups))
        # The space keeps a name that starts with an underscore in the legend.
        draw_series(panel, places, rows, metric, look, f" {name}", shift_pt * bool(series))
    panel.margins(x=0.08)
    if baseline is not None:
        panel.axhline(0, color=style.BLACK, lw=0.7)
    panel.grid(axis="y", color="#e6e6e6")
    panel.ticklabel_format(axis="y", useOffset=False)


def _label_x(panel: Axes, x: Axis, room: int) -> None:
    """`room` is how many characters fit along the axis."""
    panel.set_xlabel(x.label)
    if x.positions is None:
        every = math.ceil(len(x.values) / 20)
        names = [_wrapped(str(value), 18) for value in x.values[::every]]
        is_crowded = len(names) * max(len(line) for n in names for line in n.split("\n")) > room
        panel.set_xticks(range(0, len(x.values), every), names, fontsize=9)
        if is_crowded:
            for name in panel.get_xticklabels():
                name.set(rotation=35, ha="right", rotation_mode="anchor")
        panel.set_xlim(-0.5, len(x.values) - 0.5)
        return
    places = np.unique(x.positions)
    if places[-1] > _LOG_SPREAD * places[0] > 0 and np.median(places) < 0.35 * places[-1]:
        panel.set_xscale("log")
        places_on_axis = np.log(places)
    else:
        places_on_axis = places
    # A value without a result keeps its place.
    panel.update_datalim([(places[0], 0), (places[-1], 0)], updatey=False)
    gaps = np.diff(places_on_axis)
    if len(places) <= _MOST_TICKS and (gaps >= 0.07 * gaps.sum()).all():
        panel.set_xticks(places)
        panel.xaxis.set_minor_locator(NullLocator())
        panel.xaxis.set_major_formatter(FormatStrFormatter("%g"))


def _series_name(series: Axis, value: object) -> str:
    return _wrapped(series.at(value), 70)


def _difference_label(metric: Metric) -> str:
    return f"difference ({'percentage points' if metric.unit == '%' else metric.unit})"


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width, max_lines=3) for line in text.split("\n"))
