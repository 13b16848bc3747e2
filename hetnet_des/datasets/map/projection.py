"""The one projection in which all of a scenario's files are placed."""

from collections.abc import Callable, Sequence

import numpy as np

from hetnet_des.datasets.map.coordinates import DEGREES, METRES, reference_system
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError

Projection = Callable[[Floats, str], Floats]


def local_projection(layers: Sequence[tuple[str, str, Floats]]) -> Projection:
    """For layers of (label, coordinates, positions): from positions to metres east and north.

    Plain metres stay as they are. All else goes into a transverse Mercator projection about the
    middle of the layers, whose scale is true there.
    """
    plain = [label for label, system, _ in layers if system == METRES]
    if len(plain) == len(layers):
        return lambda positions, _: positions
    if plain:
        other = next(label for label, system, _ in layers if system != METRES)
        raise InputError(
            f"{plain[0]} is in plain metres and {other} is tied to the Earth, so they share no "
            "map. Give the first in degrees, or name its projection in its section, as in "
            "`coordinates: EPSG:27700`."
        )
    from pyproj import CRS, Transformer

    def transformed(positions: Floats, system: str, target: CRS) -> Floats:
        transformer = Transformer.from_crs(reference_system(system), target, always_xy=True)
        return np.column_stack(transformer.transform(*positions.T.copy()))

    globe = reference_system(DEGREES)
    angles = np.concatenate([transformed(_corners(at), system, globe) for _, system, at in layers])
    if not np.isfinite(angles).all():
        raise InputError("the positions lie outside their projection. Check `coordinates`.")
    east = (angles[:, 0] - angles[0, 0] + 180) % 360 - 180  # the map may span the 180th meridian
    longitude = (angles[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    latitude = (angles[:, 1].min() + angles[:, 1].max()) / 2
    local = CRS(proj="tmerc", lon_0=float(longitude), lat_0=float(latitude), datum="WGS84")
    return lambda positions, system: transformed(positions, system, local)


def outline(low: Sequence[float], high: Sequence[float]) -> Floats:
    """Points over a rectangle, whose sides a projection bends."""
    return np.stack(np.meshgrid(*np.linspace(low, high, 9).T), axis=-1).reshape(-1, 2)


def _corners(positions: Floats) -> Floats:
    return np.take(
        positions, np.concatenate([positions.argmin(axis=0), positions.argmax(axis=0)]), axis=0
    )
