"""The controller's decisions as rows of the periods and users tables."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hetnet_des.model.equations import loads
from hetnet_des.model.plan import Score
from hetnet_des.model.snapshot import NO_STATION
from hetnet_des.results.records.tables import Columns
from hetnet_des.simulation.controller import Decision
from hetnet_des.simulation.job import Outcome
from hetnet_des.world.world import World

OUT_OF_COVERAGE_DB = -20.0  # a link this weak carries 0.014 bit/s for each hertz


class Periods:
    """One row for each boundary. Handovers that an outage forces count in its period."""

    def __init__(self, world: World) -> None:
        scenario = world.scenario
        self._world = world
        self._rows: list[dict[str, Any]] = []
        self._loads: list[Any] = []
        self._window_s = scenario.handover.ping_pong_window or max(1.0, scenario.period)
        self._left_station = np.full(world.user_count, NO_STATION)
        self._left_at_s = np.zeros(world.user_count)

    def open(
        self, decision: Decision, score: Score, users: Columns, more: dict[str, float]
    ) -> None:
        history, is_weak = decision.plan.convergence, users["best_snr_db"] < OUT_OF_COVERAGE_DB
        self._loads.append(loads(decision.snapshot, decision.plan.station).astype(np.int32))
        self._rows.append(
            {
                "period": decision.period,
                "start_s": decision.period * self._world.scenario.period,
                "planned_jobs": len(decision.jobs),
                "infeasible_jobs": score.infeasible_users,
                "planned_energy_j": score.energy_j,
                **more,
                "out_of_coverage": int((is_weak & ~self._world.is_traced[users["user"]]).sum()),
                "handovers": 0,
                "ping_pongs": 0,
                "outer_iterations": len(history.outer) if history else 0,
                "inner_iterations": sum(map(len, history.inner)) if history else 0,
            }
        )

    def count_handovers(self, decision: Decision) -> None:
        row, before, after = (
            self._rows[-1],
            decision.snapshot.serving_station,
            decision.plan.station,
        )
        moved = (before != NO_STATION) & (before != after)
        if not moved.any():
            return
        time_s, users = max(row["start_s"], decision.time_s), decision.snapshot.user_id[moved]
        is_soon = time_s - self._left_at_s[users] <= self._window_s * (1 + 1e-9)
        row["handovers"] += len(users)
        row["ping_pongs"] += int((is_soon & (self._left_station[users] == after[moved])).sum())
        self._left_station[users], self._left_at_s[users] = before[moved], time_s

    def table(self, jobs: pd.DataFrame) -> pd.DataFrame:
        """With what became of the jobs released in each period, whenever they ended."""
        periods = pd.DataFrame(self._rows)
        period, count = jobs["period"].to_numpy(np.int64), len(periods)
        on_time = (jobs["outcome"] == Outcome.ON_TIME).to_numpy()
        energy_j = np.bincount(period, jobs["energy_j"].to_numpy(float), count).astype(float)
        periods.insert(2, "jobs", np.bincount(period, minlength=count))
        periods.insert(3, "on_time_jobs", np.bincount(period[on_time], minlength=count))
        periods.insert(4, "energy_j", energy_j)
        return periods.join(pd.DataFrame(np.array(self._loads, np.int64)).add_prefix("load_"))


def user_rows(world: World, decision: Decision) -> Columns:
    """The users present at a boundary."""
    users, start_s = decision.snapshot.user_id, decision.period * world.scenario.period
    x_m, y_m = world.positions(start_s, users).T
    snr = world.max_power_w[users] * (world.gains(start_s, users) / world.noise_w).max(axis=1)
    snr, battery_j = np.maximum(snr, math.ulp(0)), decision.snapshot.battery_j
    snr[world.is_traced[users] & (snr <= math.ulp(0))] = math.nan  # in a gap
    names = world.city.user_names
    return {
        "period": np.full(len(users), decision.period),
        "user": users,
        "x_m": x_m,
        "y_m": y_m,
        "station": decision.plan.station,
        "power_w": decision.plan.power_w,
        "best_snr_db": 10 * np.log10(snr),
        "name": np.array([names[user] if names else "" for user in users.tolist()], object),
        "battery_j": np.where(battery_j < math.inf, battery_j, math.nan),
    }
