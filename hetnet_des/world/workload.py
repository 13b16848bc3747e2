"""The jobs that each user will be given."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from hetnet_des.scenario.population import Population, Workload
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.streams import Purpose, stream
from hetnet_des.world.sampling import quantile

_BATCH = 32  # jobs drawn at once; the values do not depend on it
_BOUNDARY_TOLERANCE = 1e-9  # in periods: a time this near a boundary is on it


class Demand(NamedTuple):
    """One job before anything has been decided about it."""

    release_s: float
    user: int
    period: int
    deadline_s: float
    """Counted from the release (the paper's T_max)."""
    bits: list[float]
    """Each task's input (d)."""
    cycles_per_bit: list[float]
    """For each task (c)."""


class _Work(NamedTuple):
    """The part of a `Demand` that does not depend on when it is released."""

    deadline_s: float
    bits: list[float]
    cycles_per_bit: list[float]


def demands(scenario: Scenario, group: Population, user: int) -> Iterator[Demand]:
    """One user's jobs in order of release, without end. Arrivals do not affect their content."""
    releases = _releases_s(scenario.seed, group, user)
    for release_s, work in zip(releases, _work(scenario.seed, group.workload, user), strict=True):
        release_s, period = in_period(release_s, scenario.period)
        yield Demand(release_s, user, period, work.deadline_s, work.bits, work.cycles_per_bit)


def in_period(time_s: float, period_s: float) -> tuple[float, int]:
    """The time and its period. 3 × 0.1 s is not 0.3 s in floating point, but is meant to be."""
    periods = time_s / period_s
    nearest = round(periods)
    if abs(periods - nearest) < _BOUNDARY_TOLERANCE:
        return nearest * period_s, nearest
    return time_s, int(periods)


def _releases_s(seed: int, group: Population, user: int) -> Iterator[float]:
    """Multiples of the interval from time 0, or a Poisson process with that mean gap."""
    if group.workload.arrivals == "periodic":
        yield from (number * group.interval_s for number in count())
    rng, time_s = stream(seed, Purpose.ARRIVAL, user), 0.0
    while True:
        for gap_s in rng.exponential(group.interval_s, _BATCH).tolist():
            time_s += gap_s
            yield time_s


def _work(seed: int, workload: Workload, user: int) -> Iterator[_Work]:
    """Each job takes one uniform draw for its deadline, then two for each task."""
    rng = stream(seed, Purpose.WORKLOAD, user)
    while True:
        uniform = rng.random((_BATCH, 1 + 2 * workload.tasks))
        deadlines_s = quantile(workload.deadline, uniform[:, 0]).tolist()
        bits = quantile(workload.size, uniform[:, 1::2]).tolist()
        cycles_per_bit = quantile(workload.cycles_per_bit, uniform[:, 2::2]).tolist()
        yield from map(_Work, deadlines_s, bits, cycles_per_bit)
