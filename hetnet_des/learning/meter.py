"""Each user's energy and lateness, counted as they arise.

To count a job only once it has ended would pay an agent for putting work off beyond the episode.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hetnet_des.simulation.controller import Decision
from hetnet_des.simulation.job import Job, Outcome
from hetnet_des.support.arrays import Bools, Floats


class Reading(NamedTuple):
    """What has happened since the reading before."""

    energy_j: Floats
    """(N,) A server's part counts when the work leaves it."""
    late_s: Floats
    """(N,) Time past the deadline, summed over running and waiting jobs."""
    jobs: int
    """Those that ended, in whatever way."""
    on_time_jobs: int
    sends: Bools
    """(N,) Whether any plan gave the user transmit power."""


class Meter:
    """The simulation's observer."""

    def __init__(self, user_count: int) -> None:
        self._counted: dict[Job, tuple[float, float]] = {}  # energy and lateness of open jobs
        self._ended: set[Job] = set()
        self._sends = np.zeros(user_count, dtype=bool)
        self.is_cut_short = False
        """Once set, jobs that are given up count as still running."""

    def released(self, job: Job) -> None:
        self._counted[job] = 0.0, 0.0

    def planned(self, decision: Decision) -> None:
        self._sends[decision.snapshot.user_id] |= decision.plan.power_w > 0

    def ended(self, job: Job) -> None:
        if not self.is_cut_short:
            self._ended.add(job)

    def stopped(self, end_s: float, empty_s: Mapping[int, float]) -> None:
        """An empty battery costs only the jobs that it drops."""

    def read(self, now_s: float) -> Reading:
        """A job that was given up is late by at least its whole deadline."""
        energy_j, late_s = np.zeros((2, len(self._sends)))
        # A job that comes at this very boundary is the next step's, even if it is dropped at once.
        ended = {job for job in self._ended if not job.release_s == now_s > 0}
        self._ended -= ended
        for job, (counted_j, counted_s) in self._counted.items():
            has_ended, deadline_s = job in ended, job.demand.deadline_s
            least_s = deadline_s if has_ended and np.isnan(job.end_s) else 0.0
            age_s = (job.stopped_s if has_ended else now_s) - job.release_s
            total_j = sum(span.energy_j for span in job.spans)
            total_s = max(least_s, age_s - deadline_s)
            energy_j[job.user] += total_j - counted_j
            late_s[job.user] += total_s - counted_s
            self._counted[job] = total_j, total_s
        sends, self._sends = self._sends, np.zeros_like(self._sends)
        for job in ended:
            del self._counted[job]
        on_time = sum(job.outcome is Outcome.ON_TIME for job in ended)
        return Reading(energy_j, late_s, len(ended), on_time, sends)
