"""What an agent may answer, and what that means. There are S stations.

Without offloading, a user's action is its station. With offloading it is S + 1 numbers in [−1, 1]:
a score for each station, of which the highest wins, and the share of its bits to send, from none
at −1 to all at 1.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown


def action_space(stations: int, offloading: bool, users: int | None = None) -> spaces.Space[Any]:
    """For one user, or for so many, one after the other."""
    if offloading:
        return spaces.Box(-1, 1, ((users or 1) * (stations + 1),), np.float32)
    return spaces.MultiDiscrete(np.full(users, stations)) if users else spaces.Discrete(stations)


def numbers(action: object, space: spaces.Space[Any], name: str = "action") -> Floats:
    """The action as a flat array. Raises `InputError` unless it has the space's shape."""
    try:
        values = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: found {shown(action)}. Give numbers for {space}.") from None
    if values.shape != space.shape:
        raise InputError(f"{name}: has shape {values.shape}, and must have {space.shape}.")
    return values.ravel()


def decoded(values: Floats, stations: int, offloading: bool) -> tuple[Ints, Floats | None]:
    """(N,) Each user's station, and its share if there is one. Raises `InputError`."""
    rows = values.reshape(-1, stations + 1 if offloading else 1)
    is_valid = np.abs(rows) <= 1 if offloading else np.isin(rows, np.arange(stations))
    for user, column in np.argwhere(~is_valid):
        wanted = "numbers from -1 to 1" if offloading else f"a station from 0 to {stations - 1}"
        raise InputError(f"action: found {rows[user, column]:g} for user {user}. Use {wanted}.")
    if offloading:
        return rows[:, :-1].argmax(axis=1), (rows[:, -1] + 1) / 2
    return values.astype(np.int64), None
