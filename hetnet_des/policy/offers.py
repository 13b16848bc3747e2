"""Problem (15), repaired: what each user would cost the network at each station."""

from dataclasses import dataclass

import numpy as np

from hetnet_des.arrays import Bools, Ints, ratio
from hetnet_des.model import equations
from hetnet_des.model.snapshot import MACRO, NO_STATION
from hetnet_des.policy import cell_cpu
from hetnet_des.policy.links import Links
from hetnet_des.policy.offloading import Iterate
from hetnet_des.policy.relaxation import AssociationProblem

NEAREST_CELLS = 6  # besides these, a user is offered the macro and the station that it has


@dataclass(frozen=True, eq=False)
class Offers:
    """Every pair priced at its own best power and split, on the loads of one iterate."""

    iterate: Iterate
    problem: AssociationProblem
    links: Links
    index: Ints
    """(N, S) Each offered pair's row in `links`."""

    def taken_up(self, movers: Ints, destination: Ints) -> Iterate:
        """The iterate after these users move. The others hold their rates if they can."""
        snapshot, before = self.iterate.snapshot, self.iterate.links
        station = self.iterate.station.copy()
        station[movers] = destination
        rows = self.index[movers, destination]
        rate = before["band_hz"] * before.nats
        rate[movers] = (self.links["band_hz"] * self.links.nats)[rows]
        cell_hz = before.cell_hz.copy()
        cell_hz[movers] = self.links.used_cell_hz[rows]
        return Iterate.at_efficiencies(
            snapshot,
            station,
            rate / equations.band_share_hz(snapshot, station),
            cell_cpu.within_capacity(snapshot, station, cell_hz),  # rounding may overfill (14d)
        )


def make_offers(iterate: Iterate, barred: Bools) -> Offers:
    """Price the pairs that are not `barred` (N, S).

    A pair costs the user's own energy, plus what its interference costs other cells, plus what
    its share of the band costs the station's other users.
    """
    snapshot, coupling, now = iterate.snapshot, iterate.coupling, iterate.links
    offered = _candidates(iterate, barred)
    user, station = np.nonzero(offered)
    stays = station == iterate.station[user]
    gain = snapshot.gain[user, station]
    signal_gain = gain / snapshot.fade_margin[user]
    load = equations.loads(snapshot, iterate.station)

    heard_w = coupling.heard_w(now["power_w"])[station]
    heard_w -= now["power_w"][user] * coupling.cross_gain[user, station]
    heard_w = np.maximum(heard_w, coupling.floor_w[station])
    prices = coupling.interference_prices(now) * (snapshot.interference == "cochannel")
    prices[MACRO] = 0
    toll_s = np.maximum((snapshot.gain @ prices)[user] - gain * prices[station], 0)
    # Every cell keeps one equal share of its CPU for a newcomer.
    working = np.bincount(iterate.station, ~snapshot.idle, snapshot.station_count)
    share_hz = np.where(station == MACRO, 0, (snapshot.server_hz / (working + 1))[station])

    band_hz = snapshot.bandwidth_hz[station] / (load[station] + ~stays)
    links = Links.between(snapshot, user, station, band_hz).solved(
        choose_power=True,
        sinr_per_w=signal_gain / heard_w,
        toll_s=toll_s * (station != MACRO),
        power_w=ratio(np.expm1(now.nats[user]) * heard_w, signal_gain),
        cell_hz=(share_hz / np.maximum(snapshot.task_count[user], 1))[:, None],
    )
    worth_j = np.bincount(iterate.station, now.rate_worth_j, snapshot.station_count)
    crowding_j = (worth_j[station] - now.rate_worth_j[user] * stays) / np.maximum(load[station], 1)
    cost_j = links["energy_j"] + links["toll_s"] * links["power_w"] + crowding_j
    # Any station that meets the deadline beats any that does not; among those, the earliest wins.
    soonest_s = np.minimum.reduceat(links["time_s"], np.searchsorted(user, np.unique(user)))[user]
    cost_j += links.late * 100 * cost_j.max() * np.minimum(ratio(links["time_s"], soonest_s), 100)

    index = np.cumsum(offered).reshape(offered.shape) - 1
    task_s = links.splits["time_s"][index]
    problem = AssociationProblem(
        energy_j=np.where(offered, cost_j[index], np.inf),
        local_s=task_s,
        remote_s=task_s,
        # Staying put is always allowed, which keeps the LP feasible.
        deadline_s=np.maximum(snapshot.deadline_s, links["time_s"][stays]) * (1 + 1e-9),
        demand_hz=links.used_cell_hz.sum(axis=1)[index],
        capacity_hz=snapshot.server_hz,
    )
    return Offers(iterate, problem, links, index)


def _candidates(iterate: Iterate, barred: Bools) -> Bools:
    snapshot = iterate.snapshot
    users = np.arange(snapshot.user_count)
    offered = np.zeros(snapshot.gain.shape, dtype=bool)
    nearest = 1 + np.argsort(-snapshot.gain[:, 1:], axis=1, kind="stable")[:, :NEAREST_CELLS]
    offered[users[:, None], nearest] = offered[:, MACRO] = True
    offered &= ~barred & ~snapshot.down
    # An idle user's cost would be its crowding alone, and send it to a station out of reach.
    offered[(snapshot.pinned_station != NO_STATION) | snapshot.idle] = False
    offered[users, iterate.station] = True
    return offered
