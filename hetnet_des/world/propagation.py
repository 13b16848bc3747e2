"""The large-scale gain G of (1): path loss and shadowing."""

import numpy as np

from hetnet_des.arrays import Floats
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world.layout import clearances_m
from hetnet_des.world.streams import Purpose, stream


def tr36814_loss_db(distance_m: Floats) -> Floats:
    """(N, S) The paper's laws, from 3GPP TR 36.814 at 2 GHz. Column 0 is the macro."""
    decades = np.log10(distance_m / 1000)
    loss_db = 140.7 + 36.7 * decades
    loss_db[:, 0] = 128.1 + 37.6 * decades[:, 0]
    return np.asarray(loss_db)


class Propagation:
    """Gains from positions. A user nearer than a station's clearance counts as standing at it."""

    def __init__(self, scenario: Scenario, stations: Floats) -> None:
        self._stations = stations
        self._clearance_m = clearances_m(len(stations))
        self._shadowing_db = scenario.channel.shadowing * np.array(
            [
                stream(scenario.seed, Purpose.SHADOWING, user).standard_normal(len(stations))
                for user in range(scenario.users.count)
            ]
        )

    def gains(self, positions: Floats) -> Floats:
        """(N, S) Linear power gain."""
        offset = positions[:, None, :] - self._stations
        distance_m = np.maximum(np.hypot(offset[..., 0], offset[..., 1]), self._clearance_m)
        return 10 ** (-(tr36814_loss_db(distance_m) + self._shadowing_db) / 10)
