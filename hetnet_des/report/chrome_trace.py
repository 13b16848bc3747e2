"""A run's timeline in Chrome's Trace Event Format, which Perfetto opens."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from hetnet_des.results.folders.reading import read_table, reading
from hetnet_des.results.folders.staging import replacing
from hetnet_des.support.errors import InputError
from hetnet_des.support.wording import PART_NAMES

_TRACKS = {"job": "jobs", **PART_NAMES}
_NAMING = ["job", "task", "name"]


class _Slice(NamedTuple):
    start_s: float
    end_s: float
    track: str
    name: str
    details: dict[str, Any]


def write_chrome_trace(folder: Path) -> Path:
    """Each user is a process, with a thread for its jobs and one for each stage."""
    if not (folder / "timeline.csv").is_file():
        raise InputError(f"{folder}: has no timeline.csv. --chrome-trace needs a run's folder.")
    jobs, spans = read_table(folder, "jobs"), read_table(folder, "timeline")
    named = read_table(folder, "tasks", lambda rows: rows.reindex(columns=_NAMING).dropna())
    path = folder / "timeline.trace.json"
    with reading(folder), replacing(path) as staging, staging.open("w", newline="\n") as file:
        spans = spans.merge(named[_NAMING], how="left", on=["job", "task"])
        file.write('{"displayTimeUnit":"ms","traceEvents":[')
        for index, event in enumerate(_events(jobs, spans)):
            file.write(("," if index else "") + "\n" + json.dumps(event, separators=(",", ":")))
        file.write("\n]}\n")
    return path


def _events(jobs: pd.DataFrame, spans: pd.DataFrame) -> Iterator[dict[str, Any]]:
    rows_of = spans.groupby("user").indices
    last_thread = int(jobs["user"].max()) + 1 if len(jobs) else 0
    for _, own_jobs in jobs.groupby("user"):
        user = int(own_jobs["user"].iloc[0])
        pid = user + 1  # viewers take process 0 for the kernel's idle task
        yield {"ph": "M", "name": "process_name", "pid": pid, "args": {"name": f"user {user}"}}
        # Slices on one thread must not overlap, so a track has as many threads as it needs.
        lanes: dict[str, dict[int, int]] = defaultdict(dict)  # by thread, when it is free
        for item in _slices(own_jobs, spans.iloc[rows_of.get(user, [])]):
            start_ns, end_ns = round(item.start_s * 1e9), round(item.end_s * 1e9)
            free = (tid for tid, free_ns in lanes[item.track].items() if free_ns <= start_ns)
            if (tid := next(free, None)) is None:
                tid = last_thread = last_thread + 1
                name = {"name": _TRACKS[item.track]}
                yield {"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": name}
            lanes[item.track][tid] = end_ns
            yield {
                "ph": "X",
                "name": item.name,
                "cat": item.track,
                "pid": pid,
                "tid": tid,
                "ts": start_ns / 1000,
                "dur": (end_ns - start_ns) / 1000,
                "args": item.details,
            }


def _span_name(span: dict[Any, Any]) -> str:
    name = f" ({span['name']})" if pd.notna(span["name"]) else ""
    return f"job {span['job']}, task {span['task']}{name}"


def _slices(jobs: pd.DataFrame, spans: pd.DataFrame) -> list[_Slice]:
    """One user's, track by track. A job that never finished ends with its last work."""
    slices = [
        _Slice(s["start_s"], s["end_s"], s["stage"], _span_name(s), {})
        for s in spans.to_dict("records")
    ]
    last_work_s = spans.groupby("job")["end_s"].max().to_dict()
    for job in jobs.to_dict("records"):
        end_s = job["release_s"] + job["completion_s"]
        if math.isnan(end_s):
            end_s = last_work_s.get(job["job"], job["release_s"])
        details = {key: job[key] for key in ("outcome", "station", "deadline_s", "energy_j")}
        details = {key: value for key, value in details.items() if pd.notna(value)}
        name = f"job {job['job']}, {job['outcome'].replace('_', ' ')}"
        slices.append(_Slice(job["release_s"], end_s, "job", name, details))
    order = list(_TRACKS)
    return sorted(slices, key=lambda item: (order.index(item.track), item.start_s, item.end_s))
