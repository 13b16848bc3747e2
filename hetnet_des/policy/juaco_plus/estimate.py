"""A quick estimate of an association's least energy, from the bound's table of costs.

Every user answers the interference that it hears and the toll on what it causes, and both follow
the answers until they settle. It takes microseconds, where Algorithm 2 takes milliseconds.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.evaluation import Evaluation
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.lower_bound.table import QUERY, Table, interferes, look_up, tabulate
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.arrays import Floats, Ints, ratio
from hetnet_des.support.compiled import compiled

_USER = np.dtype(
    [
        (name, np.float64)
        for name in (
            "upload_s",  # the time that it is taken to spend on the air
            "max_power_w",
            "bits",
            "server_s",  # for the whole job
            "local_jobs_per_s",
            "hurry_w",  # what it is taken to draw if it is late
            "power_w",  # found
        )
    ]
)
_HEARD, _PRICE, _CAUSED, _WORTH, _LOAD = range(5)
_MAX_ROUNDS = 12
_DAMPING = 0.75


class Estimator(NamedTuple):
    """N users and S stations. Interference is in units of a station's noise floor."""

    table: Table
    queries: Structs
    """(N,)"""
    users: Structs
    """(N,)"""
    spill_per_w: Floats
    """(N, S)"""
    late_j: float
    """What is added for each user that cannot meet its deadline."""


def make_estimator(snapshot: Snapshot, known: Evaluation) -> Estimator:
    """`known` is some good plan, which sets the scales."""
    spill_per_w = snapshot.gain / equations.noise_floor_w(snapshot) * interferes(snapshot)
    spill_per_w[:, MACRO] = 0
    cycles, deadline_s = snapshot.cycles.sum(axis=1), snapshot.deadline_s
    users = np.zeros(snapshot.user_count, _USER)
    users["server_s"] = ratio(cycles, snapshot.server_hz[MACRO])
    users["upload_s"] = np.maximum(deadline_s - users["server_s"], deadline_s / 2) + 1e-12
    users["max_power_w"] = snapshot.max_power_w * (cycles > 0)
    users["bits"] = snapshot.bits.sum(axis=1)
    users["local_jobs_per_s"] = ratio(snapshot.cpu_hz, cycles * snapshot.task_count)
    users["hurry_w"] = ratio(known.energy_j, known.completion_s)
    queries = np.zeros(snapshot.user_count, QUERY)
    queries["worth_j"] = 2 * known.energy_j
    table = tabulate(snapshot, estimate=True)
    return Estimator(table, queries, users, spill_per_w, 100 * known.score.energy_j)


def estimate(estimator: Estimator, station: Ints) -> tuple[float, Floats]:
    """An association's energy, with `late_j` for each late user, and (N,) the powers for it."""
    value_j, _ = settle(estimator, station.copy())
    return value_j, estimator.users["power_w"].copy()


@compiled
def settle(estimator: Estimator, station: Ints) -> tuple[float, Floats]:
    """The estimate from silence, and the state that `update` can go on from."""
    state = np.zeros((_LOAD + 1, estimator.spill_per_w.shape[1]))
    state[_HEARD, :] = 1.0
    value_j = 0.0
    for _ in range(3):
        value_j = update(estimator, station, state, math.inf, 1e-8 * estimator.late_j)
    return value_j, state


@compiled
def update(
    estimator: Estimator, station: Ints, state: Floats, rival_j: float, tolerance_j: float
) -> float:
    """The estimate, or a rough one as soon as it is plainly above `rival_j`."""
    table, queries, users, spill_per_w, late_j = estimator
    heard, price, caused = state[_HEARD], state[_PRICE], state[_CAUSED]
    worth, load = state[_WORTH], state[_LOAD]
    load[:] = 0
    for own in station:
        load[own] += 1
    everyone, stations = np.arange(len(users)), len(load)
    value_j = unsettled_j = math.inf
    for _ in range(_MAX_ROUNDS):
        for index in range(len(users)):
            own, user, query, toll_s = station[index], users[index], queries[index], 0.0
            for other in range(1, stations if own != MACRO else 0):
                toll_s += price[other] * spill_per_w[index, other] * (other != own)
            query.station, query.load = own, int(load[own])
            query.weight = heard[own] * (1 + toll_s / user.upload_s)
            query.most_radio_j = user.max_power_w * user.upload_s / heard[own]
        look_up(table, queries, everyone)
        table.effort[0] += len(users) * stations // 16

        last_j, value_j = value_j, 0.0
        caused[:] = worth[:] = 0.0
        for index in range(len(users)):
            own, user, query = station[index], users[index], queries[index]
            if query.cost_j < late_j:
                value_j += query.cost_j
                worth[own] += query.radio_j * query.weight / heard[own]
                user.power_w = query.radio_j * heard[own] / user.upload_s
            else:
                value_j += late_j + _hurry_j(user, table.cases[index, own], load[own], heard[own])
                user.power_w = user.max_power_w
            for other in range(1, stations if own != MACRO else 0):
                caused[other] += user.power_w * spill_per_w[index, other] * (other != own)

        unsettled_j, quiet = 0.0, True
        for cell in range(1, stations):
            more_heard, more_price = 1 + caused[cell] - heard[cell], worth[cell] - price[cell]
            value_j -= price[cell] * (heard[cell] - 1)  # tolls are paid to nobody
            unsettled_j += abs(more_heard * more_price)
            quiet = quiet and more_heard == 0 and more_price == 0
            heard[cell] += _DAMPING * more_heard
            price[cell] += _DAMPING * more_price
        error_j = unsettled_j + abs(value_j - last_j)
        if quiet or error_j <= tolerance_j or value_j - 3 * error_j > rival_j:
            break
    return value_j + unsettled_j


@compiled
def _hurry_j(user: Struct, case: Struct, load: float, heard: float) -> float:
    """What a late user spends, in proportion to its earliest finish."""
    if user.bits == 0 or user.hurry_w == 0:
        return 0.0
    rate_bps = case.bits_per_nat_s / load * math.log1p(user.max_power_w / (case.w_per_snr * heard))
    return float(
        user.hurry_w / (user.local_jobs_per_s + 1 / (user.bits / rate_bps + user.server_s))
    )
