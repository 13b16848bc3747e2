"""A quick model of the network's energy under a changing association, from its links' curves.

Refreshing a cell gives each of its users its best rate, for the interference that the cell hears
now and at the price of the interference that the user causes. The other cells keep their rates,
and any change in what they hear is charged at their prices π. So the energy is

    Σ over the cells of  energy at the last refresh + π × (interference now − interference then),

and a move needs only the cells around it refreshed, however large the network is. The surrogate is
not in the paper. It only proposes associations and rates, and the exact solver judges them.
"""

from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.snapshot import MACRO
from hetnet_des.policy.juaco.allocation.power_control import PowerControl
from hetnet_des.policy.single_user.energy_curves import best_rate
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.compiled import compiled_in_place
from hetnet_des.support.linear import dot

# The state is two plain arrays with named rows, so that a trial move can be saved and undone fast.
# The rows of `Surrogate.users`:
RATE_RATIO = 0  # the y of the user's curve
POWER_W = 1
# The rows of `Surrogate.cells`:
INTERFERENCE_W = 0  # from the other cells' users, now
REFRESHED_W = 1  # the same, at the cell's last refresh
PRICE_S = 2  # π: joules for each further watt of it
ENERGY_J = 3  # of the cell's users, at its last refresh
BAND_HZ = 4
FLOOR_W = 5  # noise, and the interference that no decision affects


class Surrogate(NamedTuple):
    """N users, S stations and L pairs. It is changed in place."""

    curves: Structs
    """(L,)"""
    pair: Ints
    """(N, S) Each pair's row in `curves`, or -1."""
    cochannel_gain: Floats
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
    concentrates: bool
    """Whether a user's SINR rises with its station's load, as under a noise density."""

    @property
    def nats_per_s(self) -> Floats:
        """(N,) Each user's rate."""
        rows = self.pair[np.arange(len(self.station)), self.station]
        return np.asarray(self.curves["nats_per_s"][rows] * self.users[RATE_RATIO])

    def settle(self, sweeps: int) -> float:
        """Refresh every cell this many times, and return the network's energy."""
        cells = np.arange(len(self.load) * sweeps) % len(self.load)
        return refresh(self, cells, len(cells))


def make_surrogate(
    control: PowerControl, power_w: Floats, station_prices: Floats, curves: Structs, pair: Ints
) -> Surrogate:
    """At the association of `control`, these (N,) powers and (S,) prices. Not yet refreshed."""
    snapshot, station = control.snapshot, control.station
    cochannel_gain = np.ascontiguousarray(snapshot.gain * (snapshot.interference == "cochannel"))
    cochannel_gain[:, MACRO] = 0
    load = equations.loads(snapshot, station)
    members = np.zeros(cochannel_gain.T.shape, np.int64)
    members[np.arange(len(station)) < load[:, None]] = np.argsort(station, kind="stable")
    users, cells = np.ones((POWER_W + 1, len(station))), np.zeros((FLOOR_W + 1, len(load)))
    users[POWER_W] = power_w
    cells[INTERFERENCE_W], cells[PRICE_S] = dot(power_w, control.cross_gain), station_prices
    cells[BAND_HZ], cells[FLOOR_W] = snapshot.rate_factor * snapshot.bandwidth_hz, control.floor_w
    return Surrogate(
        curves=curves,
        pair=pair,
        cochannel_gain=cochannel_gain,
        station=station.copy(),
        members=members,
        load=load,
        users=users,
        cells=cells,
        concentrates=snapshot.noise_w_per_hz > 0,
    )


@compiled_in_place
def refresh(surrogate: Surrogate, chosen: Ints, count: int) -> float:
    """Refresh the first `count` of the chosen cells in turn, and return the network's joules.

    User i takes its `best_rate` at the interference price τ = Σ π_m H_im over the other cells m.
    The cell's own price is then π = Σ `interference_cost_j` / (noise + interference).
    """
    curves, pair, cochannel_gain = surrogate.curves, surrogate.pair, surrogate.cochannel_gain
    members, load = surrogate.members, surrogate.load
    users, cells = surrogate.users, surrogate.cells
    stations = len(load)
    for turn in range(count):
        own = chosen[turn]
        interference_w, cell_j, interference_cost_j = cells[INTERFERENCE_W, own], 0.0, 0.0
        heard_w = cells[FLOOR_W, own] + max(interference_w, 0.0)
        cells[PRICE_S, own] = 0.0  # a cell's users do not interfere with each other
        in_share_w = heard_w / load[own] if surrogate.concentrates else heard_w
        reach = 0 if own == MACRO else stations
        for place in range(load[own]):
            user = members[own, place]
            curve, interference_price_s = curves[pair[user, own]], 0.0
            for other in range(reach):
                interference_price_s += cells[PRICE_S, other] * cochannel_gain[user, other]
            band_hz = cells[BAND_HZ, own] / load[own]
            best = best_rate(
                curve, band_hz, in_share_w, interference_price_s, users[RATE_RATIO, user]
            )
            more_w = best.power_w - users[POWER_W, user]
            users[RATE_RATIO, user], users[POWER_W, user] = best.rate_ratio, best.power_w
            for other in range(reach):
                cells[INTERFERENCE_W, other] += more_w * cochannel_gain[user, other]
            cell_j += best.energy_j + curve.cpu_j_per_user * load[own]
            interference_cost_j += best.interference_cost_j
        cells[INTERFERENCE_W, own] = cells[REFRESHED_W, own] = interference_w
        cells[PRICE_S, own], cells[ENERGY_J, own] = interference_cost_j / heard_w, cell_j

    total_j = 0.0
    for cell in range(stations):
        change_w = cells[INTERFERENCE_W, cell] - cells[REFRESHED_W, cell]
        total_j += cells[ENERGY_J, cell] + cells[PRICE_S, cell] * change_w
    return total_j


@compiled_in_place
def move(surrogate: Surrogate, user: int, target: int) -> None:
    """The user falls silent and joins the target. Both cells then need refreshing."""
    station, members, load = surrogate.station, surrogate.members, surrogate.load
    cochannel_gain, users, cells = surrogate.cochannel_gain, surrogate.users, surrogate.cells
    source = station[user]
    for other in range(0 if source == MACRO else len(load)):
        if other != source:
            cells[INTERFERENCE_W, other] -= users[POWER_W, user] * cochannel_gain[user, other]
    users[RATE_RATIO, user], users[POWER_W, user] = 1.0, 0.0
    load[source] -= 1
    for place in range(load[source]):
        if members[source, place] == user:
            members[source, place] = members[source, load[source]]
    station[user], members[target, load[target]] = target, user
    load[target] += 1
