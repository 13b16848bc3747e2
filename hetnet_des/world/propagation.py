"""The large-scale gain G of (1): path loss, line of sight and shadowing."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hetnet_des.scenario.channel import Channel
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support import plugins
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError
from hetnet_des.support.streams import Purpose
from hetnet_des.world import path_loss
from hetnet_des.world.layout import clearances_m
from hetnet_des.world.random_fields import Field, make_field

SHADOWING_DB = 8.0  # the paper's
MOBILE_SHADOWING_LENGTH_M = 50.0
SIGHT_LENGTH_M = 50.0  # over which line of sight is correlated

_Law = Callable[[Floats], Floats]


class _Shadowing(NamedTuple):
    spread_db: float
    length_m: float
    field: Field

    def loss_db(self, positions: Floats) -> Floats:
        return self.spread_db * self.field(positions)


class _Tier(NamedTuple):
    """The stations that share a law."""

    stations: slice
    loss_db: Callable[[Floats, Floats], Floats]
    """From positions (N, 2) and distances to the loss, shadowing included."""
    expected_db: _Law
    """What a planner should expect at a distance, and how the loss varies about that."""
    spread_db: float
    length_m: float


class Propagation:
    """Gains from positions. A user nearer than a station's clearance counts as standing at it."""

    def __init__(self, scenario: Scenario, stations: Floats, users: int, is_mobile: bool) -> None:
        self._channel = channel = scenario.channel
        self._stations = stations
        self._clearance_m = clearances_m(len(stations))
        self._field = partial(make_field, scenario.seed, users=users)
        if channel.path_loss == "tr38901":
            self._tiers = [
                self._tr38901(path_loss.UMA, range(1)),
                self._tr38901(path_loss.UMI, range(1, len(stations))),
            ]
            return
        law, length_m = _law(channel), MOBILE_SHADOWING_LENGTH_M * is_mobile
        shadow = self._shadowing(Purpose.SHADOWING, range(len(stations)), SHADOWING_DB, length_m)
        self._tiers = [
            _Tier(slice(None), lambda at, m: law(m) + shadow.loss_db(at), law, *shadow[:2])
        ]

    def gains(self, positions: Floats) -> Floats:
        """(N, S) Linear power gain."""
        distance_m = self._distances_m(positions)
        loss_db = np.hstack([t.loss_db(positions, distance_m[:, t.stations]) for t in self._tiers])
        return np.asarray(np.exp(loss_db * (-np.log(10) / 10)))

    def outlook_db(
        self, positions: Floats, loss_db: Floats, walk_m: Floats
    ) -> tuple[Floats, Floats]:
        """(N, S) The mean and spread of today's losses after walking so far from each station.

        This uses the shadowing's statistics, and not its map.
        """
        now_m, walk_m = self._distances_m(positions), walk_m[:, None]
        then_m = np.maximum(now_m + walk_m, self._clearance_m)
        mean_db, spread_db = np.zeros((2, *loss_db.shape))
        for columns, _, expected_db, usual_db, length_m in self._tiers:
            kept = np.exp(-np.abs(walk_m) / (length_m or np.inf))
            shadow_db = loss_db[:, columns] - expected_db(now_m[:, columns])
            mean_db[:, columns] = expected_db(then_m[:, columns]) + kept * shadow_db
            spread_db[:, columns] = usual_db * np.sqrt(1 - kept**2)
        return mean_db, spread_db

    def _distances_m(self, positions: Floats) -> Floats:
        east, north = (positions[:, axis, None] - self._stations[:, axis] for axis in (0, 1))
        return np.maximum(np.sqrt(east**2 + north**2), self._clearance_m)

    def _shadowing(
        self, purpose: Purpose, stations: range, usual_db: float, usual_length_m: float
    ) -> _Shadowing:
        spread_db = _unless_auto(self._channel.shadowing, usual_db)
        length_m = _unless_auto(self._channel.shadowing_distance, usual_length_m)
        if not spread_db:
            return _Shadowing(0, 0, lambda _: np.zeros(1))
        field = self._field(purpose, stations=stations, length_m=length_m)
        return _Shadowing(spread_db, length_m, field)

    def _tr38901(self, law: path_loss.Tr38901, stations: range) -> _Tier:
        channel, sight = self._channel, self._channel.line_of_sight
        clear, blocked = (
            self._shadowing(purpose, stations, law.shadowing_db[i], law.shadowing_length_m[i])
            for i, purpose in enumerate((Purpose.CLEAR_SHADOWING, Purpose.SHADOWING))
        )
        length_m = 0 if channel.shadowing_distance == 0 else SIGHT_LENGTH_M
        obstacles = self._field(Purpose.LINE_OF_SIGHT, stations=stations, length_m=length_m)

        def loss_db(at: Floats, distance_m: Floats) -> Floats:
            clear_db, blocked_db = law.losses_db(distance_m, channel.carrier)
            is_clear = np.asarray(sight == "always")
            if sight == "random":
                is_clear = ndtr(obstacles(at)) <= law.sight_probability(distance_m)
            return np.where(
                is_clear, clear_db + clear.loss_db(at), blocked_db + blocked.loss_db(at)
            )

        def expected_db(distance_m: Floats) -> Floats:
            return law.losses_db(distance_m, channel.carrier)[sight != "always"]

        spread_db, length_m, _ = clear if sight == "always" else blocked
        if sight == "random":
            length_m = 1e-9  # any step may lose the line of sight
        return _Tier(
            slice(stations.start, stations.stop), loss_db, expected_db, spread_db, length_m
        )


def _unless_auto(setting: float | str, usual: float) -> float:
    return usual if isinstance(setting, str) else setting


def _law(channel: Channel) -> _Law:
    if channel.path_loss == "tr36814":
        return path_loss.tr36814_loss_db
    if channel.path_loss == "log_distance":
        return partial(path_loss.log_distance_loss_db, laws=channel.log_distance)
    own = plugins.load("path_loss", channel.path_loss, channel.options)

    def checked(distance_m: Floats) -> Floats:
        loss_db = np.asarray(own(distance_m))
        is_numeric = loss_db.shape == distance_m.shape and loss_db.dtype.kind in "iuf"
        if not (is_numeric and (loss_db >= 0).all()):
            raise InputError(
                f"channel.path_loss '{channel.path_loss}' must give a loss of at least 0 dB for "
                f"each of {distance_m.shape} distances, and no NaN."
            )
        return loss_db

    return checked
