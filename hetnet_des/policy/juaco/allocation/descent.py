"""Algorithm 2, repaired: clocks, powers and splits for one association.

Each round divides the small cells' CPUs and then moves the powers. The splits, the device clocks
and the tasks' time budgets are solved afresh inside every trial, and a trial is kept only if the
whole network's score improves.
"""

from dataclasses import dataclass

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import within
from hetnet_des.model.plan import Plan, Score
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.juaco.allocation import small_cell_cpu
from hetnet_des.policy.juaco.allocation.power_control import Coupling
from hetnet_des.policy.juaco.allocation.surrogate import make_forecast
from hetnet_des.policy.single_user.energy_curves import fit_curves
from hetnet_des.policy.single_user.links import Links
from hetnet_des.support.arrays import Floats, Ints

TOLERANCE = 1e-6  # ε1: a round that saves less than this share of the energy is the last
MAX_ROUNDS = 60

_STEP_SIZES = tuple(0.5**halvings for halvings in range(8))
_FORECAST_SWEEPS = 10
_NEGLIGIBLE = 1e-9  # a share of the energy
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
        return _settle(coupling, _solved(coupling, _blank_links(coupling, cell_hz), power_w))

    @classmethod
    def at_efficiencies(
        cls, snapshot: Snapshot, station: Ints, nats: Floats, cell_hz: Floats
    ) -> "Iterate":
        coupling = Coupling(snapshot, station)
        return _aim_at(coupling, _blank_links(coupling, cell_hz), nats)

    @property
    def snapshot(self) -> Snapshot:
        return self.coupling.snapshot

    @property
    def station(self) -> Ints:
        return self.coupling.station

    def plan(self) -> Plan:
        return self.links.plan(self.snapshot, self.station)


def descend(iterate: Iterate, tolerance: float = TOLERANCE) -> tuple[Iterate, list[Score]]:
    """Run rounds until they stop paying. Returns the result and the score after each round."""
    if len(iterate.station) == 1:
        return _descend_alone(iterate, tolerance)
    scores = []
    for round_number in range(MAX_ROUNDS):
        before = iterate.score
        iterate = _power_step(_cpu_step(iterate))
        if iterate.links.late.any() and round_number % 4 == 0:
            iterate = _rescue_step(iterate)
        scores.append(iterate.score)
        if not improves(iterate.score, before, tolerance):
            break
    return iterate, scores


def improves(score: Score, before: Score, share: float) -> bool:
    """Whether fewer users are late, or as many and more than this share of the energy is saved."""
    return score < Score(before.infeasible_users, before.energy_j * (1 - share))


def _descend_alone(iterate: Iterate, tolerance: float) -> tuple[Iterate, list[Score]]:
    """A user that disturbs nobody takes its best power at once. Only new clocks can change it."""
    scores = []
    for _ in range(MAX_ROUNDS):
        links = iterate.links.solved(choose_power=True).solved()  # the second settles any blend
        powered = _better(iterate, _settle(iterate.coupling, links))
        iterate = _cpu_step(powered)
        scores.append(iterate.score)
        if not improves(iterate.score, powered.score, tolerance**0.5):
            break  # the power is at a minimum, so it has only about the square of this to gain
    return iterate, scores


def _blank_links(coupling: Coupling, cell_hz: Floats) -> Links:
    snapshot, station = coupling.snapshot, coupling.station
    band_hz = equations.band_share_hz(snapshot, station)
    links = Links.between(snapshot, np.arange(snapshot.user_count), station, band_hz)
    links.tasks["cell_hz"] = cell_hz
    return links


def _solved(coupling: Coupling, links: Links, power_w: Floats) -> Links:
    sinr_per_w = coupling.own_gain / coupling.heard_w(power_w)[coupling.station]
    return links.solved(power_w=power_w, sinr_per_w=sinr_per_w)


def _aim_at(coupling: Coupling, links: Links, nats: Floats) -> Iterate:
    return _settle(coupling, _solved(coupling, links, coupling.powers_for(nats)))


def _settle(coupling: Coupling, links: Links) -> Iterate:
    """Score solved links, once late users are at full power and those who send nothing at none."""
    snapshot = coupling.snapshot
    hurrying = np.zeros(snapshot.user_count, dtype=bool)
    while True:
        hurry = links.late & coupling.can_send & ~links.at_full_power & ~hurrying
        silent = (links["upload_s"] == 0) & (links["power_w"] > 0) & ~hurrying
        if not (hurry | silent).any():
            break
        hurrying |= hurry
        full = hurry | links.at_full_power
        nats = np.where(silent & ~hurry, 0, np.where(full, np.inf, links.nats))
        links = _solved(coupling, links, coupling.powers_for(nats))
    infeasible = int(np.count_nonzero(~within(links["time_s"], snapshot.deadline_s)))
    return Iterate(coupling, links, Score(infeasible, float(links["energy_j"].sum())))


def _cpu_step(iterate: Iterate) -> Iterate:
    """Let tasks change between staying and being forwarded, then balance the clocks."""
    snapshot, station = iterate.snapshot, iterate.station
    if not iterate.links["upload_s"][station != MACRO].any():
        return iterate
    for late_priority in (1.0, 1e6) if iterate.links.late.any() else (1.0,):
        cell_hz = small_cell_cpu.reselected_clocks(snapshot, station, iterate.links, late_priority)
        iterate = _try_clocks(iterate, cell_hz, (1.0,))
    cell_hz = small_cell_cpu.rebalanced_clocks(snapshot, station, iterate.links)
    return _try_clocks(iterate, cell_hz, _STEP_SIZES[::2])


def _try_clocks(iterate: Iterate, wanted_hz: Floats, steps: tuple[float, ...]) -> Iterate:
    """Move each cell towards these clocks. At fixed powers cells do not affect each other."""
    links, station = iterate.links, iterate.station
    cell_hz = links.cell_hz
    waiting = np.bincount(station, (wanted_hz != cell_hz).any(axis=1))[station] > 0
    for step in steps:
        if not waiting.any():
            break
        trial = links.solved(only=waiting, cell_hz=(1 - step) * cell_hz + step * wanted_hz)
        more_late = np.bincount(station, trial["late"] - links["late"])
        more_j = np.bincount(station, trial["energy_j"] - links["energy_j"])
        better = waiting & ((more_late < 0) | ((more_late == 0) & (more_j <= 0)))[station]
        links = trial.where(better, links)
        waiting &= ~better & (np.abs(more_j) > _NEGLIGIBLE * iterate.score.energy_j)[station]
    return _better(iterate, _settle(iterate.coupling, links))


def _power_step(iterate: Iterate) -> Iterate:
    """Move towards each user's best power, given a toll for the interference that it causes."""
    coupling, links = iterate.coupling, iterate.links
    prices = coupling.interference_prices(links)
    toll_s = coupling.cross_gain @ prices
    best = links.solved(choose_power=True, toll_s=toll_s)
    promised_j = (links["energy_j"] - best["energy_j"]).sum()
    promised_j += toll_s @ (links["power_w"] - best["power_w"])
    stays_full = links.at_full_power & best.at_full_power

    def towards(nats: Floats, step: float) -> Iterate:
        nats = (1 - step) * links.nats + step * nats
        return _aim_at(coupling, links, np.where(stays_full, np.inf, nats))

    def delivers(trial: Iterate, share: float) -> bool:
        late, energy_j = iterate.score
        return trial.score <= Score(late, energy_j - share * promised_j)

    chosen = _better(iterate, towards(best.nats, 1.0))
    if delivers(chosen, 0.5) or abs(promised_j) < _NEGLIGIBLE * iterate.score.energy_j:
        return chosen
    # Users overshoot when all answer the same tolls at once, so let them answer each other.
    chosen = _better(chosen, towards(_forecast_nats(iterate, best, prices), 1.0))
    if delivers(chosen, 0.02):
        return chosen
    shortened = iterate
    for step in _STEP_SIZES[1:]:
        trial = towards(best.nats, step)
        if trial.score < shortened.score:
            shortened = trial
        elif shortened is not iterate:
            break
    return _better(chosen, shortened)


def _forecast_nats(iterate: Iterate, best: Links, prices: Floats) -> Floats:
    """The efficiencies at which the users' curves, tolls and interference agree."""
    coupling = iterate.coupling
    users = np.arange(len(iterate.station))
    curves = fit_curves(best, coupling.own_gain)
    pair = np.repeat(users[:, None], len(prices), axis=1)
    forecast = make_forecast(coupling, iterate.links["power_w"], prices, curves, pair)
    forecast.settle(_FORECAST_SWEEPS)
    return forecast.nats_per_s / best["band_hz"]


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
        trial = _aim_at(iterate.coupling, links, nats)
    return _better(iterate, trial)


def _better(incumbent: Iterate, challenger: Iterate) -> Iterate:
    return challenger if challenger.score < incumbent.score else incumbent
