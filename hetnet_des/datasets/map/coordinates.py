"""Whether a file's positions are metres or degrees, and distances in either."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.support.arrays import Bools, Floats

if TYPE_CHECKING:
    from pyproj import CRS

METRES, DEGREES = "metres", "degrees"

_EARTH_RADIUS_M = 6_371_008.8
_CITY_SPAN = 2.0  # a city in degrees; in metres, a table top
_STRAY_SHARE = 0.05  # of a file in degrees, this many points may be off the globe


def on_globe(positions: Floats) -> Bools:
    """For each row, whether it can be a longitude and a latitude."""
    return np.asarray((np.abs(positions[:, 0]) <= 180) & (np.abs(positions[:, 1]) <= 90))


def looks_like_degrees(positions: Floats) -> bool:
    """Whether most positions have fractions and lie as close together as degrees would."""
    offsets = np.abs(positions - np.quantile(positions, 0.5, axis=0, method="lower")).max(axis=1)
    near = positions[offsets < _CITY_SPAN]
    decimals = 0 if len(near) and np.ptp(near, axis=0).any() else 2
    return 3 * len(near) >= 2 * len(positions) and bool(np.any(near != np.round(near, decimals)))


def coordinate_system(file: DataFile, declared: str | None, sample: Floats) -> str:
    """The file's coordinate system. `declared` is what its format or its header says."""
    setting = file.setting("coordinates")
    fits = on_globe(sample)
    share = float(fits.mean())
    is_global = share >= 1 - _STRAY_SHARE or (share >= 0.5 and looks_like_degrees(sample[fits]))
    example = "({:.10g}, {:.10g})".format(*sample[0 if is_global else np.argmin(fits)])
    if file.coordinates:
        if is_angular(file.coordinates, file) and not is_global:
            raise file.error(f"{example} cannot be a longitude and a latitude. Check {setting}.")
        return file.coordinates
    if declared == METRES or (declared == DEGREES and is_global):
        return declared
    if declared == DEGREES:
        if np.abs(sample).max() <= 360 and looks_like_degrees(sample):
            raise file.error(
                f"{example} cannot be a longitude and a latitude. If they are swapped, say so "
                f"with {file.setting('columns')}; if they are metres, set {setting}."
            )
        file.warn(f"{example} cannot be degrees, so the positions are read as metres.")
    elif is_global or on_globe(sample[:, ::-1]).all():
        if looks_like_degrees(sample):
            raise file.error(
                f"positions such as {example} may be degrees or metres. "
                f"Set {setting} to degrees or metres."
            )
        if is_global:
            file.warn(f"positions are read as metres. If they are degrees, set {setting}.")
    return METRES


@lru_cache(maxsize=16)
def reference_system(coordinates: str) -> "CRS":
    from pyproj import CRS

    return CRS("EPSG:4326" if coordinates == DEGREES else coordinates)


def is_angular(coordinates: str, file: DataFile | None = None) -> bool:
    """With `file`, a code that is not one of a map is refused."""
    if coordinates in (METRES, DEGREES):
        return coordinates == DEGREES
    from pyproj.exceptions import CRSError

    try:
        system = reference_system(coordinates)
        if system.is_geographic or system.is_projected:
            return system.is_geographic
    except CRSError:
        pass
    assert file is not None
    raise file.error(
        f"{coordinates} is not a known map projection. Check {file.setting('coordinates')}."
    )


def unit_m(coordinates: str) -> float:
    """The length of a projection's unit: a foot, on many American maps. Otherwise 1."""
    if coordinates == METRES or is_angular(coordinates):
        return 1.0
    return float(reference_system(coordinates).axis_info[0].unit_conversion_factor)


def distances_m(a: Floats, b: Floats, coordinates: str) -> Floats:
    """Between rows of positions. On a sphere for degrees: good enough to tell what is far."""
    if not is_angular(coordinates):
        return np.asarray(np.hypot(b[..., 0] - a[..., 0], b[..., 1] - a[..., 1]))
    a, b = np.radians(a), np.radians(b)
    half = np.sin((b - a) / 2) ** 2
    chord = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return np.asarray(2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(np.clip(chord, 0, 1))))
