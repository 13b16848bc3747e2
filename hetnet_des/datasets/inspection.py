"""One data file on its own: what kind it is, and what is in it."""

from dataclasses import replace

import numpy as np

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import detect_format, is_many
from hetnet_des.datasets.formats.gpx import has_tracks
from hetnet_des.datasets.formats.trace_table import node_column
from hetnet_des.datasets.job_table import Job, is_job_table, read_job_table
from hetnet_des.datasets.sites import Sites, read_sites, without_far_sites
from hetnet_des.datasets.tables.delimited import Table
from hetnet_des.datasets.tables.headers import names_a_mover, names_a_site
from hetnet_des.datasets.tables.position_columns import guess_columns
from hetnet_des.datasets.trace import Trace, read_trace, without_far_stretches
from hetnet_des.scenario.sources import Window

Content = Sites | Trace | list[Job]


def detect_kind(file: DataFile) -> str:
    """`points`, `trace` or `workload`."""
    if is_many(file.path):
        return "trace"
    kind = detect_format(file)
    if kind != "table":
        return "points" if kind == "gpx" and not has_tracks(file) else "trace"
    table = Table(file)
    if is_job_table(table):
        return "workload"
    guess_columns(table)
    if "time" in file.columns:
        return "trace"
    time, date, name = table.find("time"), table.find("date"), table.find("id")
    if time is None and (session := table.find("release")) is not None:
        file.facts["also"] = f"with --kind trace, a trace timed by {table.label(session)}"
        return "points"
    if time is None and (date is None or ":" not in table.sample.rows[0][date]):
        return "points"
    if name is None or not table.headings or names_a_mover(table.headings[name].name):
        return "trace"
    names = table.sample.column(name)
    if table.is_all_sampled and 1 < len(names) == len(set(names)):
        is_site = names_a_site(table.headings[name].name)
        if is_site or time is None or node_column(table, time) == name:
            file.warn("no id comes twice, so it is read as a list. For a trace, add --kind trace.")
            return "points"
    return "trace"


def read_whole(file: DataFile, kind: str, window: Window) -> Content:
    """Outliers are named in the file's warnings, and kept."""
    if kind == "workload":
        return read_job_table(file)
    if kind == "points":
        sites = read_sites(file, window, resources=True)
        without_far_sites(file, sites)
        return sites
    trace = read_trace(file, window)
    if window == Window():
        without_far_stretches(file, trace)
        return trace
    nodes = trace.within_window(file, trace.nodes)
    points = np.concatenate([stretch for parts in nodes.values() for stretch in parts])
    bounds = np.array([points.min(axis=0), points.max(axis=0)])
    return replace(trace, nodes=nodes, bounds=bounds, point_count=len(points))
