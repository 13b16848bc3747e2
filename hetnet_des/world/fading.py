"""The small-scale factor F of (1): block fading, independent between links and between blocks.

A sample is a pure function of its link's key and its block's number (the SplitMix64 generator,
entered at that block). So it is the same whoever asks, in whatever order, and costs nothing if
nobody does.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hetnet_des.arrays import Floats
from hetnet_des.compiled import compiled
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world.streams import Purpose, stream


class Fading(NamedTuple):
    keys: NDArray[np.uint64]
    """(N, S)"""
    coherence_s: Floats
    """(N,) The block length on all of a user's links; infinite where there is no fading."""


def make_fading(scenario: Scenario) -> Fading:
    users, stations = scenario.users.count, 1 + scenario.small_cells.count
    keys = [
        stream(scenario.seed, Purpose.FADING, user).integers(2**64, size=stations, dtype=np.uint64)
        for user in range(users)
    ]
    coherence_s = scenario.channel.coherence_time if scenario.fades else math.inf
    return Fading(np.array(keys), np.full(users, coherence_s))


@compiled
def block_at(time_s: float, coherence_s: float) -> int:
    """The number of the block that starts at or before this time and ends after it."""
    block = math.floor(time_s / coherence_s)
    return block + 1 if (block + 1) * coherence_s <= time_s else block


@compiled
def power_factor(key: np.uint64, block: int) -> float:
    """Rayleigh fading: exponential with mean 1."""
    return -math.log(_uniform(key, block))


@compiled
def _uniform(key: np.uint64, index: int) -> float:
    """In (0, 1), ends excluded."""
    state = key + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    state ^= state >> np.uint64(31)
    return (float(np.int64(state >> np.uint64(12))) + 0.5) / 2.0**52
