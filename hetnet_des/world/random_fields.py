"""Standard normal values for every link, as functions of where the users are."""

from collections.abc import Callable

import numpy as np

from hetnet_des.support.arrays import Floats
from hetnet_des.support.compiled import compiled
from hetnet_des.support.streams import Purpose, stream

RandomField = Callable[[Floats], Floats]
"""From positions (N, 2) to values (N, stations). Stations are independent of each other."""

WAVES = 256  # in each field; they leave one map's correlation right to about 1/√(2 × 256)

# Sines and cosines are rounded to this many steps. A sum of 256 products of two is then a whole
# number of at most 2⁵², and so exact in whatever order the processor's BLAS kernel adds them.
_STEPS = 2.0**22
_BATCH = 48  # users at a time, whose waves then stay in the processor's cache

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
    cosine, sine = _whole(np.cos(phase)), _whole(np.sin(phase))

    def field(positions: Floats) -> Floats:
        total = np.empty((len(positions), len(stations)))
        for first in range(0, len(positions), _BATCH):
            users = slice(first, first + _BATCH)
            angle = _angles(np.array(positions[users], np.float64, order="C"), turns_per_m)
            total[users] = _whole(np.cos(angle)) @ cosine - _whole(np.sin(angle)) @ sine
        total *= np.sqrt(2 / WAVES) / _STEPS**2
        return total

    return field


def _whole(values: Floats) -> Floats:
    """Values in [-1, 1] as whole numbers of steps, in double precision."""
    return np.asarray(np.rint(values * _STEPS), np.float64)


@compiled
def _angles(positions: Floats, turns_per_m: Floats) -> Floats:
    """(N, WAVES) k·x, within one turn.

    Single precision is exact to a millionth of a standard deviation, and ten times as quick.
    """
    angle = np.empty((len(positions), WAVES), np.float32)
    for user in range(len(positions)):
        x_m, y_m = positions[user, 0], positions[user, 1]
        for wave in range(WAVES):
            turns = x_m * turns_per_m[0, wave] + y_m * turns_per_m[1, wave]
            angle[user, wave] = 2 * np.pi * (turns - np.floor(turns))
    return angle
