"""Path-loss laws. Distances are (N, S) in metres along the ground, and column 0 is the macro."""

from typing import NamedTuple

import numpy as np

from hetnet_des.scenario.channel import LIGHT_SPEED, LogDistance
from hetnet_des.support.arrays import Floats

USER_HEIGHT_M = 1.5


def by_tier(macro: float, small_cells: float, station_count: int) -> Floats:
    """(S,)"""
    return np.append(macro, np.full(station_count - 1, small_cells))


def tr36814_loss_db(distance_m: Floats) -> Floats:
    """The paper's laws, from 3GPP TR 36.814 at 2 GHz."""
    stations, decades = distance_m.shape[1], np.log10(distance_m / 1000)
    return np.asarray(by_tier(128.1, 140.7, stations) + by_tier(37.6, 36.7, stations) * decades)


def log_distance_loss_db(distance_m: Floats, laws: LogDistance) -> Floats:
    """The same law holds inside the reference distance, but the loss never falls below 0 dB."""
    loss_db, reference_m, exponent = (
        by_tier(getattr(laws.macro, name), getattr(laws.small_cells, name), distance_m.shape[1])
        for name in ("loss", "reference", "exponent")
    )
    return np.maximum(0.0, loss_db + 10 * exponent * np.log10(distance_m / reference_m))


class Tr38901(NamedTuple):
    """One environment of 3GPP TR 38.901, section 7.4, for outdoor users at 1.5 m.

    It is valid from 10 m to 5 km and from 0.5 to 100 GHz. Beyond 5 km it is extrapolated.
    Pairs are for line of sight, then for none.
    """

    height_m: float
    clear_db: float
    clear_per_decade_db: float
    breakpoint_db: float
    blocked_db: float
    blocked_per_decade_db: float
    blocked_per_frequency_decade_db: float
    sight_length_m: float
    shadowing_db: tuple[float, float]
    shadowing_length_m: tuple[float, float]

    def losses_db(self, distance_m: Floats, carrier_hz: float) -> tuple[Floats, Floats]:
        """With line of sight, and without."""
        rise_m = self.height_m - USER_HEIGHT_M
        decades, frequency = np.log10(np.hypot(distance_m, rise_m)), np.log10(carrier_hz / 1e9)
        breakpoint_m = 4 * (self.height_m - 1) * (USER_HEIGHT_M - 1) * carrier_hz / LIGHT_SPEED
        far_db = 40 * decades - self.breakpoint_db * np.log10(breakpoint_m**2 + rise_m**2)
        near_db = self.clear_per_decade_db * decades
        clear = (
            self.clear_db + 20 * frequency + np.where(distance_m > breakpoint_m, far_db, near_db)
        )
        blocked = self.blocked_db + self.blocked_per_decade_db * decades
        return clear, np.maximum(clear, blocked + self.blocked_per_frequency_decade_db * frequency)

    def sight_probability(self, distance_m: Floats) -> Floats:
        near = np.minimum(1.0, 18 / distance_m)
        return np.asarray(near + np.exp(-distance_m / self.sight_length_m) * (1 - near))


UMA = Tr38901(25, 28.0, 22, 9.0, 13.54, 39.08, 20.0, 63, (4, 6.00), (37, 50))
UMI = Tr38901(10, 32.4, 21, 9.5, 22.40, 35.30, 21.3, 36, (4, 7.82), (10, 13))  # street canyon
