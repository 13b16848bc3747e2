"""How users' powers depend on each other through (2), for one association.

The optimizer moves each user's spectral efficiency rather than its power. A user's deadline depends
only on its own efficiency, so no step can make a neighbour late until that one is at full power.
"""

import numpy as np

from hetnet_des.arrays import Bools, Floats, Ints, ratio
from hetnet_des.model import equations
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.links import Links


class Coupling:
    """The gains of one association."""

    def __init__(self, snapshot: Snapshot, station: Ints) -> None:
        self.snapshot = snapshot
        self.station = station
        self.own_gain = equations.signal_gain(snapshot, station)
        self.cross_gain = equations.interfering_gain(snapshot, station)
        self.floor_w = equations.noise_floor_w(snapshot)
        self._members = np.equal.outer(np.arange(snapshot.station_count), station).astype(float)

    def heard_w(self, power_w: Floats) -> Floats:
        """(S,) Noise and interference at each station."""
        return self.floor_w + power_w @ self.cross_gain

    def best_response(self, nats: Floats, power_w: Floats) -> Floats:
        """(27): the power for each efficiency if the others keep theirs, at most the maximum."""
        needed_w = self._per_heard(nats) * self.heard_w(power_w)[self.station]
        return np.minimum(needed_w, self.snapshot.max_power_w)

    def powers_for(self, nats: Floats) -> Floats:
        """The least powers that give each user this efficiency, or its full power if that is less.

        From everyone at full power, each round frees those who need less and solves the linear
        system for them. Interference only falls, so nobody is capped again.
        """
        max_w, per_heard = self.snapshot.max_power_w, self._per_heard(nats)
        power_w, free = max_w, np.zeros(len(nats), dtype=bool)
        heard_w = self.heard_w(power_w)
        while (freed := ~free & (per_heard * heard_w[self.station] < max_w)).any():
            free |= freed
            heard_w = np.linalg.solve(
                self._feedback(per_heard * free).T, self.heard_w(np.where(free, 0, max_w))
            )
            power_w = np.where(free, np.clip(per_heard * heard_w[self.station], 0, max_w), max_w)
        return power_w

    def interference_prices(self, links: Links) -> Floats:
        """(S,) The energy that one more watt of interference at a station costs the network.

        Its users spend more to hold their rates, which disturbs other cells in turn. Those already
        at full power lose rate instead.
        """
        heard_w = self.heard_w(links["power_w"])[self.station]
        capped = at_full_power(links)
        per_heard = np.where(capped, 0, links["power_w"] / heard_w)
        rate_elasticity = ratio(-np.expm1(-links.nats), links.nats)
        direct = np.where(
            capped, links.rate_worth_j * rate_elasticity / heard_w, links["upload_s"] * per_heard
        )
        return np.maximum(np.linalg.solve(self._feedback(per_heard), self._members @ direct), 0)

    def _per_heard(self, nats: Floats) -> Floats:
        """Watts to send for each watt that the station hears, kept finite past full power."""
        per_heard = ratio(np.expm1(np.minimum(nats, 700)), self.own_gain)
        return np.minimum(per_heard, 2 * self.snapshot.max_power_w / self.floor_w[self.station])

    def _feedback(self, per_heard: Floats) -> Floats:
        """I − A, where A[j, m] is the interference at m for each watt that j hears."""
        spill: Floats = (self._members * per_heard) @ self.cross_gain
        return np.eye(len(self.floor_w)) - spill


def at_full_power(links: Links) -> Bools:
    return links["power_w"] >= links["max_power_w"] * (1 - 1e-9)
