"""From draws to a verdict."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetnet_des.report.figures.series import HIGH, LOW
from hetnet_des.studies.sweep.statistics import mean_intervals
from hetnet_des.support.wording import CLAIM_VERDICTS

HOLDS, PARTLY, FAILS, UNDECIDED = CLAIM_VERDICTS

SETTLED_WITHIN = 0.01  # a loop has converged once it stays this close to its last energy


class Judgement(NamedTuple):
    """One of `CLAIM_VERDICTS`, and the figures behind it in words."""

    verdict: str
    measured: str


def mean_in_range(shares: pd.DataFrame, above: float, below: float = math.inf) -> list[bool | None]:
    """For each column of draws, whether the 95% interval of its mean lies in the range.

    False if it lies wholly outside, and None if it is partly in. A single draw has no interval,
    and decides nothing.
    """
    outcomes: list[bool | None] = []
    for _, column in shares.items():
        row = mean_intervals(column.to_frame("x"), [], ["x"]).iloc[0]
        low, high = row["x" + LOW], row["x" + HIGH]
        inside, outside = above < low and high < below, high <= above or low >= below
        outcomes.append(bool(inside) if inside or outside else None)
    return outcomes


def verdict(outcomes: Iterable[bool | None]) -> str:
    """From each point's outcome: supported (True), refuted (False) or open (None)."""
    seen = set(outcomes)
    if False in seen:
        return PARTLY if True in seen else FAILS
    return HOLDS if seen == {True} else UNDECIDED


def percent_range(shares: pd.DataFrame, sign: str = "") -> str:
    """The least and the greatest of the columns' means, in percent."""
    ends = (100 * shares.mean().min(), 100 * shares.mean().max())
    texts = (_percent(end, sign) for end in ends)
    return " to ".join(dict.fromkeys(texts))


def _percent(value: float, sign: str) -> str:
    decimals = 0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.095 else 2
    return f"{value:{sign}.{decimals}f}%" if round(value, decimals) else "0%"


def rounds_to_settle(loop: pd.DataFrame) -> float:
    """The round from which nothing changes much. Infinite if the loop was cut off before that."""
    last = loop.iloc[-1]
    moving = (loop["late_share"] != last["late_share"]) | ~np.isclose(
        loop["energy_j"], last["energy_j"], rtol=SETTLED_WITHIN, atol=0
    )
    settled = int(loop["round"][moving].max()) + 1 if moving.any() else 0
    return math.inf if last["at_limit"] and settled == last["round"] else settled
