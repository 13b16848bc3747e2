"""The one projection in which all of a scenario's files are placed."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hetnet_des.datasets.map.coordinates import DEGREES, METRES, reference_system, unit_m
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError

_OUTLINE_POINTS = 9  # along each side


class Layer(NamedTuple):
    """The positions that one file or setting puts on the map."""

    label: str  # what messages call it
    coordinates: str
    positions: Floats  # (K, 2): degrees or metres, whatever the projection's own unit


def local_projection(layers: Sequence[Layer]) -> Callable[[Layer], Floats]:
    """A function from any of these layers to its positions in metres east and north.

    Plain metres stay as they are. All else goes into a transverse Mercator projection about the
    middle of the layers, whose scale is true there.
    """
    plain = [layer.label for layer in layers if layer.coordinates == METRES]
    if len(plain) == len(layers):
        return lambda layer: layer.positions
    if plain:
        other = next(layer.label for layer in layers if layer.coordinates != METRES)
        raise InputError(
            f"{plain[0]} is in plain metres and {other} is tied to the Earth, so they share no "
            "map. Give the first in degrees, or name its projection in its section, as in "
            "`coordinates: EPSG:27700`."
        )
    from pyproj import CRS, Transformer

    def transformed(positions: Floats, system: str, target: CRS) -> Floats:
        transformer = Transformer.from_crs(reference_system(system), target, always_xy=True)
        return np.column_stack(transformer.transform(*(positions / unit_m(system)).T.copy()))

    globe = reference_system(DEGREES)
    angles = np.concatenate(
        [transformed(_extremes(layer.positions), layer.coordinates, globe) for layer in layers]
    )
    if not np.isfinite(angles).all():
        raise InputError("the positions lie outside their projection. Check `coordinates`.")
    east = (angles[:, 0] - angles[0, 0] + 180) % 360 - 180  # the map may span the 180th meridian
    longitude = (angles[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    latitude = (angles[:, 1].min() + angles[:, 1].max()) / 2
    local = CRS(proj="tmerc", lon_0=float(longitude), lat_0=float(latitude), datum="WGS84")
    return lambda layer: transformed(layer.positions, layer.coordinates, local)


def outline(x_range: tuple[float, float], y_range: tuple[float, float]) -> Floats:
    """Points over a rectangle, whose sides a projection bends."""
    axes = (np.linspace(low, high, _OUTLINE_POINTS) for low, high in (x_range, y_range))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def _extremes(positions: Floats) -> Floats:
    """The positions that lie furthest west, south, east and north."""
    return np.take(
        positions, np.concatenate([positions.argmin(axis=0), positions.argmax(axis=0)]), axis=0
    )
