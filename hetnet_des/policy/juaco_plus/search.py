"""J-UACO, then annealing on an estimate, then the most promising associations solved in full."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from hetnet_des.model.evaluation import Evaluation, evaluate
from hetnet_des.model.plan import Plan, Score
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.juaco import algorithm
from hetnet_des.policy.juaco.allocation import small_cell_cpu
from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco_plus.annealing import annealed
from hetnet_des.policy.juaco_plus.estimate import estimate, make_estimator
from hetnet_des.policy.juaco_plus.solutions import Solutions
from hetnet_des.scenario.policy import Start
from hetnet_des.support.arrays import Floats, Ints, ratio

EFFORT = 600_000  # for full solutions, in tasks times rounds of Algorithm 2
MAX_NEIGHBOURS = 300  # associations that are estimated around the best one

_BLIND_SHARE = 0.1  # of that, with graphs or shared servers, of which the estimate knows nothing
_RESTART_SHARE = 0.25  # and as much more for restarts

_ERROR_MARGIN = 3  # an estimate may be wrong by this many times its largest error so far
_LEAST_SOLVED = 10  # associations, which show how large that error is
_ERROR_MATTERS = 2e-3  # restarts are made if it is above this share of the energy
_RESTARTED = 8  # on this many of the best associations
_FINISHED = 3  # see `Solutions.plan`


def juaco_plus(snapshot: Snapshot, start: Start, handover_gain: float) -> Plan:
    """The least energy that we can find. It goes on from `juaco`'s plan, and is never worse."""
    found = Solutions(*algorithm.search(snapshot, start, handover_gain))
    snapshot, movers, plan = found.snapshot, found.movers, found.first_plan
    known = evaluate(snapshot, plan)
    if len(movers) == 0 or len(found.stations) == 1 or not 0 < known.score.energy_j < np.inf:
        return plan

    is_blind = snapshot.contention or snapshot.has_graphs
    found.effort = effort = EFFORT * (_BLIND_SHARE if is_blind else 1)
    screen, mean_user_j = _Screen(found, known), float(known.energy_j[movers].mean())
    screen.consider([plan.station])
    screen.consider(annealed(snapshot, screen.estimator, plan.station, movers, mean_user_j))
    while screen.consider(_neighbours(snapshot, found.best.station, movers, found.stations)):
        pass
    if screen.error_j > _ERROR_MATTERS * found.best.score.energy_j:
        found.effort = effort * _RESTART_SHARE
        found.restart(_RESTARTED)
    return found.plan(_FINISHED)


class _Screen:
    """Solves those associations that the estimate, with the errors seen in it, leaves in."""

    def __init__(self, found: Solutions, known: Evaluation) -> None:
        self.estimator, self.error_j = make_estimator(found.snapshot, known), 0.0
        self._found, self._tried = found, set[bytes]()

    def consider(self, associations: Iterable[Ints]) -> bool:
        """Returns whether the plan has improved."""
        found, before = self._found, self._found.best
        if found.effort <= 0:
            return False
        rated = [(station, *estimate(self.estimator, station)) for station in associations]
        for station, estimate_j, power_w in sorted(rated, key=lambda entry: entry[1]):
            cutoff_j = self._in_joules(found.best.score) + _ERROR_MARGIN * self.error_j
            if found.effort <= 0 or (estimate_j > cutoff_j and len(self._tried) >= _LEAST_SOLVED):
                break
            if station.tobytes() not in self._tried:
                self._solve(station, estimate_j, power_w)
        return found.best is not before

    def _solve(self, station: Ints, estimate_j: float, power_w: Floats) -> None:
        """Run Algorithm 2 from the estimate's powers, and note how far the estimate was off."""
        snapshot = self._found.snapshot
        power_w = np.minimum(power_w * snapshot.amplifier_efficiency, snapshot.max_power_w)
        cell_hz = small_cell_cpu.equal_clocks(snapshot, station)
        solved = self._found.solve(Iterate.at_powers(snapshot, station, power_w, cell_hz))
        self._tried.add(station.tobytes())
        self.error_j = max(self.error_j, abs(estimate_j - self._in_joules(solved.score)))

    def _in_joules(self, score: Score) -> float:
        """A score on the estimate's scale: its energy, plus `late_j` for each late user."""
        return score.infeasible_users * self.estimator.late_j + score.energy_j


def _neighbours(snapshot: Snapshot, station: Ints, movers: Ints, stations: Ints) -> Iterator[Ints]:
    """Every association of a tiny network; otherwise single moves, to the strongest first."""
    if len(movers) * np.log(len(stations)) <= np.log(MAX_NEIGHBOURS):
        moves = ((movers, wanted) for wanted in itertools.product(stations, repeat=len(movers)))
    else:
        gain = snapshot.gain[np.ix_(movers, stations)]
        gain_ratio = ratio(gain, snapshot.gain[movers, station[movers], None])
        gain_ratio[station[movers, None] == stations] = -1
        best = np.argsort(-gain_ratio, axis=None, kind="stable")[:MAX_NEIGHBOURS]
        moves = ((movers[at // len(stations)], stations[at % len(stations)]) for at in best)
    for users, wanted in moves:
        moved = station.copy()
        moved[users] = wanted
        yield moved
