"""Every user's position at any time."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.world.mobility import Waypoint

_KEPT_WAYPOINTS = 64  # for each user, before old ones are worth deleting


class Motion:
    """Follows endless streams of waypoints. The order of the questions never changes an answer.

    A user's stream is not begun until it is asked about.
    """

    def __init__(self, trajectories: Sequence[Iterator[Waypoint]]) -> None:
        self._trajectories = trajectories
        self._seen: dict[int, list[Waypoint]] = {}
        self._legs = np.zeros((len(trajectories), 2, 3))  # the last that each user was asked about

    def positions(self, times_s: Floats, users: Ints) -> Floats:
        """(T, users, 2) In metres at T rising times, interpolated linearly between waypoints."""
        legs = self._legs_at(times_s, users)
        start, change = legs[:, :, 0], legs[:, :, 1] - legs[:, :, 0]
        progress = (times_s[:, None, None] - start[..., :1]) / change[..., :1]
        return np.asarray(start[..., 1:] + progress * change[..., 1:])

    def velocities(self, time_s: float, users: Ints) -> Floats:
        """(users, 2) in metres a second, along the leg that each user is on."""
        legs = self._legs_at(np.array([time_s]), users)[0]
        change = legs[:, 1] - legs[:, 0]
        return np.asarray(change[:, 1:] / change[:, :1])

    def forget_before(self, time_s: float) -> None:
        """Free the waypoints that only an earlier time would need."""
        for seen in self._seen.values():
            if len(seen) > _KEPT_WAYPOINTS:
                del seen[: max(0, min(_after(seen, time_s) - 1, len(seen) - 2))]

    def _legs_at(self, times_s: Floats, users: Ints) -> Floats:
        """(T, users, 2, 3) The waypoints before and after each time."""
        last = self._legs[users]
        legs = last[None].repeat(len(times_s), axis=0)
        is_elsewhere = (times_s[0] < last[:, 0, 0]) | (times_s[-1] >= last[:, 1, 0])
        for row in is_elsewhere.nonzero()[0].tolist():
            user = users.item(row)
            waypoints = np.array(self._around(user, times_s.item(0), times_s.item(-1)))
            after = waypoints[:, 0].searchsorted(times_s, side="right")
            legs[:, row, 0], legs[:, row, 1] = waypoints[after - 1], waypoints[after]
            self._legs[user] = legs[-1, row]
        return legs

    def _around(self, user: int, first_s: float, last_s: float) -> list[Waypoint]:
        """The waypoints of all legs that the user is on between these times."""
        seen = self._seen.setdefault(user, [])
        while not seen or seen[-1].time_s <= last_s:
            seen.append(next(self._trajectories[user]))
        return seen[_after(seen, first_s) - 1 : _after(seen, last_s) + 1]


def _after(waypoints: list[Waypoint], time_s: float) -> int:
    """The index of the first waypoint that is later than this time."""
    return bisect_right(waypoints, time_s, key=lambda waypoint: waypoint.time_s)
