"""Whether runs show that a target for the share on time is met."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hetnet_des.results.statistics import intervals
from hetnet_des.results.statistics.risks import Risk, pooled_risks, unseen_share

Summary = Mapping[str, Any]

MET, MISSED, TOO_FEW, NO_TARGET = "met", "missed", "too_few_samples", "no_target"

_MOST_JOBS = 1e10
_LUCK = 0.2  # of the way to the target: what a share that is at risk may lose in a longer run


class Evidence(NamedTuple):
    """What one run says of its layout, or several runs say of all layouts."""

    jobs: int
    share: float
    independent_jobs: float
    risks: dict[str, Risk]

    @property
    def unseen(self) -> float:
        return max(map(unseen_share, self.risks.values()), default=0.0)

    @property
    def interval(self) -> tuple[float, float]:
        return intervals.interval(self.share, self.independent_jobs, self.unseen)

    def verdict(self, target: float | None) -> str:
        """`met` needs the whole 95% interval at or above the target, and `missed` below it."""
        if target is None:
            return NO_TARGET
        low, high = self.interval
        return MET if low >= target else MISSED if high < target else TOO_FEW

    def hardly_sampled(self, target: float) -> str | None:
        """The risk that stands most in the way of `met`, if one does."""
        unseen = {name: unseen_share(risk) for name, risk in self.risks.items()}
        worst = max(unseen, key=unseen.__getitem__, default=None)
        return worst if worst and self.share - unseen[worst] < target <= self.share else None


def evidence(summaries: Sequence[Summary]) -> Evidence:
    """From the summaries of runs with different seeds, or those of one group in them."""
    hits = np.array([summary["outcomes"]["on_time"] for summary in summaries], float)
    jobs = np.array([summary["jobs"] for summary in summaries], float)
    if not jobs.any():
        return Evidence(0, 0.0, 0.0, {})
    count = intervals.independent_jobs(hits, jobs)
    count = count if len(summaries) > 1 else summaries[0]["independent_jobs"]
    return Evidence(int(jobs.sum()), float(hits.sum() / jobs.sum()), count, pooled_risks(summaries))


def jobs_needed(found: Evidence, target: float, batches: int, more_runs: bool) -> int | None:
    """Those that would settle it if this share about held; None if it lies too near the target.

    The evidence is from so many batches. More jobs come from more runs, or from a longer one.
    """
    if not found.jobs:
        return None
    count = found.independent_jobs / intervals.student_loss(batches) if batches > 1 else 0.0
    count = min(count, found.jobs)
    if found.risks:
        found = found._replace(share=found.share + _LUCK * (target - found.share))
    for times in np.geomspace(1.05, _MOST_JOBS / found.jobs, 1000).tolist():
        grown = {}
        for name, risk in found.risks.items():
            each = max(risk.samples * more_runs, risk.usual_samples)
            grown[name] = risk._replace(samples=max(risk.samples, times * each))
        more = math.ceil(batches * times)
        loss = intervals.student_loss(more if more_runs else min(more, intervals.BATCHES))
        later = found._replace(
            independent_jobs=times * loss * (count or found.jobs / 2), risks=grown
        )
        if later.verdict(target) != TOO_FEW:
            digit = 10 ** max(0, math.floor(math.log10(times * found.jobs)) - 1)
            return int(math.ceil(times * found.jobs / digit) * digit)
    return None


def parts(
    summaries: Sequence[Summary], targets: Mapping[str, float | None]
) -> dict[str, tuple[Evidence, float | None]]:
    """What is judged, with its target: each group that has users or, as "", all jobs."""
    names = [name for name, own in summaries[0].get("groups", {}).items() if own["users"]]
    if not names:
        return {"": (evidence(summaries), targets[""])}
    return {
        name: (evidence([s["groups"][name] for s in summaries]), targets[name]) for name in names
    }


def overall(verdicts: Sequence[str]) -> str:
    """The worst of the groups' verdicts."""
    return next((word for word in (MISSED, TOO_FEW, MET) if word in verdicts), NO_TARGET)
