"""The search for the Lagrange multiplier at which a resource is just used up."""

import math
from typing import NamedTuple

from hetnet_des.support.compiled import compiled

_LEAST_USAGE, _MOST_USAGE = 1e-3, 1e3  # usage is clipped to these, so its logarithm is finite
# Without a bracket, each step in ln(multiplier) is this much longer than the last, up to a cap.
_LOG_STEP, _MAX_LOG_STEP = 0.5, 4.0


class Bracket(NamedTuple):
    """What is known of the multiplier."""

    low: float
    """At this one the resource is overused; zero if none such has been seen."""
    high: float
    """At this one some is left; infinite if none such has been seen."""
    low_excess: float
    """ln(usage) at `low`."""
    high_excess: float
    streak: float
    """How many trials in a row were too low (positive) or too high (negative)."""


UNBRACKETED = Bracket(low=0.0, high=math.inf, low_excess=0.0, high_excess=0.0, streak=0.0)


@compiled
def next_multiplier(bracket: Bracket, multiplier: float, usage: float) -> tuple[Bracket, float]:
    """The multiplier to try after one at which this share of the resource was used.

    It is regula falsi between logarithms, in the Illinois variant. Every multiplier gives a valid
    bound, so a search that ends early costs only tightness.
    """
    low, high, side = bracket.low, bracket.high, bracket.streak
    excess = math.log(min(max(usage, _LEAST_USAGE), _MOST_USAGE))
    if excess > 0:
        low, low_excess = multiplier, excess
        high_excess = bracket.high_excess / (2 if side > 0 else 1)
    else:
        high, high_excess = multiplier, excess
        low_excess = bracket.low_excess / (2 if side < 0 else 1)
    streak = math.copysign(1.0, excess) + (side if side * excess > 0 else 0.0)
    if low == 0 or high == math.inf:
        multiplier *= math.exp(math.copysign(min(_LOG_STEP * abs(streak), _MAX_LOG_STEP), excess))
    else:
        multiplier = low * (high / low) ** (low_excess / (low_excess - high_excess))
    return Bracket(low, high, low_excess, high_excess, streak), multiplier


@compiled
def is_settled(bracket: Bracket, usage: float, tolerance: float) -> bool:
    """Whether the dual value is within about this share of its maximum.

    What is left to gain is about its slope, usage − 1, times the bracket's relative width.
    """
    width = min(1.0, bracket.high / bracket.low - 1) if bracket.low else 1.0
    return abs(usage - 1) * width < tolerance
