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

from functools import partial

import numpy as np

from hetnet_des.model.constraints import within
from hetnet_des.model.plan import Plan
from hetnet_des.model.sharers import is_likely, to_itself
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.admission import Policy, as_it_is, with_every_chance
from hetnet_des.policy.prices import with_prices
from hetnet_des.support.arrays import Bools, Floats, amended, frozen, ratio

_MAX_CALLS = 3
_SLIVER = 0.01  # of the waiting work


def plan_over_time(policy: Policy, snapshot: Snapshot, splits: bool = True) -> Plan:
    """The plan of a policy that meets deadlines or else ends earliest, for the due times.

    What cannot be met shows only in a plan. The policy is then asked again. Only one that `splits`
    the work as it likes can be asked to take a chance.
    """
    snapshot = with_prices(snapshot, splits)
    attempt = partial(with_every_chance if splits else as_it_is, policy)
    if not (np.count_nonzero(snapshot.nominal_s) or snapshot.waiting_cycles.size):
        plan = (
            attempt(snapshot).plan if splits and snapshot.service == "likely" else policy(snapshot)
        )
        return amended(plan, holds_sinr=True)
    earliest_s = np.zeros(snapshot.user_count)
    if (is_doubtful := _needs_the_network(snapshot)).any():
        # Whether a waiting job can be saved depends on how fast this user can go at all.
        hopeful = to_itself(snapshot) if is_likely(snapshot) else snapshot
        hurried = amended(hopeful, deadline_s=frozen(_due_s(snapshot, earliest_s) * ~is_doubtful))
        earliest_s = np.where(is_doubtful, as_it_is(policy, hurried).completion_s, 0)
    due_s = _due_s(snapshot, earliest_s)
    for _ in range(_MAX_CALLS):
        asked = amended(snapshot, deadline_s=frozen(due_s))
        plan, is_in_time, completion_s = attempt(asked)
        if is_in_time.all():
            break
        earliest_s = np.where(is_in_time, earliest_s, completion_s)
        due_s = _due_s(snapshot, earliest_s)
        if within(due_s, np.where(is_in_time, asked.deadline_s, completion_s)).all():
            break
    return amended(plan, holds_sinr=True)


def _alone_s(snapshot: Snapshot) -> Floats:
    """(N,) The running job's least time on its device: (Σ √w)² / F by (14c), or else Σ w / F."""
    cycles = snapshot.cycles
    worth = np.where(snapshot.cpu_limit_each, cycles.sum(axis=1), np.sqrt(cycles).sum(axis=1) ** 2)
    return np.asarray(worth / snapshot.cpu_hz)


def _needs_the_network(snapshot: Snapshot) -> Bools:
    """(N,) Whether some waiting job has time left, and too little for the device alone."""
    alone_s = _alone_s(snapshot)[:, None] + snapshot.waiting_alone_s.cumsum(axis=1)
    left_s = snapshot.waiting_deadline_s
    return np.asarray(((left_s > 0) & (alone_s > left_s)).any(axis=1))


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
    # Those who wait go as fast as the device can alone, plus what the network adds to this job.
    network_hz = np.maximum(ratio(cycles, earliest_s) - ratio(cycles, _alone_s(snapshot)), 0)
    alone_hz = ratio(snapshot.waiting_cycles, snapshot.waiting_alone_s)
    each_s = ratio(snapshot.waiting_cycles, alone_hz + network_hz[:, None])
    soonest_s = earliest_s[:, None] + each_s.cumsum(axis=1)
    # A last sliver of work says little about the network, and costs little to hurry.
    soonest_s[cycles[:, None] < _SLIVER * ahead] = 0
    has_a_chance = (snapshot.waiting_cycles > 0) & (left_s > 0)
    has_a_chance &= soonest_s <= snapshot.waiting_deadline_s
    return np.asarray(
        np.minimum(own_s, for_others_s.min(axis=1, where=has_a_chance, initial=np.inf))
    )
