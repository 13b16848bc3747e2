"""Positions so far from the rest that they would stretch the map."""

import numpy as np

from hetnet_des.datasets.data_file import Reading, listed
from hetnet_des.datasets.map.coordinates import distances_m, is_angular
from hetnet_des.datasets.sites import Sites
from hetnet_des.support.arrays import Bools, Floats
from hetnet_des.support.wording import counted

FAR_RADII = 8  # times the radius that holds three quarters of the places
NEVER_FAR_M = 5_000.0

_PLACE_M = 100.0  # points this close count as one place, so that parking does not shrink the radius
_METRES_PER_DEGREE = 111_000
_MOST_SAMPLED = 200_000


def is_far(positions: Floats, coordinates: str) -> Bools:
    sample = positions[:: 1 + len(positions) // _MOST_SAMPLED]
    centre = np.quantile(sample, 0.5, axis=0, method="lower")
    size = _PLACE_M / (_METRES_PER_DEGREE if is_angular(coordinates) else 1)
    places = np.unique(np.round(sample / size), axis=0) * size
    radius = float(np.quantile(distances_m(places, centre, coordinates), 0.75, method="lower"))
    far = distances_m(positions, centre, coordinates) > max(FAR_RADII * radius, NEVER_FAR_M)
    return far if 2 * far.sum() < len(far) else np.zeros_like(far)


def near_sites(reading: Reading, sites: Sites) -> Sites:
    far = is_far(sites.positions, sites.coordinates)
    names = (
        "{} on line {} at ({:.8g}, {:.8g})".format(
            sites.names[i], sites.lines[i], *sites.positions[i]
        )
        for i in np.flatnonzero(far)
    )
    _say(reading, int(far.sum()), "position", listed(names, int(far.sum())))
    return sites.only(~far)


def near_stretches(
    reading: Reading, nodes: dict[str, list[Floats]], coordinates: str
) -> dict[str, list[Floats]]:
    """A stretch is left out only if all of it is far off: a node may drive out of town."""
    flat = [(name, stretch) for name, stretches in nodes.items() for stretch in stretches]
    starts = np.cumsum([0, *(len(stretch) for _, stretch in flat[:-1])])
    points = np.concatenate([stretch[:, 1:] for _, stretch in flat])
    far = np.logical_and.reduceat(is_far(points, coordinates), starts)
    names = (
        "node {} at {:.13g} s at ({:.8g}, {:.8g})".format(flat[i][0], *flat[i][1][0])
        for i in np.flatnonzero(far)
    )
    _say(reading, int(far.sum()), "part", listed(names, int(far.sum())))
    kept: dict[str, list[Floats]] = {name: [] for name in nodes}
    for index in np.flatnonzero(~far):
        kept[flat[index][0]].append(flat[index][1])
    return kept


def _say(reading: Reading, count: int, noun: str, names: str) -> None:
    if count:
        reading.warn(
            f"{counted(count, f'far-off {noun}')}, left off the map: {names}. "
            "To choose the map yourself, set a window."
        )
