"""The policies that J-UACO is compared with."""

from dataclasses import replace

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import JUST_IN_TIME
from hetnet_des.model.evaluation import predict
from hetnet_des.model.plan import Convergence, Plan
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.policy.juaco.algorithm import optimize_offloading
from hetnet_des.policy.juaco.allocation.power_control import PowerControl
from hetnet_des.policy.juaco.start import starting_plan, strongest_signal, unless_pinned
from hetnet_des.policy.single_user.links import Links
from hetnet_des.scenario.policy import Start
from hetnet_des.support.arrays import Ints, ratio
from hetnet_des.support.streams import Purpose, stream


def partial_offloading(snapshot: Snapshot, station: Ints, start: Start) -> Plan:
    """`po`: Algorithm 2 on an association that is given."""
    initial = starting_plan(snapshot, station, start)
    best, scores = optimize_offloading(snapshot, initial)
    history = Convergence(predict(snapshot, initial).score, (tuple(scores),), (best.score,))
    return replace(best.plan(), convergence=history)


def random_association(snapshot: Snapshot, seed: int) -> Ints:
    """A uniformly drawn station for each user, the same at every call; the macro if it is down."""
    draws = stream(seed, Purpose.ASSOCIATION).random(snapshot.user_id.max() + 1)[snapshot.user_id]
    station = (draws * snapshot.station_count).astype(np.int64)
    return unless_pinned(snapshot, np.where(snapshot.down[station], MACRO, station))


def with_hysteresis(snapshot: Snapshot, hysteresis_db: float) -> Ints:
    """LTE's event A3: stay, unless the strongest station beats the serving one by the margin."""
    serving, best = snapshot.serving_station, snapshot.gain.argmax(axis=1)
    serving_gain = snapshot.gain[np.arange(snapshot.user_count), serving] * (serving != NO_STATION)
    stays = (serving_gain > 0) & (
        snapshot.gain.max(axis=1) <= serving_gain * 10 ** (hysteresis_db / 10)
    )
    return unless_pinned(snapshot, np.where(stays, serving, best))


def full_offloading(snapshot: Snapshot) -> Plan:
    """`fo`: everything runs at the macro, sent at the least power that meets the deadline.

    A user that is pinned to a small cell forwards everything, and plans on no co-channel load.
    """
    station = unless_pinned(snapshot, np.full(snapshot.user_count, MACRO))
    bits = snapshot.bits
    serve_s = (
        snapshot.cycles / snapshot.server_hz[MACRO] + bits / snapshot.backhaul_bps[station, None]
    )
    # Both all the tasks, and those after the committed piece, must fit in the time that is left.
    air_s = snapshot.deadline_s * JUST_IN_TIME - serve_s.sum(axis=1)
    later_air_s = air_s + serve_s[:, 0] - snapshot.committed_s
    rate_bps = np.maximum(
        ratio(bits.sum(axis=1), np.maximum(air_s, 0)),
        ratio(bits[:, 1:].sum(axis=1), np.maximum(later_air_s, 0)),
    )
    nats = rate_bps / equations.band_share_hz(snapshot, station) * np.log(2)
    return Plan(
        station=station,
        power_w=PowerControl(snapshot, station).best_response(nats, np.zeros(snapshot.user_count)),
        offloaded_bits=bits,
        forwarded_bits=bits * (station != MACRO)[:, None],
        local_hz=np.zeros(bits.shape),
        small_cell_hz=np.zeros(bits.shape),
    )


def all_local(snapshot: Snapshot) -> Plan:
    """`local`: nothing is offloaded, and devices run as slowly as (14a) and (14c) allow."""
    station, users = strongest_signal(snapshot), np.arange(snapshot.user_count)
    links = Links.between(snapshot, users, station, np.zeros(len(users)))
    return links.solved().plan(snapshot, station)
