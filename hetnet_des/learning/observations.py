"""A snapshot as numbers in [0, 1]. There are N users and S stations."""

import numpy as np
from numpy.typing import NDArray

from hetnet_des.model.snapshot import Snapshot
from hetnet_des.support.arrays import Floats
from hetnet_des.world.world import World

Observation = NDArray[np.float32]

SNR_RANGE_DB = (-20.0, 80.0)  # observed as 0 and 1
# The amounts that are observed as 0.5
HALF_BITS, HALF_CYCLES, HALF_TIME_S, HALF_JOBS, HALF_STATION_CYCLES = 1e7, 1e9, 10.0, 1.0, 1e10
STATION_COLUMNS = 3

_LEAST_SNR = 1e-30  # a cell that is down has no gain, which has no logarithm


def running_jobs(snapshot: Snapshot, user_count: int) -> Observation:
    """(N, 2S + 4) A row for each user, which is zero if the user is not there.

    It holds the SNR at full power to each station, the serving station as one-hot columns, the
    bits, cycles and time that are left, and a 1. Interference is left out.
    """
    snr = snapshot.max_power_w[:, None] * snapshot.gain / snapshot.noise_w
    columns = [
        np.interp(10 * np.log10(np.maximum(snr, _LEAST_SNR)), SNR_RANGE_DB, (0, 1)),
        _is_served(snapshot),
        _saturated(snapshot.bits.sum(axis=1), HALF_BITS),
        _saturated(snapshot.cycles.sum(axis=1), HALF_CYCLES),
        _saturated(snapshot.deadline_s, HALF_TIME_S),
        np.ones(snapshot.user_count),
    ]
    return _by_user(snapshot, user_count, columns)


def users(snapshot: Snapshot, world: World) -> Observation:
    """(N, 2S + 8) `running_jobs`, then the waiting jobs and the battery.

    Of the waiting jobs it has the number, the cycles and the least time left, or 1 without any.
    """
    is_waiting = snapshot.waiting_cycles > 0
    time_left = _saturated(snapshot.waiting_deadline_s, HALF_TIME_S)
    columns = [
        _saturated(is_waiting.sum(axis=1), HALF_JOBS),
        _saturated(snapshot.waiting_cycles.sum(axis=1), HALF_CYCLES),
        time_left.min(axis=1, where=is_waiting, initial=1),
        _charge(snapshot, world),
    ]
    count = world.user_count
    return np.hstack([running_jobs(snapshot, count), _by_user(snapshot, count, columns)])


def stations(snapshot: Snapshot, world: World) -> Observation:
    """(S, 3) Each station's share of the users, the cycles that they have left, and if it works."""
    is_served = _is_served(snapshot)
    cycles = snapshot.cycles.sum(axis=1) + snapshot.waiting_cycles.sum(axis=1)
    columns = [
        is_served.sum(axis=0) / world.user_count,
        _saturated((is_served * cycles[:, None]).sum(axis=0), HALF_STATION_CYCLES),
        ~snapshot.down,
    ]
    return np.column_stack(columns).astype(np.float32)


def _charge(snapshot: Snapshot, world: World) -> Floats:
    """The share that is left of each battery, and 1 without one."""
    full_j = world.battery_j[snapshot.user_id]
    share = np.divide(snapshot.battery_j, full_j, np.ones(len(full_j)), where=np.isfinite(full_j))
    return np.asarray(share.clip(0, 1))


def _is_served(snapshot: Snapshot) -> Floats:
    return np.asarray(snapshot.serving_station[:, None] == np.arange(snapshot.station_count), float)


def _by_user(snapshot: Snapshot, user_count: int, columns: list[Floats]) -> Observation:
    present = np.column_stack(columns)
    rows = np.zeros((user_count, present.shape[1]), np.float32)
    rows[snapshot.user_id] = present
    return rows


def _saturated(amount: Floats, half: float) -> Floats:
    """x / (x + half), which maps any amount into [0, 1)."""
    return amount / (amount + half)
