"""What is at each server, and the claims that this makes on a snapshot.

The simulator reports the facts. What they mean for a new plan is worked out here: which clocks are
taken, who stands in line, and when the bits of earlier plans will be back.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetnet_des.model.contention import Contention
from hetnet_des.model.snapshot import NO_STATION
from hetnet_des.support.arrays import Floats, Ints

NEVER_S = 1e15  # for a piece that was given no clock; a snapshot file cannot hold infinity


class Delivered(NamedTuple):
    """A piece in the network. Its times are what is left, if nothing is in its way."""

    user: int
    task: int
    station: int
    cell_s: float
    links_s: float
    macro_s: float
    flight_s: float
    cell_hz: float
    """Its clock at the small cell, while it has work left there."""
    joined_s: float
    """When it came to that cell's CPU. NaN if it has not, or has left."""

    @property
    def cell_cycles(self) -> float:
        return self.cell_s * self.cell_hz if self.cell_hz else 0.0


class Promised(NamedTuple):
    """What a running job's plan has yet to bring to its small cell."""

    cell_hz: float
    """The clocks that it has reserved."""
    cell_cycles: float
    """Its largest piece."""


class Commitment(NamedTuple):
    """One user's pieces, as `Snapshot.committed_s` and its fellows tell of them."""

    total_s: float
    parts_s: tuple[float, float, float]
    station: int
    through_s: dict[int, float]
    """By task."""


def reserved_hz(pieces: Sequence[Delivered], stations: int) -> Floats:
    """(S,) The clocks that pieces hold, at cells that reserve them."""
    held_hz = np.zeros(stations)
    for piece in pieces:
        held_hz[piece.station] += piece.cell_hz
    return held_hz


def commitments(
    pieces: Sequence[Delivered], contention: Contention | None
) -> dict[int, Commitment]:
    """By user. `pieces` are in the order of their delivery.

    A piece waits for those of its user's other tasks. A shared server takes all of them in turn.
    """
    by_user: defaultdict[int, list[tuple[Delivered, float]]] = defaultdict(list)
    for piece, wait_s in zip(pieces, _waits_s(pieces, contention), strict=True):
        by_user[piece.user].append((piece, wait_s))
    found = {}
    for user, own in by_user.items():
        takes_turns = any(_meets_others(piece, contention) for piece, _ in own)
        through_s: dict[int, float] = {}
        start_s, total_s, last_task = 0.0, 0.0, own[0][0].task
        for piece, wait_s in own:
            if takes_turns or piece.task != last_task:
                start_s, last_task = total_s, piece.task
            way_s = piece.cell_s + piece.links_s + piece.macro_s + (piece.flight_s + wait_s)
            through_s[piece.task] = total_s = min(NEVER_S, max(total_s, start_s + way_s))
        cell_s, links_s, macro_s = (
            min(NEVER_S, sum(p[part] for p, _ in own)) for part in (3, 4, 5)
        )
        station = max((p for p, _ in own), key=lambda p: p.cell_s + p.links_s).station
        found[user] = Commitment(total_s, (cell_s, links_s, macro_s), station, through_s)
    return found


def for_everyone(
    contention: Contention, pieces: Sequence[Delivered], all_jobs_known: bool
) -> Contention:
    """When all users are planned together, only the pieces of earlier plans are in their way."""
    queued_cycles = _queued_cycles(pieces, len(contention.other_users))
    return replace(contention, all_jobs_known=all_jobs_known, queued_cycles=queued_cycles)


def for_one_job(
    contention: Contention,
    pieces: Sequence[Delivered],
    promises: Sequence[Promised],
    user: int,
    serving: Ints,
    is_alone: bool,
) -> Contention:
    """For a job that joins those under way. `promises` are those at its own station.

    `serving` (U,) is each user's station. If the job `is_alone` in its snapshot, the other users
    are counted here. So is anyone who has left a piece at a station that it no longer has.
    """
    stations, station = len(contention.other_users), serving.item(user)
    others = np.zeros(stations, np.int64)
    if is_alone:
        others += np.bincount(serving[serving != NO_STATION], minlength=stations)
        others[station] -= 1
    for other, at in {(piece.user, piece.station) for piece in pieces}:
        others[at] += other != user and at != serving[other]
    queued_cycles, is_booked = np.zeros(stations), np.zeros(stations, dtype=bool)
    if contention.scheduling == "fifo":
        queued_cycles += _queued_cycles(pieces, stations)
        queued_cycles[station] += sum(promise.cell_cycles for promise in promises)
        in_line = sum(promise.cell_cycles > 0 for promise in promises)
        in_line += sum(piece.station == station and piece.cell_s > 0 for piece in pieces)
        is_booked[station] = in_line >= contention.cores
    return replace(
        contention,
        all_jobs_known=False,
        other_users=others,
        queued_cycles=queued_cycles,
        fully_booked=is_booked,
    )


def _queued_cycles(pieces: Sequence[Delivered], stations: int) -> Floats:
    cycles = np.zeros(stations)
    for piece in pieces:
        cycles[piece.station] += piece.cell_cycles
    return cycles


def _waits_s(pieces: Sequence[Delivered], contention: Contention | None) -> list[float]:
    """At a cell that queues, each piece in line goes to the core that is free first."""
    waits_s = [0.0] * len(pieces)
    if contention and contention.scheduling == "fifo":
        free_s: defaultdict[int, list[float]] = defaultdict(lambda: [0.0] * contention.cores)
        in_line = [index for index, piece in enumerate(pieces) if not math.isnan(piece.joined_s)]
        for index in sorted(in_line, key=lambda index: pieces[index].joined_s):
            cores = free_s[pieces[index].station]
            waits_s[index] = heapq.heapreplace(cores, cores[0] + pieces[index].cell_s)
    return waits_s


def _meets_others(piece: Delivered, contention: Contention | None) -> bool:
    return contention is not None and (
        (piece.cell_s > 0 and contention.scheduling != "reserved")
        or (piece.links_s > 0 and contention.link_to is not None)
        or (piece.macro_s > 0 and contention.macro_hz < math.inf)
    )
