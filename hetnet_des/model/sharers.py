"""How many users meet at each shared band, CPU and link.

Under `sure` service that is the most who can: where other jobs can start before the next plan,
every user. Under `likely` service it is those who are known to come, and as many more as Erlang's
formulas make likely. Where no more can come, the two are the same.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrik

from hetnet_des.model import load as loads
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.contention import Contention
from hetnet_des.model.erlang import likely_rivals
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.support.arrays import Bools, Floats, Ints, amended, frozen, ratio

CELL, LINKS, MACRO_CPU = range(3)  # the columns of `Snapshot.committed_parts_s`

_MANY = 1e4  # more arrivals than there can be users
_THRIFTY = 1.02  # a clock within this factor of the thriftiest is no reason to send anything


class Demand(NamedTuple):
    """(N,) each: what the users' jobs ask of the network."""

    cell_cycles: Floats
    """The most at the small cell that one task of another job can have to wait for."""
    uses_macro: Bools
    """Directly or through the backhaul."""


def greatest_demand(snapshot: Snapshot) -> Demand:
    """As if each user who may send gave its cell's CPU its largest task, and used the macro's too.

    No plan asks for more, so the service under this demand holds for whatever is then planned.
    """
    sends = may_send(snapshot)
    return Demand(in_the_way(snapshot, snapshot.cycles * arrivals_per_bit(snapshot)) * sends, sends)


def in_the_way(snapshot: Snapshot, cell_cycles: Floats) -> Floats:
    """(N,) From (N, K): a job's largest piece, or all of them where each may overtake."""
    overtakes = snapshot.contention and snapshot.contention.scheduling == "edf"
    return np.asarray(cell_cycles.sum(axis=1) if overtakes else cell_cycles.max(axis=1))


def may_send(snapshot: Snapshot) -> Bools:
    """(N,) The users with a job and a radio.

    Where jobs come at random times, most that are under way have sent what they had to. Those
    that their devices can finish at the thriftiest clock are then not likely to send.
    """
    sends = (snapshot.task_count > 0) & (snapshot.max_power_w > 0)
    if snapshot.user_count > 1 and is_likely(snapshot) and not snapshot.is_periodic.all():
        most_cycles = _THRIFTY * thriftiest_hz(snapshot) * snapshot.deadline_s
        sends &= snapshot.is_periodic | (snapshot.cycles.sum(axis=1) > most_cycles)
    return np.asarray(sends)


def thriftiest_hz(snapshot: Snapshot, joules_per_cycle: Floats | None = None) -> Floats:
    """(N,) min(F, √(e / 3ς)): there the device's last cycle costs what a server's does.

    By default that is the cheapest server.
    """
    server_j = snapshot.joules_per_cycle.min() if joules_per_cycle is None else joules_per_cycle
    return np.asarray(np.minimum(snapshot.cpu_hz, np.sqrt(server_j / (3 * snapshot.capacitance))))


def arrivals_per_bit(snapshot: Snapshot) -> Floats | float:
    """(N, K) The bits that servers get for each one sent: more, where the station holds some."""
    if snapshot.graphs is None or not snapshot.graphs.held_bits.any():
        return 1.0
    return 1 + ratio(snapshot.graphs.held_bits * (snapshot.bits > 0), snapshot.bits)


def is_likely(snapshot: Snapshot) -> bool:
    return snapshot.service == "likely" and snapshot.load is not None


def to_itself(snapshot: Snapshot) -> Snapshot:
    """The same, except that each job meets nobody at what is shared, and needs no margin."""
    return amended(snapshot, service="alone", fade_margin=frozen(np.ones(snapshot.user_count)))


def band_sharers(snapshot: Snapshot, station: Ints) -> Floats | Ints:
    """(S,) Among how many each station's band is divided. In the paper that is all its users."""
    if not (snapshot.load and snapshot.load.shares_bands):
        return np.bincount(station, minlength=snapshot.station_count)
    return _active_sharers(snapshot, tuple(station.tolist()))


@lru_cache(2)
def _active_sharers(snapshot: Snapshot, station: tuple[int, ...]) -> Floats:
    assert snapshot.load is not None
    users = np.bincount(station, minlength=snapshot.station_count)
    everyone = users + snapshot.load.other_users
    if snapshot.service != "likely":
        return frozen(everyone if snapshot.service == "sure" else np.minimum(users, 1))
    senders = np.bincount(station, may_send(snapshot), len(users))
    return frozen(np.minimum(everyone, np.maximum(senders, 1) + rivals(snapshot)[loads.BAND]))


def servers(snapshot: Snapshot) -> Floats:
    """(4, S) How many visits each resource serves at full speed; infinite if it is not shared."""
    assert snapshot.load is not None
    return _servers(snapshot.load, snapshot.contention, snapshot.server_hz.item(MACRO))


def rivals(snapshot: Snapshot) -> Floats:
    """(4, S) The jobs that are not the snapshot's own, and that one of those is likely to meet.

    The risk of meeting more is divided among the kinds of resource that expect any.
    """
    assert snapshot.load is not None
    piece_hz, risk = snapshot.server_hz.item(MACRO), 1 - snapshot.service_probability
    return _rivals(snapshot.load, snapshot.contention, piece_hz, risk)


@lru_cache(1)
def _servers(load: loads.Load, contention: Contention | None, macro_piece_hz: float) -> Floats:
    count = np.full(load.offered.shape, np.inf)
    if load.shares_bands:
        count[loads.BAND] = 1
    if contention:
        if contention.scheduling != "reserved":
            count[loads.CPU] = contention.cores
        count[loads.CPU, MACRO] = contention.macro_hz / macro_piece_hz
        if contention.link_to is not None:
            count[loads.LINK, 1:] = 1
        if contention.shares_downlinks:
            count[loads.DOWNLINK] = 1
    return frozen(count)


@lru_cache(1)
def _rivals(
    load: loads.Load, contention: Contention | None, macro_piece_hz: float, risk: float
) -> Floats:
    found, count = load.at_work + load.coming, _servers(load, contention, macro_piece_hz)
    resources, stations = (index.tolist() for index in load.offered.nonzero())
    risk /= max(1, len(set(resources)))
    for at in zip(resources, stations, strict=True):
        if count.item(at) < math.inf:
            offered, visit_s = load.offered.item(at), load.visit_s.item(at)
            arrivals = min(offered * load.window_s / visit_s, _MANY) if visit_s else 0.0
            found[at] = likely_rivals(offered, count.item(at), found.item(at), arrivals, risk)
    return frozen(found)


@lru_cache(1)
def _likely_arrivals(load: loads.Load, probability: float) -> Floats:
    """(S,) At each cell's CPU within the window: that quantile of Poisson's law."""
    mean = np.minimum(
        ratio(load.offered[loads.CPU] * load.window_s, load.visit_s[loads.CPU]), _MANY
    )
    return frozen(np.fmax(np.ceil(pdtrik(probability, mean)), mean) if mean.any() else mean)


class Sharers:
    """The users at each server, for an association (N,) and a demand, or else the greatest."""

    def __init__(self, snapshot: Snapshot, association: Ints, demand: Demand | None) -> None:
        assert snapshot.contention is not None
        self.snapshot, self.contention = snapshot, snapshot.contention
        self.demand = demand or greatest_demand(snapshot)
        self._association = association

    @cached_property
    def at_cells(self) -> Floats:
        """(S,)"""
        own, everyone = self._on_the_way(CELL, self.demand.cell_cycles > 0)
        return self._met(own, everyone, loads.CPU)

    @cached_property
    def in_line(self) -> Floats:
        """(S,) At cells that queue. One that is fully booked turns later jobs away."""
        at, contention = self.committed_at(CELL), self.contention
        own = self._at_cell + self._counted(at, at != NO_STATION)
        if self.takes_bookings:
            return np.asarray(own + contention.cores * contention.fully_booked)
        return self._met(own, self._on_the_way(CELL, self.demand.cell_cycles > 0)[1], loads.CPU)

    @cached_property
    def cycles_in_line(self) -> Floats:
        """(S,) Each user has one piece there at a time."""
        snapshot = self.snapshot
        cycles = self.contention.queued_cycles + self._by_station(self.demand.cell_cycles)
        if self.takes_bookings or not snapshot.load:
            return cycles
        visit_cycles = snapshot.load.visit_s[loads.CPU] * snapshot.server_hz / self.contention.cores
        if self.contention.scheduling == "edf":
            # Those that come later and are due sooner go first too.
            more = _likely_arrivals(snapshot.load, snapshot.service_probability)
        else:
            more = np.maximum(self.in_line - snapshot.load.at_work[loads.CPU] - self._at_cell, 0)
        return np.asarray(cycles + more * visit_cycles)

    def cycles_due_later(self, user: Ints, station: Ints) -> Floats:
        """(L,) Of those: the work of the snapshot's jobs that is due after these users' own."""
        deadline_s, count = self.snapshot.deadline_s, self.snapshot.user_count + 1
        rank = np.sort(deadline_s).searchsorted(deadline_s * (1 + TOLERANCE), "right")
        order = np.argsort(keys := self._association * count + rank)
        totals = np.append(0, self.demand.cell_cycles[order].cumsum())
        first, last = (
            keys[order].searchsorted(station * count + place, "right")
            for place in (rank[user], count - 1)
        )
        return np.asarray(totals[last] - totals[first])

    @property
    def takes_bookings(self) -> bool:
        return takes_bookings(self.snapshot)

    @cached_property
    def ways(self) -> Ints:
        assert self.contention.link_to is not None
        return ways(self.contention.link_to.tobytes())

    @cached_property
    def on_links(self) -> Floats:
        """(S,) On each cell's own link: all whose ways lead over it."""
        own, everyone = (
            np.sum([np.bincount(hop, senders, len(senders)) for hop in self.ways], axis=0)
            for senders in self._on_the_way(LINKS, self.demand.uses_macro)
        )
        own[MACRO] = everyone[MACRO] = 0
        return self._met(own, everyone, loads.LINK)

    @cached_property
    def at_macro(self) -> float:
        uses = self.demand.uses_macro | (self.committed_at(MACRO_CPU) != NO_STATION)
        everyone = np.array([len(uses) + self.contention.other_users.sum()])
        return float(self._met(np.array([np.count_nonzero(uses)]), everyone, loads.CPU)[MACRO])

    @cached_property
    def on_downlinks(self) -> Floats:
        """(S,) A result comes from the station that its user has then."""
        graphs = self.snapshot.task_graphs
        own = self._by_station(np.asarray((graphs.result_bits + graphs.returning_bits).any(axis=1)))
        everyone = self._by_station(None) + self.contention.other_users
        return self._met(own, everyone, loads.DOWNLINK)

    @cached_property
    def _at_cell(self) -> Floats:
        return self._by_station(self.demand.cell_cycles > 0)

    def committed_at(self, part: int) -> Ints:
        """(N,) The station of each user's committed bits, if they have yet to pass this part."""
        has_some = self.snapshot.committed_parts_s[:, part] > 0
        return np.where(has_some, self.snapshot.committed_station, NO_STATION)

    def _met(self, own: Floats | Ints, everyone: Floats | Ints, resource: int) -> Floats:
        """From the snapshot's own users who ask for a resource, and all users who could."""
        if self.contention.all_jobs_known:
            others = self.contention.other_users
            return np.asarray(own + (others if len(own) == len(others) else others.sum()), float)
        if not is_likely(self.snapshot):
            return np.asarray(everyone, float)
        return np.minimum(
            everyone, np.maximum(own, 1) + rivals(self.snapshot)[resource, : len(own)]
        )

    def _on_the_way(self, part: int, uses: Bools) -> tuple[Floats, Floats]:
        """(S,) Those who ask, and everyone. A shared server takes one user's pieces in turn."""
        own, everyone = self._by_station(uses), self._by_station(None) + self.contention.other_users
        if np.count_nonzero(self.snapshot.committed_s):
            at = self.committed_at(part)
            is_away, is_home = at != NO_STATION, at == self._association
            own += self._counted(at, is_away & ~(uses & is_home))
            everyone += self._counted(at, is_away & ~is_home)
        return own, everyone

    def _by_station(self, amount: Floats | Bools | None) -> Floats:
        return np.bincount(self._association, amount, self.snapshot.station_count).astype(float)

    def _counted(self, station: Ints, counts: Bools) -> Ints:
        return np.bincount(station[counts], minlength=self.snapshot.station_count)


def takes_bookings(snapshot: Snapshot) -> bool:
    """Whether a cell that queues turns jobs away, so that no wait is longer than was planned."""
    if snapshot.contention and snapshot.contention.scheduling == "edf":
        return False
    return not (snapshot.service == "likely" and snapshot.load and not snapshot.load.is_certain)


@lru_cache(4)
def ways(link_to: bytes) -> Ints:
    """(hops, S) Whose link each station's bits take at each hop; the macro once there."""
    next_station = np.frombuffer(link_to, np.int64)
    hops = [np.arange(len(next_station))]
    while hops[-1].any():
        hops.append(next_station[hops[-1]])
    return np.array(hops)


def needs_the_network(snapshot: Snapshot) -> bool:
    """Whether some user's usual job is too much for its device alone."""
    return bool((snapshot.usual_cycles > snapshot.cpu_hz * snapshot.usual_deadline_s).any())
