"""Why each job that missed its deadline did so.

A job with a plan that was on time in the model is blamed on whatever broke the last such plan: an
outage, or else whichever of radio, handover and servers took the most time beyond it. A job that
never had one is blamed on the wait without which its first plan would have been on time.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.evaluation import Prediction, Times, predict
from hetnet_des.model.graph_equations import download_time
from hetnet_des.model.snapshot import undisturbed
from hetnet_des.simulation.controller import Decision
from hetnet_des.simulation.job import RADIO, Job, Outcome
from hetnet_des.world.world import World


class Cause(StrEnum):
    RADIO = "radio"
    HANDOVER = "handover"
    DEVICE_QUEUE = "device_queue"
    SERVER_QUEUE = "server_queue"
    OUTAGE = "outage"
    INFEASIBLE = "infeasible"
    USER_LEFT = "user_left"
    BATTERY = "battery"
    RUN_ENDED = "run_ended"


@dataclass(slots=True)
class _Promise:
    """A plan under which a job was on time."""

    start_s: float
    rate_bps: float
    servers_s: float
    """What it allowed for at the stages after the radio."""
    end_s: float = np.inf
    """When a plan that was not on time took its place."""


class MissCauses:
    """Is shown every plan, and asked once about every job."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._known: dict[int, _Promise | Cause] = {}

    def planned(self, decision: Decision, prediction: Prediction, times: Times) -> None:
        allowed_s = times.serve_s.sum(axis=1) + times.service.committed_s
        if decision.snapshot.has_graphs:
            allowed_s += download_time(decision.snapshot, decision.plan, times.service).sum(axis=1)
        now_s, rate_bps = decision.time_s, prediction.rate_bps.tolist()
        servers_s, feasible = allowed_s.tolist(), prediction.feasible.tolist()
        for row, job in decision.jobs.items():
            if feasible[row]:
                self._known[job.number] = _Promise(now_s, rate_bps[row], servers_s[row])
            elif not job.plans:
                cause = _why_infeasible(decision, prediction, row)
                if cause is Cause.INFEASIBLE and decision.snapshot.down.any():
                    strongest = self._world.gains(now_s, np.array([job.user])).argmax()
                    cause = Cause.OUTAGE if decision.snapshot.down[strongest] else cause
                self._known[job.number] = cause
            elif isinstance(known := self._known[job.number], _Promise):
                known.end_s = min(known.end_s, now_s)

    def of(self, job: Job) -> str:
        """Empty for a job that was on time."""
        known = self._known.pop(job.number, None)
        if job.outcome is Outcome.ON_TIME:
            return ""
        if job.user_left:
            return str(Cause.USER_LEFT)
        if job.ran_flat:
            return str(Cause.BATTERY)
        had_time = job.stopped_s - job.release_s < job.demand.deadline_s
        if job.outcome is Outcome.UNFINISHED and had_time and not self._world.scenario.ideal:
            return str(Cause.RUN_ENDED)
        if isinstance(known, Cause):
            return str(known)
        return str(_what_broke(known, job) if known else Cause.DEVICE_QUEUE)


def _why_infeasible(decision: Decision, prediction: Prediction, row: int) -> Cause:
    snapshot, plan, job = decision.snapshot, decision.plan, decision.jobs[row]
    time_s, whole_s = prediction.completion_s[row], job.demand.deadline_s * (1 + TOLERANCE)
    if decision.time_s > job.release_s and time_s <= whole_s:
        return Cause.DEVICE_QUEUE
    silent_s = snapshot.silent_s[row]
    if snapshot.is_handover(plan.station)[row]:
        silent_s = snapshot.interruption_s
    if silent_s and plan.offloaded_bits[row].any() and time_s - silent_s <= whole_s:
        return Cause.HANDOVER
    if snapshot.contention and predict(undisturbed(snapshot), plan).feasible[row]:
        return Cause.SERVER_QUEUE
    return Cause.INFEASIBLE


def _what_broke(promise: _Promise, job: Job) -> Cause:
    due_s = job.release_s + job.demand.deadline_s
    if promise.start_s < job.struck_s < due_s:
        return Cause.OUTAGE
    lost_s = {Cause.RADIO: 0.0, Cause.HANDOVER: 0.0, Cause.SERVER_QUEUE: -promise.servers_s}
    for span in job.spans:
        is_within = promise.start_s <= span.start_s < promise.end_s
        if span.stage == RADIO and is_within:
            air_s = span.end_s - span.start_s - span.queued_s
            lost_s[Cause.RADIO] += max(0.0, air_s - span.served / promise.rate_bps)
        elif span.stage == RADIO and promise.end_s <= span.start_s < due_s:
            lost_s[Cause.HANDOVER] += span.queued_s
        elif span.stage > RADIO and span.end_s > promise.start_s and span.start_s < promise.end_s:
            lost_s[Cause.SERVER_QUEUE] += span.end_s - max(span.start_s, promise.start_s)
    if not any(span.queued_s for span in job.spans if span.stage > RADIO):
        del lost_s[Cause.SERVER_QUEUE]  # pacing may send more than was planned, which takes longer
    worst = max(lost_s, key=lost_s.__getitem__)
    # If nothing went wrong, a later plan found no way where the earlier one had.
    return worst if lost_s[worst] > TOLERANCE * job.demand.deadline_s else Cause.INFEASIBLE
