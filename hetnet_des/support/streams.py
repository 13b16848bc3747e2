"""Random numbers: one seed, and a separate stream for each purpose and entity."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """What a stream is for. Changing a number here changes every stored run's draws."""

    CELL_POSITION = 1
    USER_POSITION = 2
    MOTION = 3
    SHADOWING = 4
    FADING = 5
    DEVICE = 6
    WORKLOAD = 7
    ASSOCIATION = 8
    ARRIVAL = 9
    HOTSPOT = 10
    LINE_OF_SIGHT = 11
    LOS_SHADOWING = 12
    OUTAGE = 13
    RESULT = 14
    GRAPH = 15


def stream(seed: int, purpose: Purpose, entity: int = 0) -> np.random.Generator:
    """A generator that no other purpose or entity, and no order of creation, affects."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, entity)))
