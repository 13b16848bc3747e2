"""What a user can count on from the network: the speeds and waits that the paper leaves out.

Each discipline is a formula in the number of users who meet at a server, and `sharers` counts them.
Under `sure` service that is the worst case, so a plan that is on time under it is on time.
"""

from typing import NamedTuple

import numpy as np

from hetnet_des.model.contention import Contention
from hetnet_des.model.sharers import CELL, Demand, Sharers, takes_bookings
from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.support.arrays import Bools, Floats, Ints, ratio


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


def slowdown(sharers: Floats | float, servers: Floats | float = 1) -> Floats:
    """Processor sharing: n users, where c could have full speed, take max(1, n / c) as long."""
    return np.maximum(1.0, sharers / servers)


def queue_wait_s(in_line: Floats, cores: int, ahead_cycles: Floats, total_hz: Floats) -> Floats:
    """In a queue: nothing while each has a core, and else all the work ahead."""
    return ratio(ahead_cycles * ((in_line > cores) & (total_hz > 0)), total_hz)


def service_at(
    snapshot: Snapshot, association: Ints, demand: Demand | None, user: Ints, station: Ints
) -> Service:
    """For each of the pairs, if it were the only change to an association (N,) with this demand.

    The demand matters only under contention, and is by default the greatest.
    """
    silent_s, contention = snapshot.silent_s[user], snapshot.contention
    if snapshot.interruption_s:
        silent_s = np.where(snapshot.is_handover(station, user), snapshot.interruption_s, silent_s)
    unshared = Service(
        silent_s=silent_s,
        committed_s=snapshot.committed_s[user],
        first_wait_s=silent_s,
        cell_hz=None,
        cell_wait_s=np.zeros(len(user)),
        backhaul_s_per_bit=1 / snapshot.backhaul_bps[station],
        latency_s=snapshot.latency_s[station],
        macro_hz=snapshot.server_hz[MACRO].repeat(len(user)),
        downlink_s_per_bit=1 / snapshot.downlink_bps[station],
    )
    if contention is None:
        return unshared
    # A shared server takes a user's pieces in turn, so the new ones wait for the committed.
    shares_cells = contention.scheduling != "reserved" or contention.link_to is not None
    meets = (contention.macro_hz < np.inf) | (shares_cells & (station != MACRO))
    if snapshot.service == "alone":
        core_hz = snapshot.server_hz[station] * (station != MACRO) / contention.cores
        return unshared._replace(
            first_wait_s=np.maximum(silent_s, unshared.committed_s * meets),
            cell_hz=None if contention.scheduling == "reserved" else core_hz,
        )
    sharers, joins = Sharers(snapshot, association, demand), station != association[user]
    cell_hz, cell_wait_s = _at_cells(sharers, user, station, joins)
    committed_s = unshared.committed_s + _held_up_s(sharers)[user]
    return unshared._replace(
        committed_s=committed_s,
        first_wait_s=np.maximum(silent_s, committed_s * meets),
        cell_hz=cell_hz,
        cell_wait_s=cell_wait_s,
        backhaul_s_per_bit=_on_links_s_per_bit(sharers, station, joins),
        macro_hz=unshared.macro_hz / _macro_slowdown(sharers),
        downlink_s_per_bit=unshared.downlink_s_per_bit
        * _downlink_slowdown(sharers, station, joins),
    )


def is_turned_away(snapshot: Snapshot, user: Ints, station: Ints) -> Bools:
    """(L,) Whether the cell is fully booked, and the user's job has no place there yet."""
    if snapshot.contention is None or not takes_bookings(snapshot):
        return np.zeros(len(user), dtype=bool)
    has_place = snapshot.committed_station[user] == station
    return np.asarray(snapshot.contention.fully_booked[station] & ~has_place)


def _at_cells(
    sharers: Sharers, user: Ints, station: Ints, joins: Bools
) -> tuple[Floats | None, Floats]:
    """Each task's clock and wait. A piece of work runs on one core."""
    contention, no_wait_s = sharers.contention, np.zeros(len(user))
    total_hz, cores = sharers.snapshot.server_hz[station] * (station != MACRO), contention.cores
    match contention.scheduling:
        case "reserved":
            return None, no_wait_s
        case "processor_sharing":
            return total_hz / cores / slowdown(sharers.at_cells[station] + joins, cores), no_wait_s
        case "fifo" | "edf":
            own_cycles = sharers.demand.cell_cycles[user] * ~joins
            if contention.scheduling == "edf" and sharers.snapshot.user_count > 1:
                own_cycles = own_cycles + sharers.cycles_due_later(user, station)
            ahead_cycles = np.maximum(sharers.cycles_in_line[station] - own_cycles, 0)
            in_line = sharers.in_line[station] + joins
            return total_hz / cores, queue_wait_s(in_line, cores, ahead_cycles, total_hz)


def _on_links_s_per_bit(sharers: Sharers, station: Ints, joins: Bools) -> Floats:
    """Σ n / r over the links of the way, each of rate r and with n users."""
    way_s_per_bit, link_to = 1 / sharers.snapshot.backhaul_bps, sharers.contention.link_to
    if link_to is None:
        return np.asarray(way_s_per_bit[station])
    link_s_per_bit = np.maximum(way_s_per_bit - way_s_per_bit[link_to], 0)
    shared_s_per_bit = (slowdown(sharers.on_links) * link_s_per_bit)[sharers.ways].sum(axis=0)
    return np.asarray(shared_s_per_bit[station] + joins * way_s_per_bit[station])


def _macro_slowdown(sharers: Sharers) -> Floats | float:
    total_hz, each_hz = sharers.contention.macro_hz, sharers.snapshot.server_hz[MACRO]
    return max(1.0, sharers.at_macro / (total_hz / each_hz)) if total_hz < np.inf else 1.0


def _downlink_slowdown(sharers: Sharers, station: Ints, joins: Bools) -> Floats | float:
    if not (sharers.contention.shares_downlinks and sharers.snapshot.graphs):
        return 1.0
    return slowdown(sharers.on_downlinks[station] + joins)


def _held_up_s(sharers: Sharers) -> Floats:
    """(N,) How much longer committed bits take than they would with each server to themselves."""
    snapshot, contention = sharers.snapshot, sharers.contention
    if not np.count_nonzero(snapshot.committed_s):
        return np.zeros(snapshot.user_count)
    at, (cell_s, links_s, macro_s) = snapshot.committed_station, snapshot.committed_parts_s.T
    more_s = (_macro_slowdown(sharers) - 1) * macro_s
    if contention.link_to is not None:  # as if all were as busy as the busiest on the way
        more_s += (slowdown(sharers.on_links)[sharers.ways].max(axis=0)[at] - 1) * links_s
    if contention.scheduling == "processor_sharing":
        more_s += (slowdown(sharers.at_cells[at], contention.cores) - 1) * cell_s
    return np.asarray(more_s + _requeuing_s(sharers, contention))


def _requeuing_s(sharers: Sharers, contention: Contention) -> Floats | float:
    """(N,) A graph's committed pieces join a cell's queue one after another."""
    snapshot, at = sharers.snapshot, sharers.committed_at(CELL)
    if not (contention.queues and snapshot.graphs):
        return 0.0
    pieces = np.count_nonzero(snapshot.graphs.away_s, axis=1) * (at != NO_STATION)
    in_line, ahead_cycles = sharers.in_line[at], sharers.cycles_in_line[at]
    wait_s = queue_wait_s(in_line, contention.cores, ahead_cycles, snapshot.server_hz[at])
    return np.asarray(pieces * wait_s)
