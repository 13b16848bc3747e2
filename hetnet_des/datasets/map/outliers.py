"""Positions so far from the rest that they would stretch the map."""

from collections.abc import Iterable, Sequence

import numpy as np

from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.map.coordinates import distances_m, is_angular
from hetnet_des.support.arrays import Bools, Floats
from hetnet_des.support.wording import counted

FAR_RADII = 8  # times the radius that holds three quarters of the places
NEVER_FAR_M = 5_000.0

_PLACE_M = 100.0  # points this close count as one place, so that parking does not shrink the radius
_METRES_PER_DEGREE = 111_000
_MOST_SAMPLED = 200_000


def is_far(positions: Floats, coordinates: str) -> Bools:
    """For each (x, y), whether it is beyond both `FAR_RADII` and `NEVER_FAR_M` from the median."""
    sample = positions[:: 1 + len(positions) // _MOST_SAMPLED]
    centre = np.quantile(sample, 0.5, axis=0, method="lower")
    size = _PLACE_M / (_METRES_PER_DEGREE if is_angular(coordinates) else 1)
    places = np.unique(np.round(sample / size), axis=0) * size
    radius = float(np.quantile(distances_m(places, centre, coordinates), 0.75, method="lower"))
    far = distances_m(positions, centre, coordinates) > max(FAR_RADII * radius, NEVER_FAR_M)
    return far if 2 * far.sum() < len(far) else np.zeros_like(far)


def is_far_throughout(paths: Sequence[Floats], coordinates: str) -> Bools:
    """For each path of (time, x, y), whether all of it is far off: a node may drive out of town."""
    starts = np.cumsum([0, *map(len, paths[:-1])])
    points = np.concatenate([path[:, 1:] for path in paths])
    return np.asarray(np.logical_and.reduceat(is_far(points, coordinates), starts))


def warn_of_far(file: DataFile, count: int, noun: str, examples: Iterable[str]) -> None:
    if count:
        file.warn(
            f"{counted(count, f'far-off {noun}')}, left off the map: {listed(examples, count)}. "
            "To choose the map yourself, set a window."
        )
