"""The large-scale gain G of the paper's equation (1), H = G·F.

G = 10^(−(path loss + shadowing) / 10), with both in dB. Antennas have no gain and no pattern.
"""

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
from hetnet_des.world.random_fields import Points, RandomField, make_field

SHADOWING_DB = 8.0  # the paper's standard deviation
MOBILE_SHADOWING_LENGTH_M = 50.0  # the paper has no motion; this is UMa's, TR 38.901 Table 7.5-6
LOS_STATE_LENGTH_M = 50.0  # over which line of sight is correlated, TR 38.901 Table 7.6.3.1-2

_NO_MEMORY_M = 1e-9  # a correlation length over which any step forgets the present loss
_BATCH = 30_000  # links at a time, whose arrays then stay in the processor's cache

_Law = Callable[[Floats], Floats]
"""From distances in metres to the path loss in dB."""


class _Shadowing(NamedTuple):
    """Normal in dB, with this standard deviation and correlation length."""

    spread_db: float
    length_m: float
    field: RandomField

    def loss_db(self, points: Points) -> Floats:
        return self.spread_db * self.field(points)


class _Tier(NamedTuple):
    """The stations that share a law."""

    stations: slice
    loss_db: Callable[[Points, Floats], Floats]
    """From points and their distances to the loss, shadowing included."""
    expected_db: _Law
    """The loss that a planner should expect at a distance."""
    spread_db: float
    """The standard deviation of the loss about that."""
    length_m: float
    """The distance over which that deviation is correlated."""


class Propagation:
    """Gains from positions. A user nearer than a station's clearance counts as standing at it."""

    def __init__(self, scenario: Scenario, stations: Floats, users: int, is_mobile: bool) -> None:
        self._channel = channel = scenario.channel
        self._stations, self.station_count = stations, len(stations)
        self._clearance_m = clearances_m(len(stations))
        self._field = partial(make_field, scenario.seed, users=users)
        self._law_is_own = channel.path_loss not in ("tr36814", "tr38901", "log_distance")
        if channel.path_loss == "tr38901":
            self._tiers = [
                self._tr38901(path_loss.UMA, range(1)),
                self._tr38901(path_loss.UMI, range(1, len(stations))),
            ]
            return
        law, length_m = _law(channel), MOBILE_SHADOWING_LENGTH_M * is_mobile
        shadow = self._shadowing(Purpose.SHADOWING, range(len(stations)), SHADOWING_DB, length_m)
        self._tiers = [
            _Tier(
                stations=slice(None),
                loss_db=lambda points, distance_m: law(distance_m) + shadow.loss_db(points),
                expected_db=law,
                spread_db=shadow.spread_db,
                length_m=shadow.length_m,
            )
        ]

    def gains(self, points: Points) -> Floats:
        """(N, S) The linear power gain of each link, or (N, K) of those that the points name."""
        if points.station is not None and self._law_is_own:  # it may tell stations by their column
            return np.take_along_axis(self.gains(points._replace(station=None)), points.station, 1)
        width = len(self._stations) if points.station is None else points.station.shape[1]
        gain, rows = np.empty((len(points.user), width)), 1 + _BATCH // width
        for first in range(0, len(gain), rows):
            part = points.rows(slice(first, first + rows))
            distance_m = self._distances_m(part)
            for tier in self._tiers:
                loss_db = tier.loss_db(part, distance_m[:, tier.stations])
                gain[first : first + rows, tier.stations] = np.exp(loss_db * (-np.log(10) / 10))
        return gain

    def statistics(self, distance_m: Floats) -> tuple[Floats, Floats, Floats]:
        """What a planner may expect of each station's links, without the shadowing's map.

        That is the loss (D, S) in dB at these (D,) distances, and (S,) each the standard deviation
        about it and the length over which that is correlated, or infinity if it never changes.
        """
        distance_m = np.maximum(distance_m[:, None], self._clearance_m)
        loss_db, (spread_db, length_m) = (
            np.zeros(distance_m.shape),
            np.zeros((2, len(distance_m.T))),
        )
        for tier in self._tiers:
            loss_db[:, tier.stations] = tier.expected_db(distance_m[:, tier.stations])
            spread_db[tier.stations] = tier.spread_db
            length_m[tier.stations] = tier.length_m or np.inf
        return loss_db, spread_db, length_m

    def _distances_m(self, points: Points) -> Floats:
        at = slice(None) if points.station is None else points.station
        east, north = (points.position_m[:, [axis]] - self._stations[at, axis] for axis in (0, 1))
        return np.maximum(np.sqrt(east**2 + north**2), self._clearance_m[at])

    def _shadowing(
        self, purpose: Purpose, stations: range, usual_db: float, usual_length_m: float
    ) -> _Shadowing:
        """With the scenario's deviation and length or, where it says `auto`, the usual ones."""
        spread_db = _unless_auto(self._channel.shadowing, usual_db)
        length_m = _unless_auto(self._channel.shadowing_distance, usual_length_m)
        if not spread_db:
            return _Shadowing(0, 0, lambda _: np.zeros(1))
        field = self._field(purpose, stations=stations, length_m=length_m)
        return _Shadowing(spread_db, length_m, field)

    def _tr38901(self, law: path_loss.Tr38901, stations: range) -> _Tier:
        """A link has line of sight where Φ(a normal field) is at most the law's probability."""
        channel, sight = self._channel, self._channel.line_of_sight
        los = self._shadowing(
            Purpose.LOS_SHADOWING, stations, law.los_shadowing_db, law.los_correlation_m
        )
        nlos = self._shadowing(
            Purpose.SHADOWING, stations, law.nlos_shadowing_db, law.nlos_correlation_m
        )
        length_m = 0 if channel.shadowing_distance == 0 else LOS_STATE_LENGTH_M
        obstacles = self._field(Purpose.LINE_OF_SIGHT, stations=stations, length_m=length_m)

        def loss_db(points: Points, distance_m: Floats) -> Floats:
            los_db, nlos_db = law.losses_db(distance_m, channel.carrier)
            is_los = np.asarray(sight == "always")
            if sight == "random":
                is_los = ndtr(obstacles(points)) <= law.los_probability(distance_m)
            return np.where(is_los, los_db + los.loss_db(points), nlos_db + nlos.loss_db(points))

        def expected_db(distance_m: Floats) -> Floats:
            los_db, nlos_db = law.losses_db(distance_m, channel.carrier)
            return los_db if sight == "always" else nlos_db

        expected = los if sight == "always" else nlos
        return _Tier(
            stations=slice(stations.start, stations.stop),
            loss_db=loss_db,
            expected_db=expected_db,
            spread_db=expected.spread_db,
            # Any step may lose the line of sight.
            length_m=_NO_MEMORY_M if sight == "random" else expected.length_m,
        )


def _unless_auto(setting: float | str, usual: float) -> float:
    return usual if isinstance(setting, str) else setting


def _law(channel: Channel) -> _Law:
    """The scenario's law, if it depends on distance alone. A user's own is checked at each call."""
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
