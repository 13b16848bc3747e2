"""Confidence intervals that allow for correlation between jobs."""

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from hetnet_des.support.arrays import Bools, Ints

# The quantiles at the ends of a two-sided 95% interval
LOW_QUANTILE, HIGH_QUANTILE = 0.025, 0.975
BATCHES = 10  # of consecutive periods: few enough to be long, and so nearly independent

_NO_VARIANCE = 1e-20  # all that rounding leaves when the batches agree exactly


def share_interval(hit: Bools, period: Ints) -> tuple[float, float]:
    """A 95% interval for the share of jobs that are hits, given each job's period."""
    return clopper_pearson(float(hit.mean()) if len(hit) else 0.0, effective_jobs(hit, period))


def effective_jobs(hit: Bools, period: Ints, in_a_longer_run: bool = False) -> float:
    """How many independent jobs would be as precise (Korn and Graubard, 1998).

    That is p·(1 − p) / Var(p) · (z / t)², where p is the share of hits, Var(p) comes from the
    spread between batches, and z and t are the normal and Student quantiles of the interval.

    Consecutive periods are pooled into batches, and only batches are taken to be independent.
    One period shows no spread, and counts for nothing. A longer run would fill all the batches.
    """
    periods, rank = np.unique(period, return_inverse=True)
    batches = min(BATCHES, len(periods))
    if batches < 2:
        return 0.0
    share = float(hit.mean())
    excess = np.bincount(rank * batches // len(periods), hit - share) / len(hit)
    variance = float(np.square(excess).sum()) * batches / (batches - 1)
    # Batches that agree exactly say nothing about the spread, so the jobs then count one by one.
    effective = share * (1 - share) / variance if variance > _NO_VARIANCE else len(hit)
    freedom = BATCHES - 1 if in_a_longer_run else batches - 1
    return float(effective * (ndtri(HIGH_QUANTILE) / stdtrit(freedom, HIGH_QUANTILE)) ** 2)


def clopper_pearson(share: float, count: float) -> tuple[float, float]:
    """The exact 95% interval for a share of `count` independent trials, which need not be whole.

    With h hits and m misses, it runs from the 2.5% quantile of Beta(h, m + 1) to the 97.5% quantile
    of Beta(h + 1, m) (Clopper and Pearson, 1934). No trials give (0, 1).
    """
    hits, misses = count * share, count * (1 - share)
    low = betaincinv(hits, misses + 1, LOW_QUANTILE) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, HIGH_QUANTILE) if misses > 0 else 1.0
    return float(low), float(high)
