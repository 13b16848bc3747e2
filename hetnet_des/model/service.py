"""What the network is sure to give a user: the speeds and waits that the paper leaves out.

A CPU or link that n users may share is sure to give each 1/n of its total, and never more than one
piece of work can use. A queue for c cores costs no wait while at most c users may be in it. With
more, a task waits at most until the cell has done the largest piece of every other user.

These are worst cases, in which all come at once. So a plan that is on time under them is on time.
"""

from typing import NamedTuple

import numpy as np

from hetnet_des.model.contention import Contention
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.support.arrays import Bools, Floats, Ints, ratio


class Demand(NamedTuple):
    """(N,) each: what the users' jobs ask of the network."""

    cell_cycles: Floats
    """The most that one task has the small cell compute."""
    uses_macro: Bools
    """Directly or through the backhaul."""


class Service(NamedTuple):
    """(L,) each, for L pairs of a user and a station."""

    silent_s: Floats
    """No upload starts sooner: a handover is not over."""
    committed_s: Floats
    """By then the bits of earlier plans have come back."""
    first_wait_s: Floats
    """The first task's remote path counts as starting then."""
    cell_hz: Floats | None
    """The clock of each task at the small cell; None where plans reserve it."""
    cell_wait_s: Floats
    """For each task that uses the small cell's CPU."""
    backhaul_s_per_bit: Floats
    latency_s: Floats
    """For each task that forwards."""
    macro_hz: Floats
    downlink_s_per_bit: Floats


def greatest_demand(snapshot: Snapshot) -> Demand:
    """If every job offloaded everything, to any of its servers."""
    return Demand((snapshot.cycles * arrivals_per_bit(snapshot)).max(axis=1), ~snapshot.idle)


def arrivals_per_bit(snapshot: Snapshot) -> Floats | float:
    """(N, K) The bits that servers get for each one sent: more, where the station holds some."""
    if snapshot.graphs is None:
        return 1.0
    return 1 + ratio(snapshot.graphs.held_bits * (snapshot.bits > 0), snapshot.bits)


def sure_service(
    snapshot: Snapshot, association: Ints, demand: Demand | None, user: Ints, station: Ints
) -> Service:
    """For each of the pairs, if it were the only change to an association (N,) with this demand.

    The demand matters only under contention, and is by default the greatest.
    """
    silent_s = snapshot.silent_s[user]
    if snapshot.interruption_s:
        silent_s = np.where(snapshot.is_handover(station, user), snapshot.interruption_s, silent_s)
    service = Service(
        silent_s=silent_s,
        committed_s=snapshot.committed_s[user],
        first_wait_s=silent_s,
        cell_hz=None,
        cell_wait_s=np.zeros(len(user)),
        backhaul_s_per_bit=1 / snapshot.backhaul_bps[station],
        latency_s=snapshot.latency_s[station],
        macro_hz=np.full(len(user), snapshot.server_hz[MACRO]),
        downlink_s_per_bit=1 / snapshot.downlink_bps[station],
    )
    if snapshot.contention is None:
        return service
    claims = _Claims(
        snapshot, snapshot.contention, association, demand or greatest_demand(snapshot)
    )
    service = service._replace(committed_s=service.committed_s.copy())
    for share_out in (_share_cells, _share_links, _share_macro, _share_downlinks):
        service = share_out(service, claims, user, station)
    # A shared server takes a user's pieces in turn, so the new ones wait for the committed.
    contention = snapshot.contention
    shares_cells = contention.scheduling != "reserved" or contention.link_to is not None
    meets = (contention.macro_hz < np.inf) | (shares_cells & (station != MACRO))
    return service._replace(first_wait_s=np.maximum(silent_s, service.committed_s * meets))


class _Claims(NamedTuple):
    snapshot: Snapshot
    contention: Contention
    association: Ints
    demand: Demand

    def sharers(self, part: int, uses: Bools) -> Floats:
        """(S,) The users who may have work at this part of each station's way.

        Parts are the columns of `committed_parts_s`. A user counts once at a station, since a
        shared server takes its pieces in turn.
        """
        stations = self.snapshot.station_count
        uses = uses | (not self.contention.all_jobs_known)
        at = self.committed_at(part)
        elsewhere = (at != NO_STATION) & ~(uses & (at == self.association))
        sharers = np.bincount(self.association, uses, stations) + self.contention.other_users
        return sharers + np.bincount(at[elsewhere], minlength=stations)

    def committed_at(self, part: int) -> Ints:
        """(N,) The station of each user's committed bits, if they have yet to pass this part."""
        has_some = self.snapshot.committed_parts_s[:, part] > 0
        return np.where(has_some, self.snapshot.committed_station, NO_STATION)


_CELL, _LINKS, _MACRO_CPU = range(3)


def _share_cells(service: Service, claims: _Claims, user: Ints, station: Ints) -> Service:
    snapshot, contention, association, demand = claims
    if contention.scheduling == "reserved":
        return service
    total_hz, cores = snapshot.server_hz.copy(), contention.cores
    total_hz[MACRO] = 0
    joins, at = station != association[user], claims.committed_at(_CELL)
    if contention.scheduling == "processor_sharing":
        sharers = claims.sharers(_CELL, demand.cell_cycles > 0)
        _slow_down(service, claims, user, _CELL, sharers / cores)
        return service._replace(
            cell_hz=total_hz[station] / np.maximum(cores, sharers[station] + joins)
        )

    # A job that comes later finds the cell fully booked, so only this plan's work can be ahead.
    stations = snapshot.station_count
    in_line = np.bincount(association, demand.cell_cycles > 0, stations)
    in_line = in_line + np.bincount(at[at != NO_STATION], minlength=stations)
    in_line += cores * contention.fully_booked
    ahead = contention.queued_cycles + np.bincount(association, demand.cell_cycles, stations)
    if snapshot.graphs:  # a graph's committed pieces join the queue one after another
        pieces = np.count_nonzero(snapshot.graphs.away_s, axis=1) * (at != NO_STATION)
        service.committed_s[:] += ratio(pieces * (ahead * (in_line > cores))[at], total_hz[at])[
            user
        ]
    ahead = np.maximum(ahead[station] - demand.cell_cycles[user] * ~joins, 0)
    waits = (in_line[station] + joins > cores) & (total_hz[station] > 0)
    return service._replace(
        cell_hz=total_hz[station] / cores, cell_wait_s=ratio(ahead * waits, total_hz[station])
    )


def _share_links(service: Service, claims: _Claims, user: Ints, station: Ints) -> Service:
    """Each link on the way is shared with all whose ways lead over it."""
    snapshot, link_to = claims.snapshot, claims.contention.link_to
    if link_to is None:
        return service
    hops = [np.arange(snapshot.station_count)]  # (S,) each: who sends at each step of each way
    while hops[-1].any():
        hops.append(np.where(hops[-1] == MACRO, MACRO, link_to[hops[-1]]))
    senders = claims.sharers(_LINKS, claims.demand.uses_macro)
    sharers = np.maximum(sum(np.bincount(hop, senders, len(senders)) for hop in hops), 1)
    sharers[MACRO] = 1
    way_s_per_bit = 1 / snapshot.backhaul_bps
    link_s_per_bit = np.maximum(way_s_per_bit - way_s_per_bit[link_to], 0)
    link_s_per_bit[MACRO] = 0
    shared_s_per_bit = np.sum([(sharers * link_s_per_bit)[hop] for hop in hops], axis=0)
    _slow_down(service, claims, user, _LINKS, np.max([sharers[hop] for hop in hops], axis=0))
    joins = station != claims.association[user]
    return service._replace(
        backhaul_s_per_bit=shared_s_per_bit[station] + joins * way_s_per_bit[station]
    )


def _share_macro(service: Service, claims: _Claims, user: Ints, station: Ints) -> Service:
    snapshot, contention, _, demand = claims
    if contention.macro_hz == np.inf:
        return service
    uses = demand.uses_macro | (claims.committed_at(_MACRO_CPU) != NO_STATION)
    sharers = (uses | (not contention.all_jobs_known)).sum() + contention.other_users.sum()
    slowdown = max(1.0, sharers * snapshot.server_hz[MACRO] / contention.macro_hz)
    _slow_down(service, claims, user, _MACRO_CPU, np.full(snapshot.station_count, slowdown))
    return service._replace(macro_hz=service.macro_hz / slowdown)


def _share_downlinks(service: Service, claims: _Claims, user: Ints, station: Ints) -> Service:
    """A result comes from the station that its user has then."""
    snapshot, contention, association, _ = claims
    if not (contention.shares_downlinks and snapshot.graphs):
        return service
    receives = (snapshot.graphs.result_bits + snapshot.graphs.returning_bits).any(axis=1)
    receives |= not contention.all_jobs_known
    sharers = np.bincount(association, receives, snapshot.station_count) + contention.other_users
    sharers = np.maximum(sharers[station] + (station != association[user]), 1)
    return service._replace(downlink_s_per_bit=service.downlink_s_per_bit * sharers)


def _slow_down(service: Service, claims: _Claims, user: Ints, part: int, factor: Floats) -> None:
    """Committed bits take (S,) this many times as long over one part of their way."""
    snapshot = claims.snapshot
    if not snapshot.committed_s.any():
        return
    more = np.maximum(factor[snapshot.committed_station[user]] - 1, 0)
    service.committed_s[:] += more * snapshot.committed_parts_s[user, part]


def is_turned_away(snapshot: Snapshot, user: Ints, station: Ints) -> Bools:
    """(L,) Whether the cell is fully booked, and the user's job has no place there yet."""
    if snapshot.contention is None:
        return np.zeros(len(user), dtype=bool)
    has_place = snapshot.committed_station[user] == station
    return np.asarray(snapshot.contention.fully_booked[station] & ~has_place)
