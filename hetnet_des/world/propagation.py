"""The large-scale gain G of (1): path loss, line of sight and shadowing."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr

from hetnet_des import plugins
from hetnet_des.arrays import Floats
from hetnet_des.errors import InputError
from hetnet_des.scenario.channel import Channel
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world import path_loss
from hetnet_des.world.fields import make_field
from hetnet_des.world.layout import clearances_m
from hetnet_des.world.streams import Purpose

SHADOWING_DB = 8.0  # the paper's
MOBILE_SHADOWING_LENGTH_M = 50.0
SIGHT_LENGTH_M = 50.0  # over which line of sight is correlated

_Loss = Callable[[Floats, Floats], Floats]
"""From positions (N, 2) and distances (N, some stations) to the loss in dB, shadowing included."""


class Propagation:
    """Gains from positions. A user nearer than a station's clearance counts as standing at it."""

    def __init__(self, scenario: Scenario, stations: Floats, users: int, is_mobile: bool) -> None:
        self._channel = channel = scenario.channel
        self._stations = stations
        self._clearance_m = clearances_m(len(stations))
        self._field = partial(make_field, scenario.seed, users=users)
        self._tiers: list[tuple[slice, _Loss]]
        if channel.path_loss == "tr38901":
            self._tiers = [
                (slice(1), self._tr38901(path_loss.UMA, range(1))),
                (slice(1, None), self._tr38901(path_loss.UMI, range(1, len(stations)))),
            ]
        else:
            law, length_m = _law(channel), MOBILE_SHADOWING_LENGTH_M * is_mobile
            shadow = self._shadowing(
                Purpose.SHADOWING, range(len(stations)), SHADOWING_DB, length_m
            )
            self._tiers = [(slice(None), lambda at, distance_m: law(distance_m) + shadow(at))]

    def gains(self, positions: Floats) -> Floats:
        """(N, S) Linear power gain."""
        east, north = (positions[:, axis, None] - self._stations[:, axis] for axis in (0, 1))
        distance_m = np.maximum(np.sqrt(east**2 + north**2), self._clearance_m)
        loss_db = np.hstack([loss(positions, distance_m[:, tier]) for tier, loss in self._tiers])
        return np.asarray(np.exp(loss_db * (-np.log(10) / 10)))

    def _shadowing(
        self, purpose: Purpose, stations: range, usual_db: float, usual_length_m: float
    ) -> Callable[[Floats], Floats]:
        spread_db = _unless_auto(self._channel.shadowing, usual_db)
        length_m = _unless_auto(self._channel.shadowing_distance, usual_length_m)
        field = self._field(purpose, stations=stations, length_m=length_m if spread_db else 0)
        return lambda positions: spread_db * field(positions)

    def _tr38901(self, law: path_loss.Tr38901, stations: range) -> _Loss:
        channel = self._channel
        clear_shadow, blocked_shadow = (
            self._shadowing(purpose, stations, law.shadowing_db[i], law.shadowing_length_m[i])
            for i, purpose in enumerate((Purpose.CLEAR_SHADOWING, Purpose.SHADOWING))
        )
        length_m = 0 if channel.shadowing_distance == 0 else SIGHT_LENGTH_M
        obstacles = self._field(Purpose.LINE_OF_SIGHT, stations=stations, length_m=length_m)

        def loss_db(at: Floats, distance_m: Floats) -> Floats:
            clear_db, blocked_db = law.losses_db(distance_m, channel.carrier)
            is_clear = np.asarray(channel.line_of_sight == "always")
            if channel.line_of_sight == "random":
                is_clear = ndtr(obstacles(at)) <= law.sight_probability(distance_m)
            return np.where(is_clear, clear_db + clear_shadow(at), blocked_db + blocked_shadow(at))

        return loss_db


def _unless_auto(setting: float | str, usual: float) -> float:
    return usual if isinstance(setting, str) else setting


def _law(channel: Channel) -> Callable[[Floats], Floats]:
    if channel.path_loss == "tr36814":
        return path_loss.tr36814_loss_db
    if channel.path_loss == "log_distance":
        return partial(path_loss.log_distance_loss_db, laws=channel.log_distance)
    own = plugins.load("path_loss", channel.path_loss, channel.options)

    def checked(distance_m: Floats) -> Floats:
        loss_db = np.asarray(own(distance_m), dtype=float)
        if loss_db.shape != distance_m.shape or not (loss_db >= 0).all():
            raise InputError(
                f"channel.path_loss '{channel.path_loss}' must give a loss of at least 0 dB for "
                f"each of {distance_m.shape} distances, and no NaN."
            )
        return loss_db

    return checked
