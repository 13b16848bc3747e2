"""A plan as the analytic model sees it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hetnet_des.model import constraints, equations, graph_equations
from hetnet_des.model.constraints import Violation
from hetnet_des.model.plan import Plan, Score
from hetnet_des.model.service import Service
from hetnet_des.model.sharers import arrivals_per_bit
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.support.arrays import Bools, Floats
from hetnet_des.support.linear import dot


@dataclass(frozen=True, eq=False)
class Prediction:
    """Arrays with one entry per user."""

    rate_bps: Floats
    completion_s: Floats
    energy_j: Floats
    feasible: Bools
    """Whether the user meets its deadline and, in an `Evaluation`, its battery lasts."""

    @property
    def score(self) -> Score:
        return Score(int((~self.feasible).sum()), float(self.energy_j.sum()))


@dataclass(frozen=True, eq=False)
class Evaluation(Prediction):
    violations: tuple[Violation, ...]
    """Every constraint that the plan breaks."""


def evaluate(snapshot: Snapshot, plan: Plan) -> Evaluation:
    """Apply equations (2) to (14). Raises `PlanError` for a wrong shape, NaN or unknown station."""
    constraints.require_well_formed(snapshot, plan)
    prediction, times = predict_in_parts(snapshot, plan)
    drawn_j = _device_energy_j(snapshot, plan, times)
    prediction.feasible[:] &= constraints.within(drawn_j, snapshot.battery_j)
    violations = (
        *constraints.deadlines(snapshot, prediction.completion_s),
        *constraints.resource_violations(snapshot, plan),
        *constraints.batteries(snapshot, drawn_j),
    )
    return Evaluation(**vars(prediction), violations=violations)


def _device_energy_j(snapshot: Snapshot, plan: Plan, times: "Times") -> Floats:
    """(N,) What computing, sending and receiving draw from the battery."""
    drawn_j = equations.remote_energy(snapshot, plan, times.uplinks.rate_bps).radio
    if snapshot.has_graphs:
        drawn_j = drawn_j + graph_equations.download_energy(snapshot, plan, times.service)
    return equations.total_energy(equations.local_energy(snapshot, plan), drawn_j)


def predict(snapshot: Snapshot, plan: Plan) -> Prediction:
    """Apply equations (2) to (13) to a plan that is known to be well formed."""
    return predict_in_parts(snapshot, plan)[0]


class Times(NamedTuple):
    """What a prediction's completion times are made of."""

    local_s: Floats
    """(N, K)"""
    remote_s: equations.Stages
    serve_s: Floats
    """(N, K) The remote path after the radio."""
    service: Service
    uplinks: equations.Uplinks


def predict_in_parts(snapshot: Snapshot, plan: Plan) -> tuple[Prediction, Times]:
    # A negative power is reported as a violation, and transmits nothing.
    uplinks = equations.uplinks(snapshot, plan.station, np.maximum(plan.power_w, 0))
    rate_bps, service = uplinks.rate_bps, equations.service_for(snapshot, plan)
    remote_s = equations.remote_time(snapshot, plan, rate_bps, service)
    local_s = equations.local_time(snapshot, plan)
    times = Times(local_s, remote_s, remote_s.network, service, uplinks)
    energy_j = equations.total_energy(
        equations.local_energy(snapshot, plan),
        equations.remote_energy(snapshot, plan, rate_bps).total,
    )
    if snapshot.has_graphs:
        completion_s = graph_completion_s(snapshot, plan, times, remote_s.radio)
        energy_j += graph_equations.download_energy(snapshot, plan, service).sum(axis=1)
    else:
        completion_s = equations.completion_time(local_s, remote_s.total, service)
    feasible = constraints.within(completion_s, snapshot.deadline_s)
    return Prediction(rate_bps, completion_s, energy_j, feasible), times


predicted_once = lru_cache(1)(predict_in_parts)
"""For those who are all shown the plan that has just been made, and change nothing."""


def times_per_bit(snapshot: Snapshot, plan: Plan) -> tuple[Bools, Floats]:
    """(N,) Who is on time, and (N, K, 3) a bit's time on the air, in the network and back."""
    prediction, times = predicted_once(snapshot, plan)
    bits, per_bit_s = plan.offloaded_bits, np.zeros((*snapshot.bits.shape, 3))
    per_bit_s[..., 0], per_bit_s[..., 1] = times.remote_s.radio, times.serve_s
    if snapshot.graphs:
        per_bit_s[..., 2] = graph_equations.download_time(snapshot, plan, times.service)
        per_bit_s[..., 0] *= arrivals_per_bit(snapshot)
        bits = bits * arrivals_per_bit(snapshot)
    return prediction.feasible, per_bit_s / np.where(bits > 0, bits, np.inf)[..., None]


def graph_completion_s(snapshot: Snapshot, plan: Plan, times: Times, upload_s: Floats) -> Floats:
    """(N,) If the uploads take (N, K) this long."""
    local_s, _, serve_s, service, _ = times
    download_s = graph_equations.download_time(snapshot, plan, service)
    durations = graph_equations.Durations(local_s, upload_s, serve_s, download_s)
    held_up = graph_equations.releases(snapshot, service)
    ends_s = graph_equations.task_ends(snapshot, plan.order_in(snapshot), durations, held_up)
    return np.asarray(ends_s.max(axis=1))


def objective(snapshot: Snapshot, plan: Plan, prediction: Prediction) -> Score:
    """What policies minimize: the score, with the snapshot's prices on time and on handovers."""
    late, cost_j = prediction.score
    if snapshot.time_price_w:
        cost_j += snapshot.time_price_w * float(prediction.completion_s.sum())
    return Score(late, cost_j + float(dot(snapshot.handover_j, snapshot.is_handover(plan.station))))


def score_of(snapshot: Snapshot, plan: Plan) -> Score:
    """The `objective` of a plan that has not been predicted yet."""
    return objective(snapshot, plan, predict(snapshot, plan))
