"""Path-loss laws. Distances are (N, S) in metres along the ground, and column 0 is the macro."""

from dataclasses import dataclass

import numpy as np

from hetnet_des.scenario.channel import LIGHT_SPEED, LogDistance
from hetnet_des.support.arrays import Floats

USER_HEIGHT_M = 1.5  # h_UT, TR 38.901 Table 7.4.1-1
ENVIRONMENT_HEIGHT_M = 1.0  # h_E, note 1 of that table
CERTAIN_LOS_M = 18.0  # a nearer user always has line of sight, TR 38.901 Table 7.4.2-1

# The macro's and the pico's laws of model 1, TR 36.814 Table A.2.1.1.2-3
MACRO_LOSS_AT_1_KM_DB, MACRO_DB_PER_DECADE = 128.1, 37.6
SMALL_CELL_LOSS_AT_1_KM_DB, SMALL_CELL_DB_PER_DECADE = 140.7, 36.7


def by_tier(macro: float, small_cells: float, station_count: int) -> Floats:
    """(S,) One value for the macro, then another for every small cell."""
    return np.append(macro, np.full(station_count - 1, small_cells))


def tr36814_loss_db(distance_m: Floats) -> Floats:
    """The paper's laws, from 3GPP TR 36.814: loss at 1 km + slope · log₁₀(distance / 1 km).

    They are for 2 GHz, and know nothing of the carrier, antenna heights or line of sight.
    """
    stations, decades = distance_m.shape[1], np.log(distance_m / 1000) / np.log(10)  # the quicker
    at_1_km_db = by_tier(MACRO_LOSS_AT_1_KM_DB, SMALL_CELL_LOSS_AT_1_KM_DB, stations)
    db_per_decade = by_tier(MACRO_DB_PER_DECADE, SMALL_CELL_DB_PER_DECADE, stations)
    return np.asarray(at_1_km_db + db_per_decade * decades)


def log_distance_loss_db(distance_m: Floats, laws: LogDistance) -> Floats:
    """loss + 10 · exponent · log₁₀(distance / reference), with each tier's own three values.

    The same law holds inside the reference distance, but the loss never falls below 0 dB.
    """
    loss_db, reference_m, exponent = (
        by_tier(getattr(laws.macro, name), getattr(laws.small_cells, name), distance_m.shape[1])
        for name in ("loss", "reference", "exponent")
    )
    return np.maximum(0.0, loss_db + 10 * exponent * np.log10(distance_m / reference_m))


@dataclass(frozen=True, kw_only=True)
class Tr38901:
    """One environment of 3GPP TR 38.901, with line of sight (LOS) and without (NLOS).

    It is valid from 10 m to 5 km and from 0.5 to 100 GHz. Beyond 5 km it is extrapolated.
    Users are outdoors at 1.5 m: building penetration and antenna patterns are left out.
    """

    station_height_m: float
    los_intercept_db: float
    los_db_per_decade: float
    los_breakpoint_db: float
    nlos_intercept_db: float
    nlos_db_per_decade: float
    nlos_db_per_carrier_decade: float
    los_decay_m: float
    los_shadowing_db: float
    nlos_shadowing_db: float
    los_correlation_m: float
    nlos_correlation_m: float

    def losses_db(self, distance_m: Floats, carrier_hz: float) -> tuple[Floats, Floats]:
        """The LOS and the NLOS loss of Table 7.4.1-1, without shadowing.

        With d the distance between the antennas in m, h their difference in height, f the carrier
        in GHz, and the breakpoint b = 4·(h_BS − h_E)·(h_UT − h_E)·carrier / c along the ground:

            LOS, up to b    intercept + 20·log₁₀ f + slope·log₁₀ d
            LOS, beyond b   intercept + 20·log₁₀ f + 40·log₁₀ d − breakpoint_db·log₁₀(b² + h²)
            NLOS            max(LOS, intercept + slope·log₁₀ d + carrier slope·log₁₀ f)
        """
        rise_m = self.station_height_m - USER_HEIGHT_M
        decades = np.log10(np.hypot(distance_m, rise_m))
        carrier_decades = np.log10(carrier_hz / 1e9)
        station_m = self.station_height_m - ENVIRONMENT_HEIGHT_M
        user_m = USER_HEIGHT_M - ENVIRONMENT_HEIGHT_M
        breakpoint_m = 4 * station_m * user_m * carrier_hz / LIGHT_SPEED

        near_db = self.los_db_per_decade * decades
        far_db = 40 * decades - self.los_breakpoint_db * np.log10(breakpoint_m**2 + rise_m**2)
        distance_db = np.where(distance_m > breakpoint_m, far_db, near_db)
        los_db = self.los_intercept_db + 20 * carrier_decades + distance_db
        nlos_db = (
            self.nlos_intercept_db
            + self.nlos_db_per_decade * decades
            + self.nlos_db_per_carrier_decade * carrier_decades
        )
        return los_db, np.maximum(los_db, nlos_db)

    def los_probability(self, distance_m: Floats) -> Floats:
        """Table 7.4.2-1: 1 up to 18 m, then 18/d + exp(−d / decay)·(1 − 18/d), with d in m."""
        near = np.minimum(1.0, CERTAIN_LOS_M / distance_m)
        return np.asarray(near + np.exp(-distance_m / self.los_decay_m) * (1 - near))


# Urban macro
UMA = Tr38901(
    station_height_m=25,  # this and the laws: Table 7.4.1-1
    los_intercept_db=28.0,
    los_db_per_decade=22,
    los_breakpoint_db=9.0,
    nlos_intercept_db=13.54,
    nlos_db_per_decade=39.08,
    nlos_db_per_carrier_decade=20.0,
    los_decay_m=63,  # Table 7.4.2-1
    los_shadowing_db=4,  # Table 7.4.1-1
    nlos_shadowing_db=6,
    los_correlation_m=37,  # of the shadowing, Table 7.5-6
    nlos_correlation_m=50,
)
# Urban micro, street canyon
UMI = Tr38901(
    station_height_m=10,  # this and the laws: Table 7.4.1-1
    los_intercept_db=32.4,
    los_db_per_decade=21,
    los_breakpoint_db=9.5,
    nlos_intercept_db=22.4,
    nlos_db_per_decade=35.3,
    nlos_db_per_carrier_decade=21.3,
    los_decay_m=36,  # Table 7.4.2-1
    los_shadowing_db=4,  # Table 7.4.1-1
    nlos_shadowing_db=7.82,
    los_correlation_m=10,  # of the shadowing, Table 7.5-6
    nlos_correlation_m=13,
)
