"""What `inspect` prints, as JSON values and as text."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.graphs.task_graph import TaskGraph
from hetnet_des.datasets.inspection import Content
from hetnet_des.datasets.job_table import Job
from hetnet_des.datasets.map.coordinates import DEGREES, METRES, is_angular
from hetnet_des.datasets.sites import Sites
from hetnet_des.datasets.tables.times import EPOCH_FROM_S
from hetnet_des.datasets.trace import Trace
from hetnet_des.datasets.uplink import Uplink
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown
from hetnet_des.support.wording import counted

_RANGES = (("bandwidth_hz", "MHz", 1e6), ("cpu_hz", "GHz", 1e9), ("deadline_s", "s", 1))
_WORK = (("bits", "MB", 8e6), ("cycles", "Gcycles", 1e9), ("result_bits", "MB of results", 8e6))


def summary(file: DataFile, content: Content, node: str | None, at: float | None) -> dict[str, Any]:
    if isinstance(content, list | tuple | Uplink):
        if isinstance(content, Uplink):
            found = _uplink(content)
        else:
            found = _workload(content) if isinstance(content, list) else _graphs(content)
        if node is not None:
            raise InputError(f"--node: this {found['kind']} has no positions. Leave it out.")
    else:
        found = _trace(content) if isinstance(content, Trace) else _points(content)
        found["coordinates"] = DEGREES if is_angular(content.coordinates) else METRES
        if node is not None:
            found["position"] = _position(file, content, node, at)
    return found | {"read": file.facts, "warnings": file.warnings}


def summary_text(file: DataFile, found: dict[str, Any]) -> str:
    kind, count = found["kind"], found["count"]
    if kind == "trace":
        about = f"a trace ({found['format']}) of {counted(count, 'node')}"
        about += f", {counted(found['points'], 'point')}"
    elif kind == "points":
        about = f"a list of {counted(count, 'position')}, {found['distinct']:,} distinct"
    elif kind == "uplink":
        about = f"an uplink of {counted(count, 'step')}"
    elif kind == "graph":
        about = "a task graph" if found["graphs"] == 1 else f"{found['graphs']:,} task graphs"
        about += f" ({found['format']}) of {counted(count, 'task')} and "
        about += counted(found["edges"], "edge") + " in all" * (found["graphs"] > 1)
    else:
        about = f"a workload of {counted(found['jobs'], 'job')} with {counted(count, 'task')}"
        about += f", for {counted(found['users'], 'user')}" if found["users"] else ""
    rows = {}
    if bounds := found["bounds"]:
        names = ("longitude", "latitude") if found["coordinates"] == DEGREES else ("x", "y")
        for name, low, high in zip(names, bounds[:2], bounds[2:], strict=True):
            rows[name] = f"{low:.10g} to {high:.10g} {found['coordinates']}"
    if (start := found["start_s"]) is not None:
        end = found["end_s"]
        rows["time"] = f"{start:.13g} to {end:.13g} s"
        if start >= EPOCH_FROM_S and end < 1e11:
            first, last = (datetime(1970, 1, 1) + timedelta(seconds=int(t)) for t in (start, end))
            rows["time"] += f" ({first} to {last} UTC)"
    for key, unit, size in _RANGES:
        if key in found:
            low, high = found[key]
            rows[key.rpartition("_")[0]] = f"{low / size:g} to {high / size:g} {unit}"
    if kind == "uplink":
        rows["length"] = f"{found['duration_s']:.9g} s"
        rows["mean rate"] = f"{found['mean_bps'] / 1e6:.4g} Mbit/s"
        rows["longest gap"] = f"{found['longest_gap_s']:.9g} s"
    if kind == "graph":
        rows["depth"] = f"{counted(found['depth'], 'task')} on the longest path"
    work = [f"{found[key] / size:,.6g} {unit}" for key, unit, size in _WORK if found.get(key)]
    if work:
        rows["work"] = ", ".join(work)
    rows |= file.facts
    if "position" in found:
        at = found["position"]
        rows["position"] = "{:.10g}, {:.10g}".format(*at) if at else "absent"
    width = max(map(len, rows))
    lines = (f"  {name:<{width}}  {value}" for name, value in rows.items())
    return "\n".join([f"{file.path}: {about}", *lines])


def _trace(trace: Trace) -> dict[str, Any]:
    (start, *low), (end, *high) = trace.bounds.tolist()
    return {
        "kind": "trace",
        "format": trace.format,
        "count": len(trace.nodes),
        "points": trace.point_count,
        "start_s": start,
        "end_s": end,
        "bounds": low + high,
    }


def _points(sites: Sites) -> dict[str, Any]:
    return {
        "kind": "points",
        "count": len(sites.names),
        "distinct": len(np.unique(sites.positions, axis=0)),
        "start_s": None,
        "end_s": None,
        "bounds": [*sites.positions.min(axis=0).tolist(), *sites.positions.max(axis=0).tolist()],
    } | {
        key: [float(np.nanmin(values)), float(np.nanmax(values))]
        for key, values in (("bandwidth_hz", sites.bandwidth_hz), ("cpu_hz", sites.cpu_hz))
        if not np.isnan(values).all()
    }


def _uplink(uplink: Uplink) -> dict[str, Any]:
    return {
        "kind": "uplink",
        "count": len(uplink.rates_bps),
        **{key: getattr(uplink, key) for key in ("duration_s", "mean_bps", "longest_gap_s")},
        **dict.fromkeys(("coordinates", "start_s", "end_s", "bounds")),
    }


def _workload(jobs: list[Job]) -> dict[str, Any]:
    bits = np.concatenate([job.bits for job in jobs])
    return {
        "kind": "workload",
        "coordinates": None,
        "count": len(bits),
        "jobs": len(jobs),
        "users": len({job.user for job in jobs} - {""}),
        "start_s": jobs[0].release_s,
        "end_s": jobs[-1].release_s,
        "bounds": None,
        "bits": float(bits.sum()),
        "cycles": float(bits @ np.concatenate([job.cycles_per_bit for job in jobs])),
        "result_bits": sum(bits or 0.0 for job in jobs for bits in job.result_bits),
        "deadline_s": [pick(job.deadline_s for job in jobs) for pick in (min, max)],
    }


def _graphs(graphs: tuple[TaskGraph, ...]) -> dict[str, Any]:
    """Totals over all graphs, and the greatest depth. An amount that no task states is None."""
    tasks = [task for graph in graphs for task in graph.tasks]
    stated = {
        key: [value for task in tasks if (value := getattr(task, key)) is not None]
        for key, *_ in _WORK
    }
    return {
        "kind": "graph",
        "format": ", ".join(sorted({graph.format for graph in graphs})),
        "graphs": len(graphs),
        "count": len(tasks),
        "edges": sum(graph.edge_count for graph in graphs),
        "depth": max(graph.depth for graph in graphs),
        **dict.fromkeys(("coordinates", "start_s", "end_s", "bounds")),
        **{key: sum(values) if values else None for key, values in stated.items()},
    }


def _position(file: DataFile, content: Sites | Trace, node: str, at: float | None) -> Any:
    names = list(content.names if isinstance(content, Sites) else content.nodes)
    if isinstance(content, Trace) and node not in content.nodes:
        node = {str(number): name for number, name in enumerate(content.numbered)}.get(node, node)
    if node not in names:
        raise file.error(f"has no node {shown(node)}. It has: {listed(names, len(names))}.")
    if isinstance(content, Sites):
        return content.positions[names.index(node)].tolist()
    if at is None:
        raise InputError("--node needs --at for a trace, to say when.")
    if (position := content.position(node, at)) is not None:
        return position.tolist()
    parts = content.nodes[node]
    spans = listed((f"{part[0, 0]:.13g} to {part[-1, 0]:.13g} s" for part in parts), len(parts))
    file.warn(f"node {node} is absent at {at:.13g} s. It is there from {spans}.")
    return None
