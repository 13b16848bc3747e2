"""Spare rows in which the nested searches of one link keep splits that they may return to."""

import numpy as np

from hetnet_des.policy.single_user.structs import SPLIT, Structs
from hetnet_des.support.compiled import compiled_in_place

TOO_SLOW = 0  # the latest splits that overran the deadline, in the search for λ
TOO_FAST = 1  # the latest that left time to spare
WITHIN_CPU = 2  # the latest that met (14c), in the search for ν
BEST_BLEND = 3  # the cheapest so far, in the search for a blend's share
OTHER_SIDE = 4  # the side of a jump in λ that is tried second, where the two cannot be blended
BEST_SIDE = 5  # the cheaper of those


def make_scratch(task_count: int) -> Structs:
    """(6, K) One row of splits for each of the constants above."""
    return np.zeros((BEST_SIDE + 1, task_count), SPLIT)


@compiled_in_place
def copy_splits(source: Structs, target: Structs) -> None:
    """As many as both have. A slice assignment takes seconds longer to compile."""
    for k in range(min(len(source), len(target))):
        target[k] = source[k]
