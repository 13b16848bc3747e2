"""J-UACO, then annealing on an estimate, then the most promising associations solved in full."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from hetnet_des.model.constraints import within
from hetnet_des.model.evaluation import Evaluation, evaluate, objective, predict
from hetnet_des.model.plan import Convergence, Plan, Score
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.juaco import algorithm
from hetnet_des.policy.juaco.allocation import small_cell_cpu
from hetnet_des.policy.juaco.allocation.descent import Iterate, descend
from hetnet_des.policy.juaco_plus.annealing import annealed
from hetnet_des.policy.juaco_plus.estimate import estimate, make_estimator
from hetnet_des.scenario.policy import Start
from hetnet_des.support.arrays import Floats, Ints, ratio
from hetnet_des.support.linear import dot

EFFORT = 60_000  # for full solutions, in tasks times rounds of Algorithm 2
MAX_NEIGHBOURS = 300  # associations that are estimated around the best one
TOLERANCE = 1e-6  # a plan that saves less than this share of the energy is not adopted
LATENESS_SLACK = 0.01  # the share by which late users' total time may grow in a cheaper plan

_TRIAL_TOLERANCE = 1e-4  # ε1 for an association on trial; only the best is solved to `TOLERANCE`
_ERROR_MARGIN = 3  # an estimate may be wrong by this many times its largest error so far

_ROUND_EFFORT = 100  # what a round costs besides its tasks
_LIMIT_EFFORT = 40  # what a task costs where (14c) binds
_CPU_BOUND = 0.99  # a device that uses more than this share of (14c) counts as bound by it

# Restarts from random divisions of the small cells' CPUs
_CPU_MATTERS = 2e-3  # they are made if the estimate has erred by this share of the energy
_LEADERS = 4  # on this many of the best associations
_RESTARTS = 8  # this many times each
_RESTART_EFFORT = EFFORT // 4  # they get at least this, whatever has been spent
_WEIGHT_SPREAD = 2  # the standard deviation of the logarithm of a task's share


def juaco_plus(snapshot: Snapshot, start: Start, handover_gain: float) -> Plan:
    """The least energy that we can find. It goes on from `juaco`'s plan, and is never worse."""
    first, history = algorithm.search(snapshot, start, handover_gain)
    plan, snapshot = algorithm.finished(first, history), first.snapshot
    movers = np.flatnonzero((snapshot.pinned_station == NO_STATION) & ~snapshot.idle)
    stations = np.flatnonzero(~snapshot.down)
    known = evaluate(snapshot, plan)
    if len(movers) == 0 or len(stations) == 1 or not 0 < known.score.energy_j < np.inf:
        return plan

    search = _Search(first, history, known)
    mean_user_j = float(known.energy_j[movers].mean())
    search.consider(annealed(snapshot, search.estimator, plan.station, movers, mean_user_j))
    while search.consider(_neighbours(snapshot, search.best.station, movers, stations)):
        pass
    search.restart()
    if search.best is first:
        return plan
    search.polish()
    found = algorithm.finished(search.best, search.history)
    return min(found, plan, key=lambda one: objective(snapshot, one, predict(snapshot, one)))


class _Search:
    """The best plan so far, and the effort that is left for solving associations in full."""

    def __init__(self, first: Iterate, history: Convergence, known: Evaluation) -> None:
        self.snapshot = first.snapshot
        self.best, self.history, self.score = first, history, first.score
        self.estimator = make_estimator(self.snapshot, known)
        self._late_s = _late_s(first)
        self._effort = EFFORT
        self._solved: dict[bytes, Iterate] = {}
        self._error_j = 0.0
        self._solve(first.station, *estimate(self.estimator, first.station))

    def consider(self, associations: Iterable[Ints]) -> bool:
        """Solve those that the estimate, with the errors seen in it, cannot rule out.

        Returns whether the plan has improved.
        """
        before = self.score
        if self._effort <= 0:
            return False
        rated = [(station, *estimate(self.estimator, station)) for station in associations]
        for station, estimate_j, power_w in sorted(rated, key=lambda entry: entry[1]):
            cutoff_j = self._in_joules(self.score) + _ERROR_MARGIN * self._error_j
            if self._effort <= 0 or estimate_j > cutoff_j:
                break
            if station.tobytes() not in self._solved:
                self._solve(station, estimate_j, power_w)
        return self.score < before

    def restart(self) -> None:
        """Try other divisions of the small cells' CPUs on the best few associations.

        That choice has many local optima. It matters only where the estimate, which assumes equal
        shares, has been seen to err.
        """
        if self._error_j < _CPU_MATTERS * self.score.energy_j:
            return
        self._effort = max(self._effort, _RESTART_EFFORT)
        random = np.random.default_rng(0)
        leaders = sorted(self._solved.values(), key=lambda found: found.score)[:_LEADERS]
        for leader in leaders * _RESTARTS:
            if self._effort <= 0:
                break
            bits = self.snapshot.bits
            weight = random.lognormal(0, _WEIGHT_SPREAD, bits.shape) * (bits > 0)
            cell_hz = small_cell_cpu.proportional_clocks(self.snapshot, leader.station, weight)
            self._descend(leader.station, leader.links["power_w"], cell_hz, _TRIAL_TOLERANCE)

    def polish(self) -> None:
        """Descend from the best plan to full precision."""
        links = self.best.links
        self._descend(self.best.station, links["power_w"], links.used_cell_hz, TOLERANCE)

    def _solve(self, station: Ints, estimate_j: float, power_w: Floats) -> None:
        """Run Algorithm 2 from the estimate's powers, and note how far the estimate was off."""
        power_w = np.minimum(
            power_w * self.snapshot.amplifier_efficiency, self.snapshot.max_power_w
        )
        cell_hz = small_cell_cpu.equal_clocks(self.snapshot, station)
        found = self._descend(station, power_w, cell_hz, _TRIAL_TOLERANCE)
        self._solved[station.tobytes()] = found
        self._error_j = max(self._error_j, abs(estimate_j - self._in_joules(found.score)))

    def _descend(
        self, station: Ints, power_w: Floats, cell_hz: Floats, tolerance: float
    ) -> Iterate:
        """Run Algorithm 2 from these powers and clocks, count its effort, and keep any gain."""
        snapshot = self.snapshot
        found, scores = descend(Iterate.at_powers(snapshot, station, power_w, cell_hz), tolerance)
        at_limit = found.plan().local_hz.sum(axis=1) > _CPU_BOUND * snapshot.cpu_hz
        tasks = dot(snapshot.task_count, np.where(at_limit & ~found.links.late, _LIMIT_EFFORT, 1))
        self._effort -= (1 + len(scores)) * (_ROUND_EFFORT + int(tasks))
        self._adopt_if_better(found, scores)
        return found

    def _adopt_if_better(self, found: Iterate, scores: list[Score]) -> None:
        """Adopt a better plan, unless it only saves energy by making late users later."""
        wanted = Score(self.score.infeasible_users, self.score.energy_j * (1 - TOLERANCE))
        is_idle_move = (found.links["handover_j"] > 0) & (found.links["upload_s"] == 0)
        if not found.score < wanted or is_idle_move.any():
            return
        if found.score.infeasible_users < self.score.infeasible_users:
            self._late_s = _late_s(found)
        if _late_s(found) > self._late_s * (1 + LATENESS_SLACK):
            return
        # The rounds before it overtook the incumbent were never the plan.
        rounds, history = tuple(score for score in scores if score < wanted), self.history
        self.history = Convergence(
            history.score_of_start, (*history.inner, rounds), (*history.outer, found.score)
        )
        self.best, self.score = found, found.score

    def _in_joules(self, score: Score) -> float:
        """A score on the estimate's scale: its energy, plus `late_j` for each late user."""
        return score.infeasible_users * self.estimator.late_j + score.energy_j


def _late_s(iterate: Iterate) -> float:
    """The late users' completion times, added up."""
    time_s = iterate.links["time_s"]
    return float(time_s[~within(time_s, iterate.snapshot.deadline_s)].sum())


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
