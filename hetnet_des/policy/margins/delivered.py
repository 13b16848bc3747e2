"""How little an upload may deliver under block fading.

Over n blocks an upload's mean spectral efficiency is the mean of n independent ln(1 + SINR·F). With
many blocks it is normal about the ergodic rate, with a variance that falls as 1/n. With few, its
lower tail is that of a single deep fade. The saddlepoint approximation covers both ends.
"""

import math
from functools import cache

import numpy as np
from scipy.special import chndtrix, ndtr, ndtri

from hetnet_des.model.link import nats_at
from hetnet_des.support.arrays import Floats
from hetnet_des.support.compiled import compiled
from hetnet_des.support.linear import dot

# F is taken at these normal scores, from a fade as rare as 3e-14, and summed by the trapezoid rule.
_SCORES = np.arange(-7.5, 5, 0.125)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_STEPS = 60


def ergodic_nats(sinr: Floats, direct_share: float, most_nats: float = math.inf) -> Floats:
    """The mean of ln(1 + SINR·F), up to the rate's ceiling."""
    return dot(nats_at(np.multiply.outer(sinr, _factors(direct_share)), most_nats), _WEIGHTS)


def assured_nats(
    sinr: Floats, blocks: Floats, risk: Floats, direct_share: float, most_nats: float = math.inf
) -> Floats:
    """The mean efficiency over this many blocks that is missed with probability `risk` < 0.5.

    The upload is taken to start with a block. Any other start spreads it more evenly.
    """
    efficiency = nats_at(np.multiply.outer(sinr, _factors(direct_share)), most_nats)
    return _quantiles(efficiency, _WEIGHTS, np.maximum(blocks, 1.0), ndtri(risk))


@cache
def _factors(direct_share: float) -> Floats:
    scattered = (1 - direct_share) / 2
    return np.asarray(scattered * chndtrix(ndtr(_SCORES), 2, direct_share / scattered))


@compiled
def _quantiles(efficiency: Floats, weights: Floats, blocks: Floats, score: Floats) -> Floats:
    quantiles = efficiency[:, 0].copy()  # which is right where fading changes nothing
    for row in range(len(blocks)):
        if efficiency[row, -1] > efficiency[row, 0]:
            unit = efficiency[row, len(weights) // 2]
            quantiles[row] = unit * _quantile(
                efficiency[row] / unit, weights, blocks[row], score[row]
            )
            # Where nearly every block is at the ceiling, the saddlepoint's tail does not apply.
            if not efficiency[row, 0] <= quantiles[row] <= efficiency[row, -1]:
                quantiles[row] = efficiency[row, np.searchsorted(_SCORES, score[row]) - 1]
    return quantiles


@compiled
def _quantile(values: Floats, weights: Floats, blocks: float, score: float) -> float:
    """Tilt the sum's law until its normal score, Barndorff-Nielsen's r*, is the one wanted."""
    whole, part = math.floor(blocks), blocks % 1
    log_tilt = math.log(-score / math.sqrt(blocks * _tilted(values, weights, 0.0)[2]))
    low, high, total = -math.inf, math.inf, 0.0
    for _ in range(_STEPS):
        tilt = -math.exp(log_tilt)
        cumulant, mean, variance = _tilted(values, weights, tilt)
        part_cumulant, part_mean, part_variance = _tilted(values, weights, tilt * part)
        total = whole * mean + part * part_mean
        root = math.sqrt(max(2 * (tilt * total - whole * cumulant - part_cumulant), 1e-300))
        spread = -tilt * math.sqrt(whole * variance + part**2 * part_variance)
        excess = root + math.log(spread / root) / root + score
        if abs(excess) < 1e-4:
            break
        low, high = (low, log_tilt) if excess > 0 or math.isnan(excess) else (log_tilt, high)
        log_tilt -= max(-2.0, min(2.0, excess * root / spread**2))  # Newton's step on the root
        if not low < log_tilt < high:
            log_tilt = (max(low, high - 4) + min(high, max(low, high - 4) + 4)) / 2
    return total / blocks


@compiled
def _tilted(values: Floats, weights: Floats, tilt: float) -> tuple[float, float, float]:
    """The cumulant-generating function at a tilt ≤ 0, and its first two derivatives."""
    mass = first = second = 0.0
    for index in range(len(values)):
        above = values[index] - values[0]
        weight = weights[index] * math.exp(tilt * above)
        mass, first, second = mass + weight, first + weight * above, second + weight * above**2
    mean = first / mass
    return math.log(mass) + tilt * values[0], values[0] + mean, second / mass - mean**2
