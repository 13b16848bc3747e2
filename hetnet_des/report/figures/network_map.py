"""Who stands where, and which station serves them."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hetnet_des.model.snapshot import MACRO
from hetnet_des.report.figures import style
from hetnet_des.results.records.tables import Tables
from hetnet_des.support.arrays import Bools, Floats, Ints

_MOST_LABELLED_CELLS = 20


def network_map(tables: Tables) -> Figure:
    """The first period that has users."""
    period = int(tables.users["period"].min()) if len(tables.users) else 0
    users = tables.users[tables.users["period"] == period]
    sites = tables.stations[["x_m", "y_m"]].to_numpy()
    spots, station = users[["x_m", "y_m"]].to_numpy(), users["station"].to_numpy(int)
    sends = users["power_w"].to_numpy() > 0
    return association_map(sites, spots, station, sends, f"Association in period {period}")


def association_map(
    sites: Floats, spots: Floats, station: Ints, sends: Bools, title: str
) -> Figure:
    """The stations are at `sites` (S, 2), and the users at `spots` (N, 2)."""
    size = style.marker_area(len(spots)) ** 0.5
    figure, axes = style.new_axes(6.4, 6.8)
    for chosen, name, colour, marker, dashes in (
        (sends & (station == MACRO), "sends to the macro", style.ORANGE, "s", "dotted"),
        (sends & (station != MACRO), "sends to a small cell", style.BLUE, "o", "solid"),
    ):
        lines = np.stack([spots[chosen], sites[station[chosen]]], axis=1)
        axes.add_collection(
            LineCollection(list(lines), colors=colour, linestyles=dashes, linewidths=0.7, alpha=0.7)
        )
        axes.plot(*spots[chosen].T, marker, ms=size, c=colour, label=f"{name} ({chosen.sum()})")
    label = f"sends nothing ({(~sends).sum()})"
    axes.plot(*spots[~sends].T, "o", ms=size, c=style.BLACK, mfc="none", mew=0.6, label=label)
    axes.plot(*sites[:1].T, "*", ms=17, c=style.BLACK, label="macro")
    if len(sites) > 1:
        size = (3 * style.marker_area(4 * len(sites))) ** 0.5
        axes.plot(*sites[1:].T, "^", ms=size, c=style.BLACK, label="small cell")
    if len(sites) <= 1 + _MOST_LABELLED_CELLS:
        for cell in range(1, len(sites)):
            axes.annotate(str(cell), sites[cell], xytext=(6, 5), textcoords="offset points")
    axes.set(xlabel="x (m)", ylabel="y (m)", title=title)
    axes.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
