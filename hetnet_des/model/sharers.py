"""Who can meet at each shared CPU and link."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.support.arrays import Bools, Floats, Ints, ratio

CELL, LINKS, MACRO_CPU = range(3)  # the columns of `Snapshot.committed_parts_s`


class Demand(NamedTuple):
    """(N,) each: what the users' jobs ask of the network."""

    cell_cycles: Floats
    """The most that one task has the small cell compute."""
    uses_macro: Bools
    """Directly or through the backhaul."""


def greatest_demand(snapshot: Snapshot) -> Demand:
    """As if each user sent its largest task to its small cell's CPU, and also used the macro's.

    No plan asks for more, so the service under this demand holds for whatever is then planned.
    """
    return Demand((snapshot.cycles * arrivals_per_bit(snapshot)).max(axis=1), ~snapshot.idle)


def arrivals_per_bit(snapshot: Snapshot) -> Floats | float:
    """(N, K) The bits that servers get for each one sent: more, where the station holds some."""
    if snapshot.graphs is None or not snapshot.graphs.held_bits.any():
        return 1.0
    return 1 + ratio(snapshot.graphs.held_bits * (snapshot.bits > 0), snapshot.bits)


class Sharers:
    """The most users at each server, for an association (N,) and a demand, or else the greatest.

    Where other jobs can start before the next plan, every user counts, whatever it asks for now.
    """

    def __init__(self, snapshot: Snapshot, association: Ints, demand: Demand | None) -> None:
        assert snapshot.contention is not None
        self.snapshot, self.contention = snapshot, snapshot.contention
        self.demand = demand or greatest_demand(snapshot)
        self._association, self._anyone = association, not snapshot.contention.all_jobs_known

    @cached_property
    def at_cells(self) -> Floats:
        """(S,)"""
        return self._on_the_way(CELL, self.demand.cell_cycles > 0)

    @cached_property
    def in_line(self) -> Floats:
        """(S,) At cells that queue. A later job is turned away, so only this plan's work counts."""
        at = self.committed_at(CELL)
        in_line = self._by_station(self.demand.cell_cycles > 0) + self._counted(
            at, at != NO_STATION
        )
        return np.asarray(in_line + self.contention.cores * self.contention.fully_booked)

    @cached_property
    def cycles_in_line(self) -> Floats:
        """(S,) Each user has one piece there at a time."""
        return self.contention.queued_cycles + self._by_station(self.demand.cell_cycles)

    @cached_property
    def ways(self) -> Ints:
        """(hops, S) Whose link each station's bits take at each hop; the macro once there."""
        assert self.contention.link_to is not None
        hops = [np.arange(self.snapshot.station_count)]
        while hops[-1].any():
            hops.append(self.contention.link_to[hops[-1]])
        return np.array(hops)

    @cached_property
    def on_links(self) -> Floats:
        """(S,) On each cell's own link: all whose ways lead over it."""
        senders = self._on_the_way(LINKS, self.demand.uses_macro)
        users = np.sum([np.bincount(hop, senders, len(senders)) for hop in self.ways], axis=0)
        users[MACRO] = 0
        return np.asarray(users)

    @cached_property
    def at_macro(self) -> float:
        uses = self.demand.uses_macro | (self.committed_at(MACRO_CPU) != NO_STATION) | self._anyone
        return float(np.count_nonzero(uses) + self.contention.other_users.sum())

    @cached_property
    def on_downlinks(self) -> Floats:
        """(S,) A result comes from the station that its user has then."""
        graphs = self.snapshot.task_graphs
        receives = (graphs.result_bits + graphs.returning_bits).any(axis=1) | self._anyone
        return self._by_station(np.asarray(receives)) + self.contention.other_users

    def committed_at(self, part: int) -> Ints:
        """(N,) The station of each user's committed bits, if they have yet to pass this part."""
        has_some = self.snapshot.committed_parts_s[:, part] > 0
        return np.where(has_some, self.snapshot.committed_station, NO_STATION)

    def _on_the_way(self, part: int, uses: Bools) -> Floats:
        """(S,) A user counts once at a station, since a shared server takes its pieces in turn."""
        uses, at = uses | self._anyone, self.committed_at(part)
        is_elsewhere = (at != NO_STATION) & ~(uses & (at == self._association))
        return (
            self._by_station(uses) + self.contention.other_users + self._counted(at, is_elsewhere)
        )

    def _by_station(self, amount: Floats | Bools) -> Floats:
        return np.asarray(
            np.bincount(self._association, amount, self.snapshot.station_count), float
        )

    def _counted(self, station: Ints, counts: Bools) -> Ints:
        return np.bincount(station[counts], minlength=self.snapshot.station_count)
