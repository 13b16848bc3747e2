"""The network's energy under a changing association, from its links' curves.

Refreshing a cell lets its users answer what it hears now, and the tolls on what they cause. The
other cells keep their answers, and any change in what they hear is charged at their prices. So a
move needs only the cells around it refreshed, however large the network is.
"""

from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.snapshot import MACRO
from hetnet_des.policy.juaco.allocation.power_control import Coupling
from hetnet_des.policy.single_user.energy_curves import respond
from hetnet_des.policy.single_user.structs import Records
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled

Y, POWER_W = range(2)  # the rows of `users`
# The rows of `cells`: the interference now and at the last refresh, its price, and the energy
CAUSED_W, ANSWERED_W, PRICE_S, ENERGY_J, BAND_HZ, FLOOR_W = range(6)


class Forecast(NamedTuple):
    """N users, S stations and L pairs. It is changed in place."""

    curves: Records
    """(L,)"""
    pair: Ints
    """(N, S) Each pair's row in `curves`, or -1."""
    spill: Floats
    """(N, S) The gain with which a small cell's user interferes at another station."""
    station: Ints
    """(N,)"""
    members: Ints
    """(S, N) Each station's users come first in its row."""
    load: Ints
    """(S,)"""
    users: Floats
    """(2, N)"""
    cells: Floats
    """(6, S)"""

    @property
    def nats_per_s(self) -> Floats:
        """(N,) Each user's rate."""
        rows = self.pair[np.arange(len(self.station)), self.station]
        return np.asarray(self.curves["nats_per_s"][rows] * self.users[Y])

    def settle(self, sweeps: int) -> float:
        """Refresh every cell this many times, and return the network's energy."""
        cells = np.arange(len(self.load) * sweeps) % len(self.load)
        return refresh(self, cells, len(cells))


def make_forecast(
    coupling: Coupling, power_w: Floats, prices: Floats, curves: Records, pair: Ints
) -> Forecast:
    """At the coupling's association, and at these (N,) powers and (S,) prices."""
    snapshot, station = coupling.snapshot, coupling.station
    spill = np.ascontiguousarray(snapshot.gain * (snapshot.interference == "cochannel"))
    spill[:, MACRO] = 0
    load = equations.loads(snapshot, station)
    members = np.zeros(spill.T.shape, np.int64)
    members[np.arange(len(station)) < load[:, None]] = np.argsort(station, kind="stable")
    users, cells = np.ones((2, len(station))), np.zeros((6, len(load)))
    users[POWER_W] = power_w
    cells[CAUSED_W], cells[PRICE_S] = power_w @ coupling.cross_gain, prices
    cells[BAND_HZ], cells[FLOOR_W] = snapshot.bandwidth_hz, coupling.floor_w
    return Forecast(curves, pair, spill, station.copy(), members, load, users, cells)


@compiled
def refresh(forecast: Forecast, chosen: Ints, count: int) -> float:
    """Refresh the first `count` of the chosen cells in turn, and return the network's energy."""
    curves, pair, spill, _, members, load, users, cells = forecast
    stations = len(load)
    for turn in range(count):
        own = chosen[turn]
        caused_w, cell_j, worth_j = cells[CAUSED_W, own], 0.0, 0.0
        heard_w = cells[FLOOR_W, own] + max(caused_w, 0.0)
        cells[PRICE_S, own] = 0.0  # a cell's users do not interfere with each other
        reach = 0 if own == MACRO else stations
        for place in range(load[own]):
            user = members[own, place]
            curve, toll_s = curves[pair[user, own]], 0.0
            for other in range(reach):
                toll_s += cells[PRICE_S, other] * spill[user, other]
            users[Y, user], power_w, energy_j, harm_j = respond(
                curve, cells[BAND_HZ, own] / load[own], heard_w, toll_s, users[Y, user]
            )
            more_w, users[POWER_W, user] = power_w - users[POWER_W, user], power_w
            for other in range(reach):
                cells[CAUSED_W, other] += more_w * spill[user, other]
            cell_j += energy_j + curve.cpu_j_per_user * load[own]
            worth_j += harm_j
        cells[CAUSED_W, own] = cells[ANSWERED_W, own] = caused_w
        cells[PRICE_S, own], cells[ENERGY_J, own] = worth_j / heard_w, cell_j

    total_j = 0.0
    for cell in range(stations):
        unanswered_w = cells[CAUSED_W, cell] - cells[ANSWERED_W, cell]
        total_j += cells[ENERGY_J, cell] + cells[PRICE_S, cell] * unanswered_w
    return total_j


@compiled
def move(forecast: Forecast, user: int, target: int) -> None:
    """The user falls silent and joins the target. Both cells then need refreshing."""
    _, _, spill, station, members, load, users, cells = forecast
    source = station[user]
    for other in range(0 if source == MACRO else len(load)):
        if other != source:
            cells[CAUSED_W, other] -= users[POWER_W, user] * spill[user, other]
    users[Y, user], users[POWER_W, user] = 1.0, 0.0
    load[source] -= 1
    for place in range(load[source]):
        if members[source, place] == user:
            members[source, place] = members[source, load[source]]
    station[user], members[target, load[target]] = target, user
    load[target] += 1
