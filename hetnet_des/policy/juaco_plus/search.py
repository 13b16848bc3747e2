"""J-UACO, then annealing on an estimate, then the most promising associations solved in full."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from hetnet_des.model.evaluation import Evaluation, evaluate
from hetnet_des.model.plan import Convergence, Plan, Score
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.juaco.algorithm import juaco
from hetnet_des.policy.juaco.allocation import small_cell_cpu
from hetnet_des.policy.juaco.allocation.descent import Iterate, descend
from hetnet_des.policy.juaco_plus.annealing import annealed
from hetnet_des.policy.juaco_plus.estimate import estimate, make_estimator
from hetnet_des.scenario.policy import Start
from hetnet_des.support.arrays import Floats, Ints, ratio

EFFORT = 60_000  # for full solutions, in tasks times rounds of Algorithm 2
MAX_NEIGHBOURS = 300
TOLERANCE = 1e-6  # a plan that saves less than this share of the energy is not adopted
LATENESS_SLACK = 0.01

_ROUND_EFFORT = 100  # what a round costs besides its tasks
_LIMIT_EFFORT = 40  # what a task costs where (14c) binds
_CPU_MATTERS = 2e-3  # an error of the estimate, as a share of the energy
_LEADERS, _RESTARTS = 4, 8
_TRIAL_TOLERANCE = 1e-4


def juaco_plus(snapshot: Snapshot, start: Start) -> Plan:
    """The least energy that we can find. It goes on from `juaco`'s plan, and is never worse."""
    plan = juaco(snapshot, start)
    movers = np.flatnonzero((snapshot.pinned_station == NO_STATION) & ~snapshot.idle)
    stations = np.flatnonzero(~snapshot.down)
    known = evaluate(snapshot, plan)
    if len(movers) == 0 or len(stations) == 1 or not 0 < known.score.energy_j < np.inf:
        return plan

    search = _Search(snapshot, plan, known)
    mean_user_j = float(known.energy_j[movers].mean())
    search.consider(annealed(snapshot, search.estimator, plan.station, movers, mean_user_j))
    while search.consider(_neighbours(snapshot, search.plan.station, movers, stations)):
        pass
    search.restart()
    if search.plan is not plan:
        search.polish()
    return search.plan


class _Search:
    """The best plan so far, and the effort that is left for solving associations in full."""

    def __init__(self, snapshot: Snapshot, plan: Plan, known: Evaluation) -> None:
        self.snapshot = snapshot
        self.plan = plan
        self.score = known.score
        self.estimator = make_estimator(snapshot, known)
        self._late_s = _late_s(known)
        self._effort = EFFORT
        self._solved: dict[bytes, Iterate] = {}
        self._error_j = 0.0
        self._solve(plan.station, *estimate(self.estimator, plan.station))

    def consider(self, associations: Iterable[Ints]) -> bool:
        """Solve those that the estimate, with the errors seen in it, cannot rule out."""
        before = self.score
        if self._effort <= 0:
            return False
        rated = [(station, *estimate(self.estimator, station)) for station in associations]
        for station, estimate_j, power_w in sorted(rated, key=lambda entry: entry[1]):
            if self._effort <= 0 or estimate_j > self._in_joules(self.score) + 3 * self._error_j:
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
        self._effort = max(self._effort, EFFORT // 4)
        random = np.random.default_rng(0)
        leaders = sorted(self._solved.values(), key=lambda found: found.score)[:_LEADERS]
        for leader in leaders * _RESTARTS:
            if self._effort <= 0:
                break
            weight = random.lognormal(0, 2, self.snapshot.bits.shape) * (self.snapshot.bits > 0)
            cell_hz = small_cell_cpu.proportional_clocks(self.snapshot, leader.station, weight)
            self._descend(leader.station, leader.links["power_w"], cell_hz, _TRIAL_TOLERANCE)

    def polish(self) -> None:
        """Descend from the best plan to full precision."""
        self._descend(self.plan.station, self.plan.power_w, self.plan.small_cell_hz, TOLERANCE)

    def _solve(self, station: Ints, estimate_j: float, power_w: Floats) -> None:
        power_w = np.minimum(power_w, self.snapshot.max_power_w)
        cell_hz = small_cell_cpu.equal_clocks(self.snapshot, station)
        found = self._descend(station, power_w, cell_hz, _TRIAL_TOLERANCE)
        self._solved[station.tobytes()] = found
        self._error_j = max(self._error_j, abs(estimate_j - self._in_joules(found.score)))

    def _descend(
        self, station: Ints, power_w: Floats, cell_hz: Floats, tolerance: float
    ) -> Iterate:
        snapshot = self.snapshot
        found, scores = descend(Iterate.at_powers(snapshot, station, power_w, cell_hz), tolerance)
        at_limit = found.plan().local_hz.sum(axis=1) > 0.99 * snapshot.cpu_hz
        tasks = snapshot.task_count @ np.where(at_limit & ~found.links.late, _LIMIT_EFFORT, 1)
        self._effort -= (1 + len(scores)) * (_ROUND_EFFORT + int(tasks))
        self._offer(found, scores)
        return found

    def _offer(self, found: Iterate, scores: list[Score]) -> None:
        """Adopt a better plan, unless it only saves energy by making late users later."""
        wanted = Score(self.score.infeasible_users, self.score.energy_j * (1 - TOLERANCE))
        if not found.score < wanted:
            return
        plan = found.plan()
        seen = evaluate(self.snapshot, plan)
        if seen.score.infeasible_users < self.score.infeasible_users:
            self._late_s = _late_s(seen)
        if not seen.score < wanted or _late_s(seen) > self._late_s * (1 + LATENESS_SLACK):
            return
        history = self.plan.convergence
        assert history is not None
        # The rounds before it overtook the incumbent were never the plan.
        rounds = tuple(score for score in scores if score < wanted)
        history = Convergence(
            history.start, (*history.inner, rounds), (*history.outer, found.score)
        )
        self.plan, self.score = replace(plan, convergence=history), seen.score

    def _in_joules(self, score: Score) -> float:
        return score.infeasible_users * self.estimator.late_j + score.energy_j


def _late_s(evaluation: Evaluation) -> float:
    return float(evaluation.completion_s[~evaluation.feasible].sum())


def _neighbours(snapshot: Snapshot, station: Ints, movers: Ints, stations: Ints) -> Iterator[Ints]:
    """Every association of a tiny network; otherwise single moves, to the strongest first."""
    if len(movers) * np.log(len(stations)) <= np.log(MAX_NEIGHBOURS):
        moves = ((movers, wanted) for wanted in itertools.product(stations, repeat=len(movers)))
    else:
        gain = snapshot.gain[np.ix_(movers, stations)]
        promise = ratio(gain, snapshot.gain[movers, station[movers], None])
        promise[station[movers, None] == stations] = -1
        best = np.argsort(-promise, axis=None, kind="stable")[:MAX_NEIGHBOURS]
        moves = ((movers[at // len(stations)], stations[at % len(stations)]) for at in best)
    for users, wanted in moves:
        moved = station.copy()
        moved[users] = wanted
        yield moved
