"""Turning what the simulation reports into rows, with the model's prediction beside each job."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetnet_des.arrays import Ints
from hetnet_des.model.equations import loads
from hetnet_des.model.evaluation import Evaluation, evaluate
from hetnet_des.records.tables import STAGES, Tables
from hetnet_des.simulation.controller import Decision
from hetnet_des.simulation.job import Job, Outcome, Stage, Task
from hetnet_des.world.world import World

Row = dict[str, Any]


class _Prediction(NamedTuple):
    completion_s: float = math.nan
    energy_j: float = math.nan


class Recorder:
    """The simulation's observer. `on_period` is called with each period's decision."""

    def __init__(self, world: World, on_period: Callable[[Decision], None] | None = None) -> None:
        self.planning_s = 0.0
        self._world = world
        self._on_period = on_period
        self._predictions: dict[int, _Prediction] = {}
        self._last_station: Ints | None = None
        self._jobs: list[Row] = []
        self._tasks: list[Row] = []
        self._periods: list[Row] = []
        self._spans: list[tuple[int, int, int, str, float, float]] = []
        self._users: list[dict[str, Any]] = []

    def planned(self, decision: Decision) -> None:
        self.planning_s += decision.wall_s
        evaluation = evaluate(decision.snapshot, decision.plan)
        for user, job in decision.jobs.items():
            if job.plans == 0:
                self._predictions[job.number] = _Prediction(
                    decision.time_s - job.release_s + evaluation.completion_s[user],
                    evaluation.energy_j[user],
                )
        if decision.at_boundary and decision.period < self._world.scenario.periods:
            self._record_period(decision, evaluation)
            if self._on_period:
                self._on_period(decision)

    def ended(self, job: Job) -> None:
        # An ideal episode has a clock of its own, and the tables have one for the whole run.
        offset_s = job.demand.release_s - job.release_s
        self._jobs.append(_job_row(job, self._predictions.pop(job.number, _Prediction())))
        for index, task in enumerate(job.tasks):
            self._tasks.append(_task_row(job, index, task, offset_s))
            self._spans += [
                (job.number, index, job.user, stage, offset_s + start_s, offset_s + end_s)
                for stage, meter in zip(STAGES, task.meters, strict=True)
                for start_s, end_s in meter.spans
            ]

    def tables(self) -> Tables:
        jobs = pd.DataFrame(self._jobs).sort_values("job", ignore_index=True)
        spans = pd.DataFrame(
            self._spans, columns=["job", "task", "user", "stage", "start_s", "end_s"]
        )
        x_m, y_m = self._world.stations.T
        users = {name: np.concatenate([u[name] for u in self._users]) for name in self._users[0]}
        return Tables(
            jobs=jobs,
            tasks=pd.DataFrame(self._tasks).sort_values(["job", "task"], ignore_index=True),
            periods=_with_job_totals(pd.DataFrame(self._periods), jobs),
            timeline=spans.sort_values("job", kind="stable", ignore_index=True),
            users=pd.DataFrame(users),
            stations=pd.DataFrame({"station": range(len(x_m)), "x_m": x_m, "y_m": y_m}),
        )

    def _record_period(self, decision: Decision, evaluation: Evaluation) -> None:
        snapshot, plan, history = decision.snapshot, decision.plan, decision.plan.convergence
        start_s = decision.period * self._world.scenario.period
        before = plan.station if self._last_station is None else self._last_station
        self._last_station = plan.station
        self._periods.append(
            {
                "period": decision.period,
                "start_s": start_s,
                "planned_jobs": len(decision.jobs),
                "infeasible_jobs": evaluation.score.infeasible_users,
                "planned_energy_j": evaluation.score.energy_j,
                "handovers": int((plan.station != before).sum()),
                "outer_iterations": len(history.outer) if history else 0,
                "inner_iterations": sum(map(len, history.inner)) if history else 0,
            }
            | {f"load_{j}": load for j, load in enumerate(loads(snapshot, plan.station).tolist())}
        )
        x_m, y_m = self._world.positions(start_s).T
        self._users.append(
            {
                "period": np.full(len(x_m), decision.period),
                "user": np.arange(len(x_m)),
                "x_m": x_m,
                "y_m": y_m,
                "station": plan.station,
                "power_w": plan.power_w,
            }
        )


def _job_row(job: Job, prediction: _Prediction) -> Row:
    parts = {
        f"{name}_j": math.fsum(task.meters[stage].energy_j for task in job.tasks)
        for stage, name in enumerate(STAGES)
    }
    return {
        "job": job.number,
        "user": job.user,
        "period": job.demand.period,
        "station": job.station,
        "release_s": job.demand.release_s,
        "deadline_s": job.demand.deadline_s,
        "completion_s": _shifted(job.end_s, -job.release_s),
        "predicted_completion_s": prediction.completion_s,
        "energy_j": math.fsum(parts.values()),
        "predicted_energy_j": prediction.energy_j,
        "outcome": job.outcome.value,
        **parts,
        "queue_s": _shifted(job.tasks[0].start_s, -job.release_s),
        "plans": job.plans,
    }


def _task_row(job: Job, index: int, task: Task, offset_s: float) -> Row:
    meters = task.meters
    return {
        "job": job.number,
        "task": index,
        "user": job.user,
        "bits": task.bits,
        "cycles_per_bit": task.cycles_per_bit,
        "start_s": _shifted(task.start_s, offset_s),
        "end_s": _shifted(task.end_s, offset_s),
        "local_bits": meters[Stage.DEVICE_CPU].served / task.cycles_per_bit,
        "offloaded_bits": meters[Stage.RADIO].served,
        "forwarded_bits": meters[Stage.BACKHAUL].served,
        "small_cell_cycles": meters[Stage.SMALL_CELL].served,
        "macro_cycles": meters[Stage.MACRO].served,
        **{f"{name}_s": meter.busy_s for name, meter in zip(STAGES, meters, strict=True)},
        **{f"{STAGES[s]}_queue_s": meters[s].queued_s for s in Stage if s != Stage.DEVICE_CPU},
    }


def _shifted(time_s: float | None, by_s: float) -> float:
    return math.nan if time_s is None else time_s + by_s


def _with_job_totals(periods: pd.DataFrame, jobs: pd.DataFrame) -> pd.DataFrame:
    """Add what became of the jobs released in each period, whenever they ended."""
    period, count = jobs["period"].to_numpy(np.int64), len(periods)
    on_time = (jobs["outcome"] == Outcome.ON_TIME).to_numpy()
    periods.insert(2, "jobs", np.bincount(period, minlength=count))
    periods.insert(3, "on_time_jobs", np.bincount(period[on_time], minlength=count))
    periods.insert(4, "energy_j", np.bincount(period, jobs["energy_j"].to_numpy(float), count))
    return periods
