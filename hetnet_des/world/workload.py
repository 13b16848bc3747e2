"""The jobs that each user will be given."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from hetnet_des.scenario.schema import Scenario
from hetnet_des.world.sampling import quantile
from hetnet_des.world.streams import Purpose, stream

_BATCH = 32  # jobs drawn at once; the values do not depend on it


class Demand(NamedTuple):
    """One job before anything has been decided about it."""

    release_s: float
    period: int
    deadline_s: float
    bits: list[float]
    cycles_per_bit: list[float]


def demands(scenario: Scenario, user: int) -> Iterator[Demand]:
    """One user's jobs in order of release, up to the horizon."""
    for number, work in enumerate(_work(scenario, user)):
        release_s = number * scenario.interval_s
        periods = release_s / scenario.period
        # 3 × 0.1 s is not 0.3 s in floating point, but the job is meant for that boundary.
        if abs(periods - round(periods)) < 1e-9:
            periods = round(periods)
            release_s = periods * scenario.period
        if periods >= scenario.periods:
            return
        yield Demand(release_s, int(periods), *work)


def _work(scenario: Scenario, user: int) -> Iterator[tuple[float, list[float], list[float]]]:
    workload, rng = scenario.workload, stream(scenario.seed, Purpose.WORKLOAD, user)
    for _ in count():
        uniform = rng.random((_BATCH, 1 + 2 * workload.tasks))
        yield from zip(
            quantile(workload.deadline, uniform[:, 0]).tolist(),
            quantile(workload.size, uniform[:, 1::2]).tolist(),
            quantile(workload.cycles_per_bit, uniform[:, 2::2]).tolist(),
            strict=True,
        )
