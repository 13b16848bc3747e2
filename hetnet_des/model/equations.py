"""Equations (2) to (13) of Dai et al. (2018), one function each.

Arrays are (N,) per user or (N, K) per task, in SI units. A part with no work takes no time and no
energy; one with work but no speed takes for ever. The gain H of (1) is the snapshot's `gain`.
"""

from typing import NamedTuple

import numpy as np

from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.support.arrays import Floats, Ints, ratio


class Stages(NamedTuple):
    """The time or energy of each task's remote path: the four terms of (8) or (9)."""

    radio: Floats
    small_cell: Floats
    backhaul: Floats
    macro: Floats

    @property
    def total(self) -> Floats:
        return self.radio + self.small_cell + self.backhaul + self.macro


def loads(snapshot: Snapshot, station: Ints) -> Ints:
    """(S,) Users at each station, the divisor in (3) and (5)."""
    return np.bincount(station, minlength=snapshot.station_count)


def noise_floor_w(snapshot: Snapshot) -> Floats:
    """(S,) Noise, plus the interference that no decision affects."""
    floor = snapshot.noise_w + snapshot.background_w
    if snapshot.interference == "fixed":
        floor[1:] += snapshot.fixed_interference_w
    return floor


def signal_gain(snapshot: Snapshot, station: Ints) -> Floats:
    """(N,) The gain of each user's own link, less any margin."""
    return np.asarray(snapshot.gain[np.arange(snapshot.user_count), station] / snapshot.fade_margin)


def interfering_gain(snapshot: Snapshot, station: Ints) -> Floats:
    """(N, S) The gain of each link that interferes: from one small cell's user to another cell."""
    gain = snapshot.gain * (snapshot.interference == "cochannel")
    gain[station == MACRO] = 0
    gain[:, MACRO] = 0
    gain[np.arange(snapshot.user_count), station] = 0
    return gain


def sinr(snapshot: Snapshot, station: Ints, power_w: Floats) -> Floats:
    """(2) at a small cell and (4) at the macro."""
    heard_w = noise_floor_w(snapshot) + power_w @ interfering_gain(snapshot, station)
    return power_w * signal_gain(snapshot, station) / heard_w[station]


def band_share_hz(snapshot: Snapshot, station: Ints) -> Floats:
    """Each user's equal share of its station's band."""
    return snapshot.bandwidth_hz[station] / loads(snapshot, station)[station]


def uplink_rate(snapshot: Snapshot, station: Ints, power_w: Floats) -> Floats:
    """(3) and (5), in bit/s."""
    efficiency = np.log1p(sinr(snapshot, station, power_w)) / np.log(2)
    return np.asarray(band_share_hz(snapshot, station) * efficiency)


def local_cycles(snapshot: Snapshot, plan: Plan) -> Floats:
    """The work that stays on the device, ω in (21)."""
    return (snapshot.bits - plan.offloaded_bits) * snapshot.cycles_per_bit


def local_time(snapshot: Snapshot, plan: Plan) -> Floats:
    """(6)"""
    return ratio(local_cycles(snapshot, plan), plan.local_hz)


def local_energy(snapshot: Snapshot, plan: Plan) -> Floats:
    """(7)"""
    return snapshot.capacitance[:, None] * local_cycles(snapshot, plan) * plan.local_hz**2


def server_cycles(snapshot: Snapshot, plan: Plan) -> tuple[Floats, Floats]:
    """The work that runs at the small cell, and at the macro."""
    at_macro = (plan.station == MACRO)[:, None]
    macro_bits = np.where(at_macro, plan.offloaded_bits, plan.forwarded_bits)
    return (
        (plan.offloaded_bits - macro_bits) * snapshot.cycles_per_bit,
        macro_bits * snapshot.cycles_per_bit,
    )


def remote_time(snapshot: Snapshot, plan: Plan, rate_bps: Floats) -> Stages:
    """(8) for a small cell's user. For the macro's, two terms are zero and it is (10)."""
    small_cell_cycles, macro_cycles = server_cycles(snapshot, plan)
    return Stages(
        radio=ratio(plan.offloaded_bits, rate_bps[:, None]),
        small_cell=ratio(small_cell_cycles, plan.small_cell_hz),
        backhaul=plan.forwarded_bits / snapshot.backhaul_bps[plan.station, None],
        macro=macro_cycles / snapshot.server_hz[MACRO],
    )


def remote_energy(snapshot: Snapshot, plan: Plan, rate_bps: Floats) -> Stages:
    """(9) for a small cell's user. For the macro's, two terms are zero and it is (11)."""
    small_cell_cycles, macro_cycles = server_cycles(snapshot, plan)
    backhaul_j_per_bit = snapshot.backhaul_w / snapshot.backhaul_bps
    return Stages(
        radio=ratio(plan.power_w[:, None] * plan.offloaded_bits, rate_bps[:, None]),
        small_cell=small_cell_cycles * snapshot.joules_per_cycle[plan.station, None],
        backhaul=plan.forwarded_bits * backhaul_j_per_bit[plan.station, None],
        macro=macro_cycles * snapshot.joules_per_cycle[MACRO],
    )


def completion_time(snapshot: Snapshot, local_s: Floats, remote_s: Floats) -> Floats:
    """(12), with the first task also waiting for any committed piece."""
    task_s = np.maximum(local_s, remote_s)
    task_s[:, 0] = np.maximum(task_s[:, 0], snapshot.committed_s)
    return np.asarray(task_s.sum(axis=1))


def total_energy(local_j: Floats, remote_j: Floats) -> Floats:
    """(13), summed over the tasks."""
    return np.asarray((local_j + remote_j).sum(axis=1))
