"""Where stations and users stand, in metres from the square's lower left corner."""

import numpy as np

from hetnet_des.arrays import Floats
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world.streams import Purpose, stream

MACRO_CLEARANCE_M = 35.0
SMALL_CELL_CLEARANCE_M = 10.0

_MAX_TRIES = 100


def station_positions(scenario: Scenario) -> Floats:
    """(S, 2) The macro at the centre, and small cells uniform over the square."""
    cells = stream(scenario.seed, Purpose.CELL_POSITION).random((scenario.small_cells.count, 2))
    return np.asarray(scenario.area * np.vstack([[0.5, 0.5], cells]))


def clearances_m(station_count: int) -> Floats:
    """(S,) How close to each station a user may stand."""
    return np.append(MACRO_CLEARANCE_M, np.full(station_count - 1, SMALL_CELL_CLEARANCE_M))


def user_position(scenario: Scenario, user: int, stations: Floats) -> Floats:
    """(2,) Uniform over the square, redrawn until it is clear of every station.

    In a square too crowded for that, the last draw stands and path loss counts the clearance.
    """
    rng = stream(scenario.seed, Purpose.USER_POSITION, user)
    for _ in range(_MAX_TRIES):
        position = scenario.area * rng.random(2)
        if (np.hypot(*(stations - position).T) >= clearances_m(len(stations))).all():
            break
    return position
