"""Drawing from a scenario's distributions."""

import numpy as np
from scipy.special import ndtr, ndtri

from hetnet_des.scenario.distribution import Distribution
from hetnet_des.support.arrays import Floats


def quantile(distribution: Distribution, uniform: Floats) -> Floats:
    """The inverse of the distribution function, at these points of [0, 1).

    Each value uses one uniform draw whatever the distribution, so runs that differ only in a
    distribution's parameters stay paired. Normal and exponential are truncated to their limits:
    u becomes F⁻¹(F(low) + u·(F(high) − F(low))), where F is the untruncated function.
    """
    low, high, values = distribution.low, distribution.high, distribution.values
    if distribution.kind == "choice":
        edges = np.cumsum(distribution.weights or np.ones(len(values)))
        return np.array(values)[np.searchsorted(edges / edges[-1], uniform, side="right")]
    if distribution.kind == "exponential":
        mass = -np.expm1((low - high) / values[0])
        return np.asarray(np.clip(low - values[0] * np.log1p(-uniform * mass), low, high))
    if distribution.kind == "normal":
        mean, std = values
        if std == 0:
            return np.full(np.shape(uniform), mean)
        below, above = ndtr((low - mean) / std), ndtr((high - mean) / std)
        return np.clip(mean + std * ndtri(below + uniform * (above - below)), low, high)
    return low + uniform * (high - low)  # uniform, or constant


def draw(distribution: Distribution, rng: np.random.Generator) -> float:
    """One value, in SI units."""
    return float(quantile(distribution, rng.random(1))[0])
