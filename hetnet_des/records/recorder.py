"""Turning what the simulation reports into tables, with the model's prediction beside each job."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import takewhile

import numpy as np
import pandas as pd

from hetnet_des.model.evaluation import predict
from hetnet_des.records.job_rows import Columns, job_rows
from hetnet_des.records.period_rows import Periods, user_rows
from hetnet_des.records.tables import Tables
from hetnet_des.simulation.controller import Decision, Occasion
from hetnet_des.simulation.job import Job
from hetnet_des.world.world import World

_BATCH = 500  # ended jobs become rows this many at a time
_NOT_PLANNED = (math.nan, math.nan, False)


class Recorder:
    """The simulation's observer.

    `on_period` is shown each boundary's decision, and may return further columns for its row.
    """

    def __init__(
        self, world: World, on_period: Callable[[Decision], dict[str, float]] = lambda _: {}
    ) -> None:
        self._world = world
        self._on_period = on_period
        self._periods = Periods(world)
        self._chunks: defaultdict[str, list[Columns]] = defaultdict(list)
        self._predictions: dict[int, tuple[float, float, bool]] = {}
        self._early: dict[int, Job] = {}  # ended, but waiting for a job with a lower number
        self._ready: list[Job] = []
        self._next_number = 0

    def planned(self, decision: Decision) -> None:
        prediction = predict(decision.snapshot, decision.plan)
        completion_s, energy_j = prediction.completion_s.tolist(), prediction.energy_j.tolist()
        meets_target = decision.plan.meets_target
        promised = (prediction.feasible if meets_target is None else meets_target).tolist()
        for row, job in decision.jobs.items():
            if job.plans == 0:
                waited_s = decision.time_s - job.release_s
                self._predictions[job.number] = (
                    waited_s + completion_s[row],
                    energy_j[row],
                    promised[row],
                )
        if decision.occasion is Occasion.NEW_JOB or decision.period >= self._world.scenario.periods:
            return
        if decision.occasion is Occasion.BOUNDARY:
            self._periods.open(decision, prediction.score, self._on_period(decision))
            self._chunks["users"].append(user_rows(self._world, decision))
        self._periods.count_handovers(decision)

    def ended(self, job: Job) -> None:
        self._early[job.number] = job
        while self._next_number in self._early:
            self._ready.append(self._early.pop(self._next_number))
            self._next_number += 1
        if len(self._ready) >= _BATCH:
            self._flush()

    def tables(self) -> Tables:
        self._flush()
        world, tables = self._world, {name: _joined(c) for name, c in self._chunks.items()}
        x_m, y_m = world.stations.T
        stations = {
            "station": range(len(x_m)),
            "x_m": x_m,
            "y_m": y_m,
            "bandwidth_hz": world.bandwidth_hz,
            "cpu_hz": world.server_hz,
            "name": ["", *world.city.cell_names] if world.city.cell_names else "",
        }
        outages = takewhile(
            lambda outage: outage.start_s < world.scenario.horizon_s, world.outages()
        )
        start_s, end_s, cell = np.array(list(outages), float).reshape(-1, 3).T
        return Tables(
            **tables,
            periods=self._periods.table(tables["jobs"]),
            stations=pd.DataFrame(stations),
            outages=pd.DataFrame({"station": cell.astype(int), "start_s": start_s, "end_s": end_s}),
        )

    def _flush(self) -> None:
        jobs, self._ready = self._ready, []
        predictions = [self._predictions.pop(job.number, _NOT_PLANNED) for job in jobs]
        rows = job_rows(self._world, jobs, np.array(predictions, float).reshape(-1, 3))
        for name, columns in rows.items():
            self._chunks[name].append(columns)


def _joined(chunks: list[Columns]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([c[name] for c in chunks]) for name in chunks[0]})
