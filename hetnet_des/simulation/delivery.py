"""The bits that uploads deliver across fading blocks, integrated without any SimPy event."""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.arrays import Bools, Floats, Ints
from hetnet_des.compiled import compiled
from hetnet_des.world.fading import Fading, block_at, power_factor


class Transmitters(NamedTuple):
    """The T users on the air. The first U are uploading, and any others only interfere."""

    user: Ints
    station: Ints
    power_w: Floats
    interferes: Bools
    band_hz: Floats
    """(U,)"""


@compiled
def deliver(
    left_bits: Floats,
    start_s: float,
    limit_s: float,
    senders: Transmitters,
    gain: Floats,
    floor_w: Floats,
    fading: Fading,
) -> float:
    """Lower `left_bits` (U,) until one is zero or `limit_s` has passed; return the time taken.

    `gain` (N, S) is the large-scale gain, and `floor_w` (S,) is what a station hears besides the
    senders. Every link fades, the interfering ones too.
    """
    uploads, count = len(left_bits), len(senders.user)
    receiving = np.zeros(len(floor_w), np.bool_)
    for upload in range(uploads):
        receiving[senders.station[upload]] = True
    cells = np.flatnonzero(receiving[1:]) + 1
    signal_w, rate_bps = np.zeros(count), np.zeros(uploads)
    spill_w, heard_w = np.zeros((count, len(cells))), floor_w.copy()
    block, block_end_s = np.zeros(count, np.int64), np.zeros(count)  # ends count from start_s
    for sender in range(count):
        block[sender] = block_at(start_s, fading.coherence_s[senders.user[sender]]) - 1

    elapsed_s = 0.0
    while True:
        until_s = limit_s
        for sender in range(count):
            if block_end_s[sender] <= elapsed_s:
                user, own = senders.user[sender], senders.station[sender]
                fades = fading.coherence_s[user] < math.inf
                block[sender] += 1
                block_end_s[sender] = (block[sender] + 1) * fading.coherence_s[user] - start_s
                factor = power_factor(fading.keys[user, own], block[sender]) if fades else 1.0
                signal_w[sender] = senders.power_w[sender] * gain[user, own] * factor
                for slot in range(len(cells) if senders.interferes[sender] else 0):
                    cell = cells[slot]
                    if cell != own:
                        factor = (
                            power_factor(fading.keys[user, cell], block[sender]) if fades else 1
                        )
                        spill_w[sender, slot] = senders.power_w[sender] * gain[user, cell] * factor
            until_s = min(until_s, block_end_s[sender])
        for slot in range(len(cells)):
            total_w = floor_w[cells[slot]]
            for sender in range(count):
                total_w += spill_w[sender, slot]
            heard_w[cells[slot]] = total_w

        step_s, first = until_s - elapsed_s, -1
        for upload in range(uploads):
            sinr = signal_w[upload] / heard_w[senders.station[upload]]
            rate_bps[upload] = senders.band_hz[upload] * math.log1p(sinr) / math.log(2)
            needed_s = left_bits[upload] / rate_bps[upload] if left_bits[upload] > 0 else 0.0
            if needed_s <= step_s:
                step_s, first = needed_s, upload
        if step_s == math.inf:
            return math.inf
        for upload in range(uploads):
            left_bits[upload] = max(0.0, left_bits[upload] - rate_bps[upload] * step_s)
        if first >= 0:
            left_bits[first] = 0.0
            return elapsed_s + step_s
        if until_s == limit_s:
            return limit_s
        elapsed_s = until_s
