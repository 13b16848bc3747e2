"""`exhaustive`: every association of a small network, each with the best allocation that we find.

It is exact in the association only. Powers and clocks come from Algorithm 2, which ends in a local
optimum, so each association is solved from two starts, and the best few from many more.
"""

import itertools
import math

import numpy as np

from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.juaco import algorithm
from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco.allocation.small_cell_cpu import proportional_clocks
from hetnet_des.policy.juaco_plus.solutions import Solutions
from hetnet_des.scenario.policy import Start
from hetnet_des.support.errors import InputError

MAX_ASSOCIATIONS = 20_000

_RESTARTED = 12  # of the best associations
_QUIET = 0.01  # the second start's power, as a share of the most


def exhaustive(snapshot: Snapshot, start: Start, handover_gain: float) -> Plan:
    """The best plan over all stations for all users who have a job and are not pinned.

    The first start is `po`'s. In the second, powers are low and a cell's CPU goes to each user's
    largest task. Raises `InputError` past `MAX_ASSOCIATIONS`.
    """
    _require_small(snapshot)
    found = Solutions(*algorithm.search(snapshot, start, handover_gain))
    snapshot, cycles = found.snapshot, snapshot.cycles
    quiet_w = _QUIET * snapshot.max_power_w * ~snapshot.idle
    largest = cycles * (cycles == cycles.max(axis=1, keepdims=True))
    for wanted in itertools.product(found.stations, repeat=len(found.movers)):
        station = found.best.station.copy()
        station[found.movers] = wanted
        found.solve(algorithm.optimize_offloading(snapshot, station, start)[0])
        cell_hz = proportional_clocks(snapshot, station, largest)
        found.solve(Iterate.at_powers(snapshot, station, quiet_w, cell_hz))
    found.restart(_RESTARTED)
    return found.plan(MAX_ASSOCIATIONS)


def _require_small(snapshot: Snapshot) -> None:
    """It counts idle users and cells that are down too, so that a run is refused at its start."""
    users, stations = (
        np.count_nonzero(snapshot.pinned_station == NO_STATION),
        snapshot.station_count,
    )
    if stations ** int(users) > MAX_ASSOCIATIONS:
        raise InputError(
            f"policy.name: exhaustive tries at most {MAX_ASSOCIATIONS:,} associations, and "
            f"{users:,} users at {stations:,} stations have {stations}^{users}. Use at most "
            f"{int(math.log(MAX_ASSOCIATIONS, stations))} users, fewer small cells, or juaco-plus."
        )
