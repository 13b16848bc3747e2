"""What running jobs hold of the network's CPUs and links, as a snapshot tells it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet_des.model.contention import Contention
from hetnet_des.model.snapshot import MACRO, NO_STATION
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.network import Leg
from hetnet_des.support.arrays import Floats
from hetnet_des.world.world import World

NEVER_S = 1e15  # for a piece that was given no clock; a snapshot file cannot hold infinity


def empty_contention(world: World) -> Contention | None:
    """What the scenario shares, before anyone has a claim on it."""
    scenario, nothing = world.scenario, np.zeros(world.station_count)
    shares_links = scenario.backhaul.sharing == "shared" and world.station_count > 1
    scheduling = scenario.small_cells.scheduling if world.server_hz[1:].any() else "reserved"
    shares_downlinks = scenario.downlink.sharing == "shared" and world.has_graphs
    if not (scenario.macro.cpu or shares_links or shares_downlinks or scheduling != "reserved"):
        return None
    link_to = [route[1].sender if len(route) > 1 else MACRO for route in world.backhaul.routes]
    return Contention(
        macro_hz=scenario.macro.cpu or math.inf,
        scheduling=scheduling,
        cores=scenario.small_cells.cores,
        link_to=np.array(link_to) if shares_links else None,
        shares_downlinks=shares_downlinks,
        other_users=nothing.astype(np.int64),
        queued_cycles=nothing,
        fully_booked=nothing > 0,
    )


def committed(devices: Sequence[Device | None], is_contended: bool) -> dict[str, Any]:
    """The snapshot's fields on bits that these devices have delivered and not got back.

    A graph's pieces take turns, as do any at a shared server, so their times add up.
    """
    total_s, parts_s = np.zeros(len(devices)), np.zeros((len(devices), 3))
    station = np.full(len(devices), NO_STATION)
    for row, device in enumerate(devices):
        if device and device.pieces:
            times_s = np.minimum([piece.times_left_s() for piece in device.pieces], NEVER_S)
            each_s = times_s.sum(axis=1)
            takes_turns = is_contended and any(piece.is_contended() for piece in device.pieces)
            takes_turns |= not device.jobs[0].is_plain
            total_s[row] = min(NEVER_S, each_s.sum() if takes_turns else each_s.max())
            parts_s[row] = np.minimum(times_s[:, :3].sum(axis=0), NEVER_S)
            station[row] = device.pieces[times_s[:, :2].sum(axis=1).argmax()].station
    if not is_contended:
        return {"committed_s": total_s}
    return {"committed_s": total_s, "committed_parts_s": parts_s, "committed_station": station}


def at_cells(devices: Sequence[Device]) -> list[Leg]:
    """The leg of each piece that a small cell has yet to finish."""
    return [
        piece.small_cell
        for device in devices
        if device.execution
        for piece in device.execution.pieces
        if piece.small_cell and not piece.small_cell.span.is_over
    ]


def held_hz(legs: list[Leg], stations: int) -> Floats:
    """(S,) The clocks at which these are being computed."""
    return _by_station(legs, [leg.span.speed for leg in legs], stations)


def queued_cycles(legs: list[Leg], stations: int) -> Floats:
    """(S,) What is left of them."""
    cycles = [leg.time_left_s() * leg.span.speed if leg.span.speed else 0.0 for leg in legs]
    return _by_station(legs, cycles, stations)


def promised_hz(device: Device) -> float:
    """The small-cell clocks that are reserved for bits not yet delivered."""
    return sum(task.split.small_cell_hz for task in device.unsent_tasks())


def promised_cycles(device: Device) -> float:
    """The largest piece that the device has yet to give its small cell."""
    return max(
        (
            (task.split.offloaded_bits + task.held_bits - task.split.forwarded_bits)
            * task.cycles_per_bit
            for task in device.unsent_tasks()
            if task.split.offloaded_bits > task.split.forwarded_bits
        ),
        default=0.0,
    )


def counted_on_its_cell(device: Device) -> bool:
    """Whether the last plan of a paused device had its small cell compute anything more."""
    tasks = device.jobs[0].open_tasks if device.execution else []
    return any(task.split.offloaded_bits > task.split.forwarded_bits for task in tasks)


def _by_station(legs: list[Leg], amounts: list[float], stations: int) -> Floats:
    at = np.array([leg.span.station for leg in legs], np.int64)
    return np.bincount(at, amounts, stations).astype(float)
