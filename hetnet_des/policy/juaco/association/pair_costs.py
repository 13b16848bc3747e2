"""Problem (15), repaired: what each user would cost the network at each station."""

from dataclasses import dataclass

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.policy.juaco.allocation import small_cell_cpu
from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco.association.relaxation import AssociationProblem
from hetnet_des.policy.single_user.energy_curves import fit_curves
from hetnet_des.policy.single_user.links import Links
from hetnet_des.policy.single_user.structs import Records
from hetnet_des.support.arrays import Bools, Floats, Ints, ratio

NEAREST_CELLS = 6  # besides these, a user is offered the macro and the station that it has

_RATE_TOLERANCE = 1e-2  # a curve corrects what is left


@dataclass(frozen=True, eq=False)
class Offers:
    """L pairs, each priced at its own best power and split, on the loads of one iterate."""

    iterate: Iterate
    user: Ints
    """(L,)"""
    station: Ints
    """(L,)"""
    pair: Ints
    """(N, S) Each pair's row, or -1 if it is not on offer."""
    links: Links
    curves: Records
    """(L,)"""
    cost_j: Floats
    """(L,) The user's own energy, and what its interference and its share of the band cost."""
    prices: Floats
    """(S,) What a watt of interference at each station costs the network."""

    @property
    def problem(self) -> AssociationProblem:
        """Problem (16). Staying put is always allowed, which keeps it feasible."""
        snapshot, pair, time_s = self.iterate.snapshot, self.pair, self.links["time_s"]
        stays = self.station == self.iterate.station[self.user]
        deadline_s = np.maximum(snapshot.deadline_s, time_s[stays]) * (1 + 1e-9)
        usable = (pair >= 0) & (time_s[pair] <= deadline_s[:, None])
        task_s = self.links.splits["time_s"][pair]
        return AssociationProblem(
            energy_j=np.where(usable, self.cost_j[pair], np.inf),
            local_s=task_s,
            remote_s=task_s,
            deadline_s=deadline_s,
            demand_hz=self.links.used_cell_hz.sum(axis=1)[pair],
            capacity_hz=snapshot.server_hz,
        )

    def taken_up(self, station: Ints, nats_per_s: Floats) -> Iterate:
        """The iterate in which users have these stations, and these rates if they can."""
        snapshot, before = self.iterate.snapshot, self.iterate
        offered_hz = self.links.used_cell_hz[self.pair[np.arange(len(station)), station]]
        cell_hz = np.where((station == before.station)[:, None], before.links.cell_hz, offered_hz)
        return Iterate.at_efficiencies(
            snapshot,
            station,
            nats_per_s / equations.band_share_hz(snapshot, station),
            small_cell_cpu.within_capacity(snapshot, station, cell_hz),  # moves may overfill (14d)
        )


def barred_pairs(snapshot: Snapshot) -> Bools:
    """(N, S) The stations that each user may not move to, or that are too far to try."""
    offered = np.zeros(snapshot.gain.shape, dtype=bool)
    nearest = 1 + np.argsort(-snapshot.gain[:, 1:], axis=1, kind="stable")[:, :NEAREST_CELLS]
    offered[np.arange(snapshot.user_count)[:, None], nearest] = offered[:, MACRO] = True
    # An idle user's cost would be its crowding alone, and send it to a station out of reach.
    offered[(snapshot.pinned_station != NO_STATION) | snapshot.idle] = False
    return ~offered | snapshot.down


def make_offers(iterate: Iterate, barred: Bools) -> Offers:
    """Price the iterate's own pairs, and all that are not `barred` (N, S)."""
    snapshot, coupling, now = iterate.snapshot, iterate.coupling, iterate.links
    offered = ~barred | (iterate.station[:, None] == np.arange(snapshot.station_count))
    user, station = np.nonzero(offered)
    pair = np.full(offered.shape, -1)
    pair[user, station] = np.arange(len(user))
    stays = station == iterate.station[user]
    gain = snapshot.gain[user, station]
    signal_gain = gain / snapshot.fade_margin[user]
    load = equations.loads(snapshot, iterate.station)

    heard_w = coupling.heard_w(now["power_w"])[station]
    heard_w -= now["power_w"][user] * coupling.cross_gain[user, station]
    heard_w = np.maximum(heard_w, coupling.floor_w[station])
    prices = coupling.interference_prices(now) * (snapshot.interference == "cochannel")
    prices[MACRO] = 0
    # A user that leaves takes its own part of its cell's price with it.
    own_s = (now["upload_s"] + coupling.cross_gain @ prices) * np.expm1(now.nats)
    own_s = np.minimum(own_s, prices[iterate.station] * coupling.own_gain) * snapshot.fade_margin
    toll_s = (snapshot.gain @ prices)[user] - gain * prices[station] - own_s[user] * ~stays
    # Every cell keeps one equal share of its CPU for a newcomer.
    sharers = np.bincount(iterate.station, ~snapshot.idle, snapshot.station_count)[station] + 1
    share_hz = np.where(station == MACRO, 0, snapshot.server_hz[station] / sharers)

    band_hz = snapshot.bandwidth_hz[station] / (load[station] + ~stays)
    links = Links.between(snapshot, user, station, band_hz).solved(
        choose_power=True,
        tolerance=_RATE_TOLERANCE,
        sinr_per_w=signal_gain / heard_w,
        toll_s=np.maximum(toll_s, 0) * (station != MACRO),
        power_w=ratio(np.expm1(now.nats[user]) * heard_w, signal_gain),
        cell_hz=(share_hz / np.maximum(snapshot.task_count[user], 1))[:, None],
    )
    worth_j = np.bincount(iterate.station, now.rate_worth_j, snapshot.station_count)
    crowding_j = (worth_j[station] - now.rate_worth_j[user] * stays) / np.maximum(load[station], 1)
    cost_j = links["energy_j"] + links["toll_s"] * links["power_w"] + crowding_j
    # Any station that meets the deadline beats any that does not; among those, the earliest wins.
    soonest_s = np.minimum.reduceat(links["time_s"], np.searchsorted(user, np.unique(user)))[user]
    cost_j += links.late * 100 * cost_j.max() * np.minimum(ratio(links["time_s"], soonest_s), 100)

    curves = _curves(iterate, links, user, signal_gain, sharers)
    return Offers(iterate, user, station, pair, links, curves, cost_j, prices)


def _curves(iterate: Iterate, links: Links, user: Ints, gain: Floats, sharers: Ints) -> Records:
    """The links' curves, with the costs of being late and of sharing a cell's CPU."""
    snapshot, curves = iterate.snapshot, fit_curves(links, gain)
    has_a_chance = snapshot.committed_s <= snapshot.deadline_s
    curves["late_j"] = 100 * iterate.score.energy_j * has_a_chance[user]
    cell_s = ratio(links.splits["cell_cycles"], links.cell_hz)
    cell_j = (cell_s * links.splits["delay_price_w"]).sum(axis=1)
    curves["cpu_j_per_user"] = cell_j / sharers
    curves["base_j"] -= cell_j
    return curves
