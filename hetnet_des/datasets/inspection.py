"""One data file on its own: what kind it is, and what is in it."""

from dataclasses import replace

import numpy as np

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import (
    GRAPH_SUFFIXES,
    GRAPHS,
    TABLES,
    detect_format,
    is_many,
    member_files,
    open_table,
)
from hetnet_des.datasets.formats.gpx import has_tracks
from hetnet_des.datasets.graph_files import read_graphs
from hetnet_des.datasets.graphs.task_graph import TaskGraph
from hetnet_des.datasets.job_table import Job, read_job_table
from hetnet_des.datasets.sites import Sites, read_sites, without_far_sites
from hetnet_des.datasets.tables.kinds import is_trace, is_uplink, is_workload
from hetnet_des.datasets.tables.layouts import assume_layout
from hetnet_des.datasets.trace import Trace, read_trace, without_far_stretches
from hetnet_des.datasets.uplink import Uplink, uplink_of
from hetnet_des.scenario.graph import GraphFile
from hetnet_des.scenario.sources import Window
from hetnet_des.support.errors import InputError

Content = Sites | Trace | Uplink | list[Job] | tuple[TaskGraph, ...]


def detect_kind(file: DataFile, *, wants_motion: bool = False) -> str:
    """`points`, `trace`, `workload`, `graph` or `uplink`.

    A drive test is both a trace and an uplink, and `wants_motion` decides.
    """
    if is_many(file.path):
        return "graph" if _holds_graphs(file) else "trace"
    format = detect_format(file)
    if format in GRAPHS:
        return "graph"
    if format == "iperf3":
        return "uplink"
    if format not in TABLES:
        return "points" if format == "gpx" and not has_tracks(file) else "trace"
    table = open_table(file, format)
    if not wants_motion and is_uplink(table):
        return "uplink"
    if is_workload(table):
        return "workload"
    assume_layout(table)
    return "trace" if is_trace(table) else "points"


def _holds_graphs(folder: DataFile) -> bool:
    try:
        first = member_files(DataFile(folder.path), GRAPH_SUFFIXES)[0]
        return detect_format(DataFile(first, format=folder.format)) in GRAPHS
    except InputError:  # reading it as a trace says what is wrong
        return False


def read_whole(file: DataFile, kind: str, window: Window) -> Content:
    """Outliers are named in the file's warnings, and kept."""
    if kind == "workload":
        return read_job_table(file)
    if kind == "uplink":
        if is_many(file.path):
            raise file.error("uplinks are inspected one at a time. Name a file.")
        return uplink_of(file)
    if kind == "graph":
        return read_graphs(file, GraphFile(file=file.path))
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
