"""When each running job should end: at its deadline, sooner for those behind it, or at its pace.

Jobs wait at a device in order of arrival. For each of them, the work up to and including it must
be done by its deadline, and the densest such prefix sets the speed. That is Optimal Available of
Yao, Demers and Shenker (1995), for a fixed order. With W cycles left in the running job, it is due
at the least of

    its own time left,  and  W / (W + the cycles up to job k) × the time that job k has left.

A due time that no plan can meet is passed over, since a sprint would not save that job. If it is
the job's own, `Snapshot.nominal_s` takes its place.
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
    earliest_s = snapshot.committed_s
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
    """(N,) Given a time before which each job cannot end. Zero would ask for its earliest."""
    own_s, cycles = snapshot.deadline_s, snapshot.cycles.sum(axis=1)[:, None]
    is_hopeless = (own_s <= 0) | ~within(earliest_s, own_s)
    own_s = np.where(is_hopeless, np.maximum(snapshot.nominal_s, own_s), own_s)
    share = ratio(cycles, cycles + snapshot.waiting_cycles.cumsum(axis=1))
    for_others_s = share * snapshot.waiting_deadline_s
    can_be_met = (snapshot.waiting_cycles > 0) & (for_others_s > earliest_s[:, None])
    return np.asarray(np.minimum(own_s, for_others_s.min(axis=1, where=can_be_met, initial=np.inf)))
