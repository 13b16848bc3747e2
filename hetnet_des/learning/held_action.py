"""An agent's action as a policy, so that nobody else decides between two of its steps."""

import numpy as np

from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.completion import complete_plan
from hetnet_des.policy.juaco.start import strongest_signal
from hetnet_des.support.arrays import Floats, Ints


class HeldAction:
    """Completes the latest action for whatever comes up: a new job, an outage or the drain.

    A user who was absent when the action was taken, or whose cell is down, has the strongest
    station that works.
    """

    is_built_in = True  # so that it gives the plans of `po` exactly, for the same stations

    def __init__(self, user_count: int) -> None:
        self._station = np.full(user_count, NO_STATION)
        self._offloaded: Floats | None = None

    def hold(self, present: Ints, station: Ints, offloaded: Floats | None = None) -> None:
        """`station` and `offloaded` are (N,), for all users. `present` lists those on the map."""
        self._station.fill(NO_STATION)
        self._station[present], self._offloaded = station[present], offloaded

    def __call__(self, snapshot: Snapshot) -> Plan:
        station = self._station[snapshot.user_id]
        is_usable = (station != NO_STATION) & ~snapshot.down[station]
        station = np.where(is_usable, station, strongest_signal(snapshot))
        offloaded = None if self._offloaded is None else self._offloaded[snapshot.user_id]
        return complete_plan(snapshot, station, offloaded)
