"""Interference from users who send only now and then."""

import numpy as np

from hetnet_des.support.arrays import Floats


def steady_equivalent_w(received_w: Floats, duty: Floats, floor_w: Floats) -> Floats:
    """(S,) The steady interference that costs a link as much rate, on average, as these bursts.

    Each of U users is heard with (U, S) watts for its (U,) share of the time, independently. A good
    link's rate falls by ln(floor + I), so that is what is averaged, and not I: a loud neighbour who
    seldom sends does little harm. While a user is the loudest that is on, the quieter count at
    their mean.
    """
    order = np.argsort(-received_w, axis=0)
    loudest_w, duty = np.take_along_axis(received_w, order, axis=0), duty[order]
    is_loudest = duty.copy()
    is_loudest[1:] *= np.cumprod(1 - duty[:-1], axis=0)
    mean_w = duty * loudest_w
    heard_w = loudest_w + np.maximum(mean_w.sum(axis=0) - mean_w.cumsum(axis=0), 0)
    return np.asarray(floor_w * np.expm1((is_loudest * np.log1p(heard_w / floor_w)).sum(axis=0)))
