"""The window as a box in one file's own coordinates and time."""

from datetime import UTC, datetime, tzinfo

import numpy as np

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.map.coordinates import (
    DEGREES,
    METRES,
    is_angular,
    reference_system,
    unit_m,
)
from hetnet_des.scenario.sources import Window
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError


def space_box(window: Window, file: DataFile, coordinates: str) -> Floats:
    """(2, 2): the lowest x and y, and the highest. Infinite where there is no limit."""
    if window.x and window.y:
        if is_angular(coordinates):
            raise file.error("is in degrees. Give window.longitude and window.latitude.")
        return np.array([window.x, window.y]).T
    if not (window.longitude and window.latitude):
        return np.array([[-np.inf] * 2, [np.inf] * 2])
    if coordinates == METRES:
        raise file.error(
            "is in metres. Give window.x and window.y, or name the file's projection with "
            f"{file.setting('coordinates')}."
        )
    box = np.array([window.longitude, window.latitude]).T
    if coordinates == DEGREES:
        return box
    from pyproj import Transformer

    to_file = Transformer.from_crs("EPSG:4326", reference_system(coordinates), always_xy=True)
    bounds = np.array(to_file.transform_bounds(*box.ravel())) * unit_m(coordinates)
    return np.reshape(bounds, (2, 2))


def time_range(window: Window, zone: tzinfo | None) -> tuple[float, float]:
    """The start and end in seconds. A clock time without a zone is in `zone`, or else UTC."""

    def seconds(at: float | datetime | None, default: float) -> float:
        if isinstance(at, datetime):
            return at.replace(tzinfo=at.tzinfo or zone or UTC).timestamp()
        return default if at is None else at

    start, end = seconds(window.start, -np.inf), seconds(window.end, np.inf)
    if start >= end:
        raise InputError("window.end: it is not after window.start. Change one of them.")
    return start, end


def clipped(path: Floats, box: Floats) -> list[Floats]:
    """The parts of a path of (time, x, y) waypoints that lie in a (2, 3) box, cut at its sides."""
    if np.all((box[0] <= path) & (path <= box[1])):
        return [path] if len(path) > 1 else []
    start, step = path[:-1], np.diff(path, axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        low, high = (box[0] - start) / step, (box[1] - start) / step
    # The share of each leg at which it enters and leaves the box (Liang and Barsky).
    is_still = step == 0
    enters = np.where(is_still, 0, np.minimum(low, high)).max(axis=1, initial=0)
    leaves = np.where(is_still, 1, np.maximum(low, high)).min(axis=1, initial=1)
    is_beside = (is_still & ((start < box[0]) | (start > box[1]))).any(axis=1)
    legs = np.flatnonzero((enters < leaves) & ~is_beside)
    is_cut = (np.diff(legs) > 1) | (leaves[legs[:-1]] < 1)
    parts = []
    for run in np.split(legs, np.flatnonzero(is_cut) + 1) if len(legs) else []:
        first, last = run[0], run[-1]
        part = path[first : last + 2].copy()
        part[0] += enters[first] * step[first]
        if leaves[last] < 1:
            part[-1] = start[last] + leaves[last] * step[last]
        part = np.clip(part, box[0], box[1])
        part = part[np.diff(part[:, 0], prepend=-np.inf) > 0]  # rounding may leave no time
        if len(part) > 1:
            parts.append(part)
    return parts
