"""Every user's position at any time."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from hetnet_des.support.arrays import Floats
from hetnet_des.world.mobility import Waypoint

_KEPT_WAYPOINTS = 64  # for each user, before old ones are worth deleting


class Motion:
    """Follows endless streams of waypoints. The order of the questions never changes an answer."""

    def __init__(self, trajectories: Sequence[Iterator[Waypoint]]) -> None:
        self._trajectories = trajectories
        self._seen = [[next(trajectory), next(trajectory)] for trajectory in trajectories]
        self._legs = np.array(self._seen)  # (N, 2, 3): the last leg that each user was asked about

    def positions(self, time_s: float) -> Floats:
        """(N, 2) In metres, interpolated linearly between waypoints."""
        start, end = self._legs[:, 0], self._legs[:, 1]
        for user in np.flatnonzero((time_s < start[:, 0]) | (time_s >= end[:, 0])).tolist():
            seen = self._seen[user]
            while seen[-1].time_s <= time_s:
                seen.append(next(self._trajectories[user]))
            after = _after(seen, time_s)
            self._legs[user] = seen[after - 1 : after + 1]
        progress = (time_s - start[:, :1]) / (end[:, :1] - start[:, :1])
        return np.asarray(start[:, 1:] + progress * (end[:, 1:] - start[:, 1:]))

    def velocities(self, time_s: float) -> Floats:
        """(N, 2) in metres a second, along the leg that each user is on."""
        self.positions(time_s)
        change = self._legs[:, 1] - self._legs[:, 0]
        return np.asarray(change[:, 1:] / change[:, :1])

    def forget_before(self, time_s: float) -> None:
        """Free the waypoints that only an earlier time would need."""
        for seen in self._seen:
            if len(seen) > _KEPT_WAYPOINTS:
                del seen[: max(0, min(_after(seen, time_s) - 1, len(seen) - 2))]


def _after(waypoints: list[Waypoint], time_s: float) -> int:
    """The index of the first waypoint that is later than this time."""
    return bisect_right(waypoints, time_s, key=lambda waypoint: waypoint.time_s)
