"""What can make a planned job late, from the scenario's statistics and the present alone."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from hetnet_des.model import equations
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.margins.delivered import assured_nats, ergodic_nats
from hetnet_des.support.arrays import Bools, Floats, Ints, ratio
from hetnet_des.world.world import World

# A plan that hit the target exactly would be measured below it half the time, and no run could
# confirm it. So it spends only this share of the misses that the target allows.
SPENT_SHARE = 0.5

_DB = 10 / np.log(10)
_LARGEST_MARGIN = 1e15
_TYPICAL_SINR = 3.0


class Risks:
    def __init__(self, world: World) -> None:
        self._world = world
        self._risk = SPENT_SHARE * (1 - (world.scenario.policy.on_time_target or 0))
        self._latency_s = np.array([sum(hop.latency_s for hop in r) for r in world.backhaul.routes])

    def delays_s(self, snapshot: Snapshot, station: Ints) -> Floats:
        """(N,) The waits that the model leaves out but that are known in advance."""
        moves = (snapshot.serving_station != NO_STATION) & (snapshot.serving_station != station)
        interruption_s = self._world.scenario.handover.interruption
        return np.asarray(moves * interruption_s + snapshot.task_count * self._latency_s[station])

    def first_guess(self, snapshot: Snapshot) -> Floats:
        """(N,) The margin on the strongest link, if every task took an equal share of the time."""
        users, tasks = np.arange(snapshot.user_count), np.maximum(snapshot.task_count, 1)
        strongest = snapshot.gain.argmax(axis=1)
        kept, spread_db, _, _ = self._outlook(snapshot)
        sinr = self._assured_sinr(
            snapshot.user_id,
            _TYPICAL_SINR * kept[users, strongest],
            spread_db[users, strongest],
            snapshot.deadline_s / tasks,
            self._risk / tasks,
            is_interfered=np.zeros(len(users), dtype=bool),
        )
        return np.clip(ratio(_TYPICAL_SINR, sinr), 1, _LARGEST_MARGIN)

    def needed_margins(self, snapshot: Snapshot, plan: Plan) -> Floats:
        """(N,) The least margins at which this plan's uploads are safe; 0 where there are none.

        A job's tasks end exactly on time by their local parts, so one slow upload makes it late.
        Its uploads therefore share its risk.
        """
        rate_bps = equations.uplink_rate(snapshot, plan.station, plan.power_w)
        remote_s = equations.remote_time(snapshot, plan, rate_bps)
        task_s = np.maximum(equations.local_time(snapshot, plan), remote_s.total)
        sends = (plan.offloaded_bits > 0) & np.isfinite(task_s)
        row, _ = np.nonzero(sends)
        air_s = remote_s.radio[sends]
        budget_s = air_s + task_s[sends] - remote_s.total[sends]
        sinr, spread_db, is_interfered = self._drifted(snapshot, plan)
        risk = self._risk / sends.sum(axis=1)[row]
        safe = self._assured_sinr(
            snapshot.user_id[row], sinr[row], spread_db[row], budget_s, risk, is_interfered[row]
        )
        # An upload with time to spare may be planned at a rate that is higher by as much.
        allowed = np.expm1(np.minimum(np.log1p(safe) * budget_s / air_s, 700))
        plain = equations.sinr(snapshot, plan.station, plan.power_w) * snapshot.fade_margin
        needed = np.zeros(sends.shape)
        needed[sends] = np.clip(ratio(plain[row], allowed), 1e-3, _LARGEST_MARGIN)
        return np.asarray(needed.max(axis=1))

    def _drifted(self, snapshot: Snapshot, plan: Plan) -> tuple[Floats, Floats, Bools]:
        """Each link's median SINR and spread in dB by the next plan, and who is interfered with.

        Everyone who may interfere does, and all walk the worst way.
        """
        own = np.arange(snapshot.user_count), plan.station
        kept, spread_db, grown, gain = self._outlook(snapshot)
        reach = equations.interfering_gain(replace(snapshot, gain=gain * grown), plan.station)
        spill_w = plan.power_w[:, None] * reach
        heard_w = equations.noise_floor_w(snapshot) + spill_w.sum(axis=0)
        heard_variance = ((spill_w / heard_w * spread_db) ** 2).sum(axis=0)
        return (
            plan.power_w * (gain * kept)[own] / heard_w[plan.station],
            np.sqrt(spread_db[own] ** 2 + heard_variance[plan.station]),
            (spill_w.sum(axis=0) + snapshot.background_w > 0)[plan.station],
        )

    def _outlook(self, snapshot: Snapshot) -> tuple[Floats, Floats, Floats, Floats]:
        """(N, S) each: by the next plan, the median share of a gain that is kept when walking
        away, its spread in dB, and its growth when walking towards; and the large-scale gain now.
        """
        world, users, period_s = self._world, snapshot.user_id, self._world.scenario.period
        gain = snapshot.gain
        if world.scenario.channel.known_gain == "instantaneous":
            gain = world.gains(snapshot.time_s)[users] * ~snapshot.down
        if not world.moves:
            return np.ones(gain.shape), np.zeros(gain.shape), np.ones(gain.shape), gain
        until_s = (np.floor(snapshot.time_s / period_s + 1e-9) + 1) * period_s
        horizon_s = np.minimum(until_s - snapshot.time_s, snapshot.deadline_s)
        positions, walk_m = (
            world.positions(snapshot.time_s)[users],
            world.top_speed[users] * horizon_s,
        )
        loss_db = -_DB * np.log(np.maximum(gain, 1e-300))
        away_db, spread_db = world.propagation.outlook_db(positions, loss_db, walk_m)
        towards_db, _ = world.propagation.outlook_db(positions, loss_db, -walk_m)
        kept = np.exp(np.minimum(loss_db - away_db, 0) / _DB)
        return kept, spread_db, np.exp(np.clip(loss_db - towards_db, 0, 300) / _DB), gain

    def _assured_sinr(
        self,
        user: Ints,
        sinr: Floats,
        spread_db: Floats,
        budget_s: Floats,
        risk: Floats,
        is_interfered: Bools,
    ) -> Floats:
        """The constant SINR whose rate an upload falls short of with this risk.

        Against a Rayleigh signal, constant interference is provably worse than fading interference
        of the same mean. So a link with co-channel interference is taken to be of that kind.
        """
        fading, drift_db = self._world.fading, -ndtri(risk) * spread_db
        if self._world.scenario.channel.fading == "none":
            return np.asarray(sinr * np.exp(-drift_db / _DB))
        low = np.maximum(sinr * np.exp(-drift_db / _DB), 1e-100)
        blocks, usual_db, rare_db = budget_s / fading.coherence_s[user], *np.zeros((2, len(user)))
        direct = np.where(is_interfered, 0.0, fading.direct_share)
        for share in np.unique(direct).tolist():
            some = direct == share
            for loss_db, nats in (
                (usual_db, ergodic_nats(low[some], share)),
                (rare_db, assured_nats(low[some], blocks[some], risk[some], share)),
            ):
                loss_db[some] = _DB * np.log(low[some] / np.maximum(np.expm1(nats), 1e-200))
        # Fading and drift are independent, so their rare deviations add as squares.
        total_db = usual_db + np.hypot(np.maximum(rare_db - usual_db, 0), drift_db)
        return np.asarray(sinr * np.exp(-total_db / _DB))
