"""Confidence intervals that allow for correlation between jobs."""

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from hetnet_des.arrays import Bools, Ints

BATCHES = 10


def share_interval(hit: Bools, period: Ints) -> tuple[float, float]:
    """A 95% interval for the share of jobs that are hits, given each job's period.

    Consecutive periods are pooled into batches, and only batches are taken to be independent.
    Their spread gives the number of independent jobs that would be as precise, and that number
    goes into the Clopper-Pearson interval (Korn and Graubard, 1998). One period gives no spread,
    and so no interval narrower than [0, 1].
    """
    periods, rank = np.unique(period, return_inverse=True)
    batches = min(BATCHES, len(periods))
    if batches < 2:
        return 0.0, 1.0
    share = float(hit.mean())
    excess = np.bincount(rank * batches // len(periods), hit - share) / len(hit)
    variance = float(excess @ excess) * batches / (batches - 1)
    # Batches that agree exactly say nothing about the spread, so the jobs then count one by one.
    effective = share * (1 - share) / variance if variance > 1e-20 else len(hit)
    effective *= (ndtri(0.975) / stdtrit(batches - 1, 0.975)) ** 2
    hits, misses = effective * share, effective * (1 - share)
    low = betaincinv(hits, misses + 1, 0.025) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, 0.975) if misses > 0 else 1.0
    return float(low), float(high)
