"""The radio link: Shannon's formula as real links attain it, its inverse, and the modem's power.

    R = (W / n) · min(α · log₂(1 + γ), the highest efficiency)

The planners work in the efficiency x = ln(1 + γ), in nats, and on the useful band B = α·W / n. So
R = B·x / ln 2, and x is of no use beyond a ceiling. The paper has α = 1 and no ceiling.
"""

import math
from typing import Any

import numpy as np

from hetnet_des.support.compiled import formula

Values = Any  # numbers, or arrays of them

LN_2 = math.log(2)

_NEWTON_STEPS = 8


def ceiling_nats(rate_factor: float, max_efficiency: float) -> float:
    """The x at which the rate reaches `max_efficiency`, in bit/s/Hz."""
    return max_efficiency * LN_2 / rate_factor


@formula
def nats_at(sinr: Values, most_nats: Values) -> Values:
    return np.minimum(np.log1p(sinr), most_nats)


@formula
def sinr_for(nats: Values) -> Values:
    return np.expm1(nats)


@formula
def rate_at(band_hz: Values, nats: Values) -> Values:
    """In bit/s, on the useful band."""
    return band_hz * nats / LN_2


@formula
def nats_for(band_hz: Values, rate_bps: Values) -> Values:
    return rate_bps / band_hz * LN_2


@formula
def drawn_w(power_w: Values, amplifier_efficiency: Values, radio_w: Values) -> Values:
    """What a device draws while it sends: P / η, and the modem's own power."""
    return power_w / amplifier_efficiency + radio_w


@formula
def thriftiest_nats(fixed_sinr: Values) -> Values:
    """The x at which (P + P₀) / R is least, for a fixed power P₀ that would give this SINR.

    It is the root of (x − 1)·eˣ + 1 = `fixed_sinr`. Newton's method comes at it from above.
    """
    nats = np.minimum(np.sqrt(2 * fixed_sinr), np.log1p(fixed_sinr) + 1) + 1e-100
    for _ in range(_NEWTON_STEPS):
        excess = nats + np.expm1(-nats) - fixed_sinr * np.exp(-nats)
        nats = np.minimum(nats, np.maximum(nats - excess / nats, nats / 2))
    return nats
