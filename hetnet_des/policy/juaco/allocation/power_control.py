"""Power control: how users' powers depend on each other through (2), for one association.

Station j hears h_j = noise floor + Σ P_i H_ij, summed over the users of the other small cells. For
a spectral efficiency x = ln(1 + γ), in nat/s/Hz, its user i must send

    P_i = a_i h_j,  with a_i = (exp(x_i) − 1) / H_ij.

The optimizer moves each user's efficiency rather than its power. A user's deadline depends only on
its own efficiency, so no step can make a neighbour late until that one is at full power.
"""

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.link import nats_for, sinr_for, thriftiest_nats
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.single_user.links import Links
from hetnet_des.support.arrays import Bools, Floats, Ints, frozen, ratio
from hetnet_des.support.compiled import compiled
from hetnet_des.support.linear import dot, solve

_TINY_GAIN, _MOST_NATS = 1e-200, 200  # they stand for zero and infinity, without overflowing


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
        # Even at the noise floor this asks for twice the full power, so it is always capped.
        self._most_per_heard = 2 * snapshot.max_power_w / self.floor_w[station]
        self._inverse_gain = 1 / np.maximum(self.own_gain, _TINY_GAIN)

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

        Each round solves the linear system for the free users, with the others at full power, and
        frees those who then need less. Interference only falls, so nobody is capped again. It
        starts from those who could manage in silence if that works, and else from nobody.
        """
        max_w, per_heard = self.snapshot.max_power_w, self._per_heard(nats)
        free = per_heard * self.floor_w[self.station] < max_w
        heard_w = self._heard_if(free, per_heard)
        if not heard_w.min() > 0:  # no powers at all give them these rates
            free, heard_w = np.zeros(len(nats), dtype=bool), self.heard_w(max_w)
        needed_w = per_heard * heard_w[self.station]
        changed = (needed_w < max_w) != free
        free = needed_w < max_w
        while changed.any():
            needed_w = per_heard * self._heard_if(free, per_heard)[self.station]
            changed = ~free & (needed_w < max_w)
            free |= changed
        return np.asarray(np.minimum(np.maximum(needed_w, 0), max_w))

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
        at full power lose rate instead. So π = b + Aπ, with the A of `_feedback` for the users
        below full power, and b_j the sum over j's users of

            u P / h_j                          below full power, with u seconds on the air,
            V γ / ((1 + γ) ln(1 + γ) h_j)      at full power, with V = `rate_sensitivity_j`.

        A user's interference price is then τ_i = Σ_j π_j `cross_gain`[i, j].
        """
        heard_w = self.heard_w(links["power_w"])[self.station]
        capped = links.at_full_power
        per_heard = np.where(capped, 0, links["power_w"] / heard_w)
        rate_elasticity = ratio(-sinr_for(-links.nats), links.nats)
        direct = np.where(
            capped,
            links.rate_sensitivity_j * rate_elasticity / heard_w,
            links.joules_per_w * per_heard,
        )
        direct = np.bincount(self.station, direct, len(self.floor_w)).astype(float)
        return np.maximum(solve(_feedback(self.cross_gain, self.station, per_heard), direct), 0)

    def _heard_if(self, free: Bools, per_heard: Floats) -> Floats:
        """(S,) h if the free users hold their rates and the others use full power.

        It solves (I − Aᵀ) h = noise floor + the interference of those others.
        """
        feedback = _feedback(self.cross_gain, self.station, per_heard * free)
        return solve(feedback.T, self.heard_w(self.snapshot.max_power_w * ~free))

    def _per_heard(self, nats: Floats) -> Floats:
        """(N,) a: watts to send for each watt that the station hears. Always finite."""
        sinr = sinr_for(np.minimum(nats, min(_MOST_NATS, self.snapshot.most_nats)))
        return np.asarray(np.minimum(sinr * self._inverse_gain, self._most_per_heard))


@compiled
def _feedback(cross_gain: Floats, station: Ints, per_heard: Floats) -> Floats:
    """(S, S) I − A. A[j, m] = Σ a_i H_im over j's users: watts at m for each watt that j hears."""
    stations = cross_gain.shape[1]
    feedback = np.zeros((stations, stations))
    for own in range(stations):
        feedback[own, own] = 1.0
    for user in range(len(station)):
        own, watts = station[user], per_heard[user]
        for other in range(stations):
            feedback[own, other] -= watts * cross_gain[user, other]
    return feedback
