"""Ended jobs as rows of the jobs, tasks and timeline tables."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hetnet_des.model.snapshot import NO_STATION
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation import job as simulated
from hetnet_des.simulation.job import STAGES, Job
from hetnet_des.support.arrays import Floats
from hetnet_des.world.world import World

Columns = dict[str, NDArray[Any]]

_OF_JOB = (
    *("number", "user", "demand.period", "station", "plans", "user_left"),
    *("demand.release_s", "demand.deadline_s", "release_s", "end_s"),
)
_OF_TASK = ("index", "bits", "cycles_per_bit", "start_s", "end_s", "lost_bits", "lost_cycles")
_OF_SPAN = (
    *("task.index", "stage", "station", "is_relayed", "start_s", "end_s"),
    *("served", "busy_s", "queued_s", "energy_j", "band_s"),
)


def job_rows(world: World, jobs: Sequence[Job], predictions: Floats) -> dict[str, Columns]:
    """`predictions` begins with the first plan's time and energy, and if it is feasible.

    Beside the three tables, `spans` has what the stations' totals need.
    """
    job = _gathered(jobs, _OF_JOB)
    task = _gathered([task for job in jobs for task in job.tasks], _OF_TASK)
    spans = [span for job in jobs for span in job.spans]
    span = _gathered(spans, _OF_SPAN)
    span["served"][
        [i for i in np.flatnonzero(span["is_relayed"]).tolist() if spans[i].is_latency]
    ] = 0
    span["first_served"] = span["served"] * (1 - span["is_relayed"])  # a task's bits count once
    number, user, stage = (a.astype(np.int64) for a in (job["number"], job["user"], span["stage"]))

    first_task = np.flatnonzero(task["index"] == 0)
    job_of_task = np.cumsum(task["index"] == 0) - 1
    span_counts = np.array([len(job.spans) for job in jobs], np.int64)
    job_of_span = np.repeat(np.arange(len(jobs)), span_counts)
    task_of_span = first_task[job_of_span] + span["task.index"].astype(np.int64)
    # An ideal episode has a clock of its own, and the tables have one for the whole run.
    offset_s = job["demand.release_s"] - job["release_s"]

    def totals(name: str, owner: NDArray[Any], count: int) -> Floats:
        """(stages, count)"""
        sums = np.bincount(stage * count + owner, span[name], len(STAGES) * count)
        return sums.reshape(len(STAGES), count).astype(float)

    energy_j = totals("energy_j", job_of_span, len(jobs))
    served, busy_s, queued_s = (
        totals(name, task_of_span, len(job_of_task))
        for name in ("first_served", "busy_s", "queued_s")
    )
    warm_up, station = is_warm_up(world.scenario, job["demand.release_s"]), span["station"]
    delivers = (stage == simulated.RADIO) & (span["served"] > 0)
    last_station = np.full(len(job_of_task), np.nan)
    last_station[task_of_span[delivers]] = station[delivers]
    return {
        "spans": span
        | {"stage": stage, "station": station.astype(np.int64), "warm_up": warm_up[job_of_span]},
        "jobs": {
            "job": number,
            "user": user,
            "period": job["demand.period"].astype(np.int64),
            "station": job["station"].astype(np.int64),
            "release_s": job["demand.release_s"],
            "deadline_s": job["demand.deadline_s"],
            "completion_s": job["end_s"] - job["release_s"],
            "predicted_completion_s": predictions[:, 0],
            "energy_j": energy_j.sum(axis=0),
            "predicted_energy_j": predictions[:, 1],
            "outcome": np.array([str(job.outcome) for job in jobs], object),
            **{f"{name}_j": part for name, part in zip(STAGES, energy_j, strict=True)},
            "queue_s": task["start_s"][first_task] - job["release_s"],
            "feasible": predictions[:, 2].astype(bool),
            "plans": job["plans"].astype(np.int64),
            "group": np.array([world.group_of[job.user].name for job in jobs], object),
            "warm_up": warm_up,
            "user_left": job["user_left"].astype(bool),
        },
        "tasks": {
            "job": number[job_of_task],
            "task": task["index"].astype(np.int64),
            "user": user[job_of_task],
            "bits": task["bits"],
            "cycles_per_bit": task["cycles_per_bit"],
            "start_s": task["start_s"] + offset_s[job_of_task],
            "end_s": task["end_s"] + offset_s[job_of_task],
            "local_bits": served[simulated.DEVICE_CPU] / task["cycles_per_bit"],
            "offloaded_bits": served[simulated.RADIO],
            "forwarded_bits": served[simulated.BACKHAUL],
            "small_cell_cycles": served[simulated.SMALL_CELL],
            "macro_cycles": served[simulated.MACRO_CPU],
            "lost_bits": task["lost_bits"],
            "lost_cycles": task["lost_cycles"],
            **{f"{name}_s": part for name, part in zip(STAGES, busy_s, strict=True)},
            **{
                f"{name}_queue_s": part for name, part in zip(STAGES[1:], queued_s[1:], strict=True)
            },
            "station": last_station,
        },
        "timeline": {
            "job": number[job_of_span],
            "task": span["task.index"].astype(np.int64),
            "user": user[job_of_span],
            "stage": np.array(STAGES, object)[stage],
            "start_s": span["start_s"] + offset_s[job_of_span],
            "end_s": span["end_s"] + offset_s[job_of_span],
            "station": np.where(station == NO_STATION, np.nan, station),
        },
    }


def is_warm_up(scenario: Scenario, time_s: Any) -> Any:
    """Whether a time, or each of several, lies before the warm-up's end by more than rounding."""
    return time_s < scenario.warm_up * (1 - 1e-12)


def _gathered(items: Sequence[object], names: tuple[str, ...]) -> Columns:
    values = np.fromiter(chain.from_iterable(map(attrgetter(*names), items)), float)
    return dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
