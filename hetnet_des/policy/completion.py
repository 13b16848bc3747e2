"""From a user's own choice of stations, and perhaps of shares, to a whole plan."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hetnet_des.model import equations
from hetnet_des.model.constraints import JUST_IN_TIME, require_well_formed
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.baselines import partial_offloading
from hetnet_des.policy.juaco.allocation.power_control import PowerControl
from hetnet_des.policy.juaco.allocation.small_cell_cpu import proportional_clocks
from hetnet_des.policy.juaco.start import unless_pinned
from hetnet_des.scenario.policy import Start
from hetnet_des.support.arrays import Floats, Ints, ratio
from hetnet_des.support.errors import PlanError


def complete_plan(
    snapshot: Snapshot, station: ArrayLike, offloaded: ArrayLike | None = None
) -> Plan:
    """The plan for an association (N,). Pinned users keep their stations. Raises `PlanError`.

    Powers, clocks and splits are optimized as in `po`. With `offloaded`, the share of each user's
    (N,) or each task's (N, K) bits to send, powers and clocks just meet the deadlines instead.
    """
    chosen = replace(Plan.idle(snapshot), station=np.asarray(station))
    require_well_formed(snapshot, chosen)
    stations = unless_pinned(snapshot, chosen.station)
    if offloaded is None:
        return partial_offloading(snapshot, stations, Start())
    share = np.asarray(offloaded, dtype=float)
    if share.shape not in (stations.shape, snapshot.bits.shape):
        raise PlanError(
            f"offloaded has shape {share.shape}, not {stations.shape} or {snapshot.bits.shape}"
        )
    share = share.reshape(len(stations), -1)
    for user, _ in np.argwhere(~((share >= 0) & (share <= 1))):
        raise PlanError(
            f"user {snapshot.user_id[user]} breaks (14f): {share[user]} is not from 0 to 1"
        )
    return _at_shares(snapshot, stations, share)


def _at_shares(snapshot: Snapshot, station: Ints, share: Floats) -> Plan:
    """Each task gets time in proportion to its local cycles and its sent bits."""
    sent, kept = share * snapshot.bits, (1 - share) * snapshot.cycles
    weight = ratio(kept, snapshot.cycles.sum(axis=1)[:, None])
    weight += ratio(sent, snapshot.bits.sum(axis=1)[:, None])
    task_s = ratio(weight, weight.sum(axis=1)[:, None]) * (
        JUST_IN_TIME * snapshot.deadline_s[:, None]
    )
    cell_hz = proportional_clocks(snapshot, station, np.sqrt(share * snapshot.cycles))
    forwards = (station != MACRO)[:, None] & (cell_hz == 0)
    local_hz = ratio(kept, task_s)
    # A device that cannot keep up runs as fast as (14c) allows.
    fastest_hz = snapshot.cpu_hz[:, None] * ratio(np.sqrt(kept), np.sqrt(kept).sum(axis=1)[:, None])
    local_hz = np.where((local_hz.sum(axis=1) > snapshot.cpu_hz)[:, None], fastest_hz, local_hz)
    plan = Plan(
        station=station,
        power_w=np.zeros(len(station)),
        offloaded_bits=sent,
        forwarded_bits=sent * forwards,
        local_hz=local_hz,
        small_cell_hz=cell_hz,
    )
    serve_s = equations.remote_time(snapshot, plan, np.full(len(station), np.inf)).total
    rate_bps = ratio(sent, np.maximum(task_s - serve_s, 0)).max(axis=1)
    nats = rate_bps / equations.band_share_hz(snapshot, station) * np.log(2)
    return replace(plan, power_w=PowerControl(snapshot, station).powers_for(nats))
