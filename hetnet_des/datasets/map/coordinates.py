"""Whether a file's positions are metres or degrees, and distances in either."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hetnet_des.datasets.data_file import Reading
from hetnet_des.support.arrays import Bools, Floats

if TYPE_CHECKING:
    from pyproj import CRS

METRES, DEGREES = "metres", "degrees"

_EARTH_RADIUS_M = 6_371_008.8
_CITY_SPAN = 2.0  # a city in degrees; in metres, a table top
_STRAY_SHARE = 0.05


def on_globe(positions: Floats) -> Bools:
    return np.asarray((np.abs(positions[:, 0]) <= 180) & (np.abs(positions[:, 1]) <= 90))


def is_tight(positions: Floats) -> bool:
    """Whether most positions have fractions and lie as close together as degrees would."""
    offsets = np.abs(positions - np.quantile(positions, 0.5, axis=0, method="lower")).max(axis=1)
    near = positions[offsets < _CITY_SPAN]
    decimals = 0 if len(near) and np.ptp(near, axis=0).any() else 2
    return 3 * len(near) >= 2 * len(positions) and bool(np.any(near != np.round(near, decimals)))


def settle(reading: Reading, claimed: str | None, sample: Floats) -> str:
    """The file's coordinate system. `claimed` is what its format or its header says."""
    setting = reading.setting("coordinates")
    fits = on_globe(sample)
    share = float(fits.mean())
    is_global = share >= 1 - _STRAY_SHARE or (share >= 0.5 and is_tight(sample[fits]))
    example = "({:.10g}, {:.10g})".format(*sample[0 if is_global else np.argmin(fits)])
    if reading.coordinates:
        if is_angular(reading.coordinates, reading) and not is_global:
            raise reading.error(f"{example} cannot be a longitude and a latitude. Check {setting}.")
        return reading.coordinates
    if claimed == METRES or (claimed == DEGREES and is_global):
        return claimed
    if claimed == DEGREES:
        if np.abs(sample).max() <= 360 and is_tight(sample):
            raise reading.error(
                f"{example} cannot be a longitude and a latitude. If they are swapped, say so "
                f"with {reading.setting('columns')}; if they are metres, set {setting}."
            )
        reading.warn(f"{example} cannot be degrees, so the positions are read as metres.")
    elif is_global or on_globe(sample[:, ::-1]).all():
        if is_tight(sample):
            raise reading.error(
                f"positions such as {example} may be degrees or metres. "
                f"Set {setting} to degrees or metres."
            )
        if is_global:
            reading.warn(f"positions are read as metres. If they are degrees, set {setting}.")
    return METRES


@lru_cache(maxsize=16)
def reference_system(coordinates: str) -> "CRS":
    from pyproj import CRS

    return CRS("EPSG:4326" if coordinates == DEGREES else coordinates)


def is_angular(coordinates: str, reading: Reading | None = None) -> bool:
    """With `reading`, a code that is not one of a map is refused."""
    if coordinates in (METRES, DEGREES):
        return coordinates == DEGREES
    from pyproj.exceptions import CRSError

    try:
        system = reference_system(coordinates)
        if system.is_geographic or system.is_projected:
            return system.is_geographic
    except CRSError:
        pass
    assert reading is not None
    raise reading.error(
        f"{coordinates} is not a known map projection. Check {reading.setting('coordinates')}."
    )


def distances_m(a: Floats, b: Floats, coordinates: str) -> Floats:
    """Between rows of positions. On a sphere for degrees: good enough to tell what is far."""
    if not is_angular(coordinates):
        return np.asarray(np.hypot(b[..., 0] - a[..., 0], b[..., 1] - a[..., 1]))
    a, b = np.radians(a), np.radians(b)
    half = np.sin((b - a) / 2) ** 2
    chord = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return np.asarray(2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(np.clip(chord, 0, 1))))
