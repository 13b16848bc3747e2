"""A job that has fallen behind does not sprint for a deadline that it will probably miss."""

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.channel_statistics import ChannelStatistics
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot, filled_in
from hetnet_des.model.under_fading import on_time_probabilities
from hetnet_des.policy.admission import Policy

_SPRINT = 2  # times the job's nominal pace
_LEAST_CHANCE = 0.5


def without_vain_sprints(policy: Policy, channel: ChannelStatistics, always_on: bool) -> Policy:
    """Where a sprint costs the device more than a whole job costs at a server, and has less than
    an even chance under fading, the job keeps its pace as one that is out of time does.
    """

    def plan_without(snapshot: Snapshot) -> Plan:
        plan, left_s = policy(snapshot), snapshot.deadline_s
        is_vain = (left_s > 0) & (snapshot.nominal_s > _SPRINT * left_s)
        if np.count_nonzero(is_vain):
            job_j = snapshot.usual_cycles * snapshot.joules_per_cycle.max()
            is_vain &= (job_j > 0) & (equations.local_energy(snapshot, plan).sum(axis=1) > job_j)
        if np.count_nonzero(is_vain):
            unseen = np.full(snapshot.user_count, np.nan)
            chance = on_time_probabilities(snapshot, plan, None, channel, always_on, unseen)
            if (is_vain := is_vain & (chance < _LEAST_CHANCE)).any():
                return policy(filled_in(snapshot, {"deadline_s": left_s * ~is_vain}))
        return plan

    return plan_without
