"""The search for the price at which a resource is just used up."""

import math

from hetnet_des.support.compiled import compiled

Bracket = tuple[float, float, float, float, float]
"""The prices known to be too low and too high, the usage at each, and the side that moved last."""

UNBRACKETED: Bracket = (0.0, math.inf, 0.0, 0.0, 0.0)


@compiled
def next_price(bracket: Bracket, price: float, usage: float) -> tuple[Bracket, float]:
    """The price to try after one at which this share of the resource was used.

    It is regula falsi between logarithms, in the Illinois variant. Every price gives a valid
    bound, so a search that ends early costs only tightness.
    """
    low, high, low_excess, high_excess, side = bracket
    excess = math.log(min(max(usage, 1e-3), 1e3))
    if excess > 0:
        low, low_excess, high_excess = price, excess, high_excess / (2 if side > 0 else 1)
    else:
        high, high_excess, low_excess = price, excess, low_excess / (2 if side < 0 else 1)
    streak = math.copysign(1.0, excess) + (side if side * excess > 0 else 0.0)
    if low == 0 or high == math.inf:
        price *= math.exp(math.copysign(min(0.5 * abs(streak), 4.0), excess))
    else:
        price = low * (high / low) ** (low_excess / (low_excess - high_excess))
    return (low, high, low_excess, high_excess, streak), price


@compiled
def is_settled(bracket: Bracket, usage: float, tolerance: float) -> bool:
    """Whether the dual value is within about this share of its maximum."""
    low, high = bracket[:2]
    return abs(usage - 1) * (min(1.0, high / low - 1) if low else 1.0) < tolerance
