"""Standard normal values for every link, as functions of where the users are."""

from collections.abc import Callable

import numpy as np

from hetnet_des.support.arrays import Floats
from hetnet_des.support.streams import Purpose, stream

RandomField = Callable[[Floats], Floats]
"""From positions (N, 2) to values (N, stations). Stations are independent of each other."""

WAVES = 256  # in each field; they leave one map's correlation right to about 1/√(2 × 256)

_GOLDEN_TURN = (3 - 5**0.5) / 2  # the golden angle, as a share of the circle


def make_field(
    seed: int, purpose: Purpose, users: int, stations: range, length_m: float
) -> RandomField:
    """A field whose values at two points have the correlation exp(−distance / length).

    At length 0, each link keeps a draw of its own, wherever its user goes.
    """
    if length_m == 0:
        draws = [
            stream(seed, purpose, user).standard_normal(stations.stop) for user in range(users)
        ]
        values = np.array(draws)[:, stations.start :]
        return lambda _: values
    return _sum_of_waves(seed, purpose, stations, length_m)


def _sum_of_waves(seed: int, purpose: Purpose, stations: range, length_m: float) -> RandomField:
    """Plane waves drawn from the correlation's spectrum, with random phases for each station.

    The value at x is √(2 / WAVES) · Σ cos(k·x + phase), over the waves' vectors k.
    In the plane, a share 1 - 1 / √(1 + (k·length)²) of that spectrum lies below wavenumber k.
    One wave from each equal share, turned by the golden angle, covers it evenly.
    """
    rng = stream(seed, purpose)
    share = (np.arange(WAVES) + rng.random(WAVES)) / WAVES
    cycles_per_m = np.sqrt((1 - share) ** -2 - 1) / (2 * np.pi * length_m)
    heading = 2 * np.pi * (rng.random() + _GOLDEN_TURN * np.arange(WAVES))
    turns_per_m = cycles_per_m * np.array([np.cos(heading), np.sin(heading)])
    phase = 2 * np.pi * rng.random((stations.stop, WAVES))[stations.start :].T
    # Single precision is exact to a millionth of a standard deviation, and ten times as quick.
    cosine, sine = (np.sqrt(2 / WAVES) * np.array([np.cos(phase), np.sin(phase)])).astype(
        np.float32
    )

    def field(positions: Floats) -> Floats:
        turns = positions @ turns_per_m
        angle = (turns - np.floor(turns)).astype(np.float32) * np.float32(2 * np.pi)
        return np.asarray(np.cos(angle) @ cosine - np.sin(angle) @ sine, dtype=np.float64)

    return field
