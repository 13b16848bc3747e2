"""Algorithm 2, repaired: clocks, powers and splits for one association.

Each round divides the small cells' CPUs and then moves the powers. The splits, the device clocks
and the tasks' time budgets are solved afresh inside every trial, and a trial is kept only if the
whole network's score improves.
"""

from dataclasses import dataclass

import numpy as np

from hetnet_des.arrays import Floats, Ints
from hetnet_des.model import equations
from hetnet_des.model.constraints import within
from hetnet_des.model.plan import Plan, Score
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy import cell_cpu
from hetnet_des.policy.coupling import Coupling, at_full_power
from hetnet_des.policy.links import Links

TOLERANCE = 1e-6  # ε1: a round that saves less than this share of the energy is the last
MAX_ROUNDS = 60

_STEP_SIZES = tuple(0.5**halvings for halvings in range(8))
_PROHIBITIVE_TOLL_S = 1e12


@dataclass(frozen=True, eq=False)
class Iterate:
    """A complete plan: every user's link solved under the interference that all of them cause."""

    coupling: Coupling
    links: Links
    score: Score

    @classmethod
    def at_powers(
        cls, snapshot: Snapshot, station: Ints, power_w: Floats, cell_hz: Floats
    ) -> "Iterate":
        coupling = Coupling(snapshot, station)
        return _settle(coupling, _blank_links(coupling), power_w, cell_hz)

    @classmethod
    def at_efficiencies(
        cls, snapshot: Snapshot, station: Ints, nats: Floats, cell_hz: Floats
    ) -> "Iterate":
        coupling = Coupling(snapshot, station)
        return _settle(coupling, _blank_links(coupling), coupling.powers_for(nats), cell_hz)

    @property
    def snapshot(self) -> Snapshot:
        return self.coupling.snapshot

    @property
    def station(self) -> Ints:
        return self.coupling.station

    def plan(self) -> Plan:
        return self.links.plan(self.snapshot, self.station)


def descend(
    iterate: Iterate, tolerance: float = TOLERANCE, rival: Score | None = None
) -> tuple[Iterate, list[Score]]:
    """Run rounds until they stop paying. Returns the result and the score after each round.

    With a `rival`, give up as soon as the progress is too slow to overtake it.
    """
    scores = []
    for round_number in range(MAX_ROUNDS):
        before = iterate.score
        iterate = _power_step(_cpu_step(iterate))
        if iterate.links.late.any() and round_number % 4 == 0:
            iterate = _rescue_step(iterate)
        scores.append(iterate.score)
        if iterate.score.infeasible_users == before.infeasible_users:
            saved_j = before.energy_j - iterate.score.energy_j
            in_reach = Score(before.infeasible_users, iterate.score.energy_j - 3 * saved_j)
            if saved_j <= tolerance * before.energy_j or (rival and in_reach > rival):
                break
    return iterate, scores


def _blank_links(coupling: Coupling) -> Links:
    snapshot, station = coupling.snapshot, coupling.station
    band_hz = equations.band_share_hz(snapshot, station)
    return Links.between(snapshot, np.arange(snapshot.user_count), station, band_hz)


def _settle(coupling: Coupling, links: Links, power_w: Floats, cell_hz: Floats) -> Iterate:
    """Solve every link. Late users go to full power, and those who offload nothing to none."""
    snapshot = coupling.snapshot
    can_send = (coupling.own_gain > 0) & (snapshot.max_power_w > 0) & snapshot.bits.any(axis=1)
    hurrying = np.zeros(snapshot.user_count, dtype=bool)
    while True:
        sinr_per_w = coupling.own_gain / coupling.heard_w(power_w)[coupling.station]
        links = links.solved(power_w=power_w, sinr_per_w=sinr_per_w, cell_hz=cell_hz)
        hurry = links.late & can_send & ~at_full_power(links) & ~hurrying
        silent = (links["upload_s"] == 0) & (power_w > 0) & ~hurrying
        if not (hurry | silent).any():
            break
        hurrying |= hurry
        full = hurry | at_full_power(links)
        power_w = coupling.powers_for(
            np.where(silent & ~hurry, 0, np.where(full, np.inf, links.nats))
        )
    infeasible = int((~within(links["time_s"], snapshot.deadline_s)).sum())
    return Iterate(coupling, links, Score(infeasible, float(links["energy_j"].sum())))


def _cpu_step(iterate: Iterate) -> Iterate:
    """Let tasks change between staying and being forwarded, then balance the clocks."""
    snapshot, station = iterate.snapshot, iterate.station
    for late_priority in (1.0, 1e6) if iterate.links.late.any() else (1.0,):
        cell_hz = cell_cpu.reselected_clocks(snapshot, station, iterate.links, late_priority)
        iterate = _try_clocks(iterate, cell_hz, (1.0,))
    cell_hz = cell_cpu.rebalanced_clocks(snapshot, station, iterate.links)
    return _try_clocks(iterate, cell_hz, _STEP_SIZES[::2])


def _try_clocks(iterate: Iterate, wanted_hz: Floats, steps: tuple[float, ...]) -> Iterate:
    """Move each cell towards these clocks. At fixed powers cells do not affect each other."""
    links, station = iterate.links, iterate.station
    cell_hz = links.cell_hz
    waiting = np.isin(station, station[(wanted_hz != cell_hz).any(axis=1)])
    for step in steps:
        if not waiting.any():
            break
        trial_hz = np.where(waiting[:, None], (1 - step) * cell_hz + step * wanted_hz, cell_hz)
        trial = links.solved(cell_hz=trial_hz)
        more_late = np.bincount(station, trial["late"] - links["late"])
        more_j = np.bincount(station, trial["energy_j"] - links["energy_j"])
        better = waiting & ((more_late < 0) | ((more_late == 0) & (more_j <= 0)))[station]
        cell_hz = np.where(better[:, None], trial_hz, cell_hz)
        waiting &= ~better
    if np.array_equal(cell_hz, links.cell_hz):
        return iterate
    return _better(iterate, _settle(iterate.coupling, links, links["power_w"], cell_hz))


def _power_step(iterate: Iterate) -> Iterate:
    """Move towards each user's best power, given a toll for the interference that it causes."""
    coupling, links = iterate.coupling, iterate.links
    toll_s = coupling.cross_gain @ coupling.interference_prices(links)
    best = links.solved(choose_power=True, toll_s=toll_s)
    stays_full = at_full_power(links) & at_full_power(best)
    chosen = iterate
    for step in _STEP_SIZES:
        nats = np.where(stays_full, np.inf, (1 - step) * links.nats + step * best.nats)
        trial = _settle(coupling, links, coupling.powers_for(nats), links.cell_hz)
        if trial.score < chosen.score:
            chosen = trial
        elif chosen is not iterate:
            break
    return chosen


def _rescue_step(iterate: Iterate) -> Iterate:
    """Make room for late users: everyone else drops to the least power that keeps it on time."""
    links = iterate.links
    toll_s = np.full(len(iterate.station), _PROHIBITIVE_TOLL_S)
    nats = np.zeros(len(toll_s))
    trial = iterate
    # The first pass finds what each needs under today's interference, the second in the quiet.
    for _ in range(2):
        quiet = trial.links.solved(choose_power=True, toll_s=toll_s)
        nats = np.where(quiet.late, np.inf, quiet.nats)
        trial = _settle(iterate.coupling, links, iterate.coupling.powers_for(nats), links.cell_hz)
    return _better(iterate, trial)


def _better(incumbent: Iterate, challenger: Iterate) -> Iterate:
    return challenger if challenger.score < incumbent.score else incumbent
