"""Power control: how users' powers depend on each other through (2), for one association.

Station j hears h_j = noise floor + Σ P_i H_ij, summed over the users of the other small cells. For
a spectral efficiency x = ln(1 + γ), in nat/s/Hz, its user i must send

    P_i = a_i h_j,  with a_i = (exp(x_i) − 1) / H_ij.

The optimizer moves each user's efficiency rather than its power. A user's deadline depends only on
its own efficiency, so no step can make a neighbour late until that one is at full power.
"""

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.link import drawn_w, nats_at, nats_for, sinr_for, thriftiest_nats
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.single_user.links import FULL_POWER, Links
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints, frozen
from hetnet_des.support.compiled import compiled
from hetnet_des.support.linear import dot, eliminate

_TINY_GAIN, _MOST_NATS = 1e-100, 200  # they stand for zero and infinity, without overflowing


class PowerControl:
    """The gains of one association, and the powers and prices that follow from them.

    `own_gain` is (N,), `cross_gain` (N, S) and `floor_w` (S,), as `model.equations` defines them.
    """

    def __init__(self, snapshot: Snapshot, station: Ints) -> None:
        self.snapshot = snapshot
        self.station = frozen(station, np.int64)
        self.own_gain = equations.signal_gain(snapshot, station)
        self.cross_gain = equations.interfering_gain(snapshot, station)
        self.floor_w = equations.noise_floor_w(snapshot)
        self.can_send = (self.own_gain * snapshot.max_power_w > 0) & snapshot.bits.any(axis=1)
        self._inverse_gain = 1 / np.maximum(self.own_gain, _TINY_GAIN)
        self._most_nats = float(min(_MOST_NATS, snapshot.most_nats))

    def heard_w(self, power_w: Floats) -> Floats:
        """(S,) h, the denominator of (2) and (4): noise and interference at these (N,) powers."""
        return self.floor_w + dot(power_w, self.cross_gain)

    def best_response(self, nats: Floats, power_w: Floats) -> Floats:
        """(N,) (27), clipped: min(a h, P_max), with h from the others' `power_w`."""
        needed_w = self._per_heard(nats) * self.heard_w(power_w)[self.station]
        return np.asarray(np.minimum(needed_w, self.snapshot.max_power_w))

    def powers_for(self, nats: Floats) -> Floats:
        """(N,) The least powers that give each user this efficiency, or else its full power.

        This is the fixed point of `best_response`, found exactly. An infinite efficiency asks for
        full power, or for the rate's ceiling where that takes less.
        """
        max_w = self.snapshot.max_power_w
        return _least_w(self.cross_gain, self.floor_w, self.station, self._per_heard(nats), max_w)

    def thrifty(self, rate_bps: Floats, fixed_w: Floats) -> Floats:
        """(N,) The efficiency for each rate, or a higher one where a bit then costs less.

        That is so where each second on the air costs `fixed_w`. Interference is left out of it.
        """
        nats = nats_for(equations.band_share_hz(self.snapshot, self.station), rate_bps)
        if not fixed_w.any():
            return np.asarray(nats)
        fixed_sinr = fixed_w * self.snapshot.amplifier_efficiency * self.own_gain
        least = thriftiest_nats(fixed_sinr / self.floor_w[self.station]) * (rate_bps > 0)
        return np.asarray(np.maximum(nats, least))

    def station_prices(self, links: Links) -> Floats:
        """(S,) π: the joules that one more watt of interference at a station costs the network.

        Its users spend more to hold their rates, which disturbs other cells in turn. Those already
        at full power lose rate instead. So π = b + Aπ, with the A of `_prices`, and b_j the
        sum over j's users of

            u P / h_j                          below full power, with u seconds on the air,
            V γ / ((1 + γ) ln(1 + γ) h_j)      at full power, with V = `rate_sensitivity_j`.

        A user's interference price is then τ_i = Σ_j π_j `cross_gain`[i, j].
        """
        return _prices(self.cross_gain, self.heard_w(links["power_w"]), self.station, links.table)

    def _per_heard(self, nats: Floats) -> Floats:
        """(N,) a: watts to send for each watt that the station hears."""
        return np.asarray(sinr_for(np.minimum(nats, self._most_nats)) * self._inverse_gain)


@compiled
def _least_w(
    cross_gain: Floats, floor_w: Floats, station: Ints, per_heard: Floats, max_w: Floats
) -> Floats:
    """Each round solves for the users below full power, and frees those who then need less.

    Interference only falls, so nobody is capped again. It starts from those who could manage in
    silence if that works, and else from nobody.
    """
    users = len(station)
    free, power_w = np.zeros(users), np.zeros(users)  # a for those users, and −1 for the others
    for user in range(users):
        is_free = per_heard[user] * floor_w[station[user]] < max_w[user]
        free[user] = per_heard[user] if is_free else -1.0
    is_first = has_changed = True
    while has_changed:
        heard_w = _heard_w(cross_gain, floor_w, station, free, max_w)
        has_changed = is_hopeless = False
        for watts in heard_w:  # it may be that no powers at all give them these rates
            is_hopeless |= is_first and not watts > 0
        for user in range(users):
            needed_w = per_heard[user] * heard_w[station[user]]
            power_w[user] = min(max(needed_w, 0.0), max_w[user])
            is_free = needed_w < max_w[user] and not is_hopeless
            if is_free != (free[user] >= 0) and (is_free or is_first):
                free[user], has_changed = per_heard[user] if is_free else -1.0, True
        is_first = is_hopeless
    return power_w


@compiled
def _heard_w(
    cross_gain: Floats, floor_w: Floats, station: Ints, free: Floats, max_w: Floats
) -> Floats:
    """(S,) It solves (I − Aᵀ) h = noise floor + the interference of those at full power."""
    stations = len(floor_w)
    heard_w, feedback = np.zeros(stations), np.zeros((stations, stations))
    for own in range(stations):
        heard_w[own], feedback[own, own] = floor_w[own], 1.0
    for user in range(len(station)):
        for other in range(stations):
            if free[user] >= 0:
                feedback[other, station[user]] -= free[user] * cross_gain[user, other]
            else:
                heard_w[other] += max_w[user] * cross_gain[user, other]
    eliminate(feedback, heard_w)
    return heard_w


@compiled
def _prices(cross_gain: Floats, heard_w: Floats, station: Ints, links: Structs) -> Floats:
    """A[j, m] = Σ a_i H_im over j's users below full power: watts at m for each that j hears."""
    stations = len(heard_w)
    prices, feedback = np.zeros(stations), np.zeros((stations, stations))
    for own in range(stations):
        feedback[own, own] = 1.0
    for user in range(len(station)):
        link, own = links[user], station[user]
        nats = nats_at(link.power_w * link.sinr_per_w, link.most_nats)
        if link.power_w < link.max_power_w * FULL_POWER:
            per_heard = link.power_w / heard_w[own]
            prices[own] += link.upload_s / link.amplifier_efficiency * per_heard
            for other in range(stations):
                feedback[own, other] -= per_heard * cross_gain[user, other]
        elif nats > 0:
            watts = drawn_w(link.power_w, link.amplifier_efficiency, link.radio_w)
            sensitivity_j = watts * link.upload_s + link.upload_delay_cost_j
            prices[own] -= sensitivity_j * sinr_for(-nats) / nats / heard_w[own]
    eliminate(feedback, prices)
    for own in range(stations):
        prices[own] = max(prices[own], 0.0)
    return prices
