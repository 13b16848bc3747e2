"""When each running job should end: at its deadline, sooner for those behind it, or at its pace.

Jobs wait at a device in order of arrival. For each of them, the work up to and including it must
be done by its deadline, and the densest such prefix sets the speed. That is Optimal Available of
Yao, Demers and Shenker (1995), for a fixed order. With W cycles left in the running job, it is due
at the least of

    its own time left,  and  W / (W + the cycles up to job k) × the time that job k has left.

Time that committed bits still need is set aside first. A waiting job that would be late even after
the running one's earliest finish is passed over, since a sprint would not save it. If the running
job cannot be on time itself, `Snapshot.nominal_s` takes the place of its own time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hetnet_des.model.constraints import within
from hetnet_des.model.evaluation import predict
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.support.arrays import Floats, ratio

_MAX_CALLS = 3


def plan_over_time(policy: Callable[[Snapshot], Plan], snapshot: Snapshot) -> Plan:
    """The plan of a policy that meets deadlines or else ends earliest, for the due times.

    What cannot be met shows only in a plan. The policy is then asked again.
    """
    if not (snapshot.nominal_s.any() or snapshot.waiting_cycles.any()):
        return replace(policy(snapshot), holds_sinr=True)
    earliest_s = np.zeros(snapshot.user_count)
    due_s = _due_s(snapshot, earliest_s)
    for _ in range(_MAX_CALLS):
        asked = replace(snapshot, deadline_s=due_s)
        plan = policy(asked)
        prediction = predict(asked, plan)
        earliest_s = np.where(prediction.feasible, earliest_s, prediction.completion_s)
        due_s = _due_s(snapshot, earliest_s)
        if within(due_s, np.maximum(prediction.completion_s, asked.deadline_s)).all():
            break
    return replace(plan, holds_sinr=True)


def _due_s(snapshot: Snapshot, earliest_s: Floats) -> Floats:
    """(N,) Given each job's earliest finish, or zero where that is not known to matter."""
    own_s, committed_s = snapshot.deadline_s, snapshot.committed_s
    is_hopeless = (own_s <= 0) | ~within(np.maximum(earliest_s, committed_s), own_s)
    own_s = np.where(is_hopeless, np.maximum(snapshot.nominal_s, own_s), own_s)
    if not snapshot.waiting_cycles.any():
        return own_s
    cycles, ahead = snapshot.cycles.sum(axis=1), snapshot.waiting_cycles.cumsum(axis=1)
    left_s = snapshot.waiting_deadline_s - committed_s[:, None]
    for_others_s = committed_s[:, None] + left_s * ratio(cycles[:, None], cycles[:, None] + ahead)
    # Those who wait are taken to go as fast as this job can, or as the device can alone.
    alone_hz = snapshot.cpu_hz / snapshot.bits.shape[1]
    speed = np.where(earliest_s > 0, np.maximum(ratio(cycles, earliest_s), alone_hz), np.inf)
    soonest_s = earliest_s[:, None] + ahead / speed[:, None]
    has_a_chance = (snapshot.waiting_cycles > 0) & (left_s > 0)
    has_a_chance &= soonest_s <= snapshot.waiting_deadline_s
    return np.asarray(
        np.minimum(own_s, for_others_s.min(axis=1, where=has_a_chance, initial=np.inf))
    )
