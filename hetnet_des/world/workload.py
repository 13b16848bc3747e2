"""The jobs that each user will be given."""

from collections.abc import Iterator
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from hetnet_des.scenario.population import Population, Workload
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.arrays import Floats
from hetnet_des.support.streams import Purpose, stream
from hetnet_des.world.job_graph import JobGraph as JobGraph
from hetnet_des.world.sampling import draw, quantile
from hetnet_des.world.templates import Template

BEFORE = 1 - 1e-12  # a time is before another if it is under this share of it

_BATCH = 32  # jobs drawn at once; the values do not depend on it
_BATCH_TASKS = 256  # but no more tasks than this, since every user holds a batch
_RAREST = 1e-16  # the lowest quantile of a jitter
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
    result_bits: list[float] | None = None
    """Each task's output. Like `graph`, it is None for an unnamed chain that is plain."""
    graph: JobGraph | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's kind of job: a chain of `split` tasks without results."""
        return self.graph is None or (self.graph.is_split_chain and not any(self.result_bits or ()))


class _Work(NamedTuple):
    """The part of a `Demand` that does not depend on when it is released."""

    deadline_s: float
    bits: list[float]
    cycles_per_bit: list[float]
    result_bits: list[float] | None
    graph: JobGraph | None


def demands(
    scenario: Scenario, group: Population, shapes: list[Template], user: int
) -> Iterator[Demand]:
    """One user's jobs in order of release, without end. Arrivals do not affect their content."""
    releases = _releases_s(scenario.seed, group, user)
    works = _work(scenario.seed, group.workload, shapes, user)
    for release_s, work in zip(releases, works, strict=True):
        release_s, period = in_period(release_s, scenario.period)
        yield Demand(release_s, user, period, *work)


def in_period(time_s: float, period_s: float) -> tuple[float, int]:
    """The time and its period. 3 × 0.1 s is not 0.3 s in floating point, but is meant to be."""
    periods = time_s / period_s
    nearest = round(periods)
    if abs(periods - nearest) < _BOUNDARY_TOLERANCE:
        return nearest * period_s, nearest
    return time_s, int(periods)


def _releases_s(seed: int, group: Population, user: int) -> Iterator[float]:
    """Periodic ones, or a Poisson process with the interval as its mean gap."""
    if (phase_s := group.workload.common_phase_s) >= 0:
        yield from (phase_s + number * group.interval_s for number in count())
    if group.workload.arrivals == "periodic":
        yield from _scattered_s(group, stream(seed, Purpose.PHASE, user))
    rng, time_s = stream(seed, Purpose.ARRIVAL, user), 0.0
    while True:
        for gap_s in rng.exponential(group.interval_s, _BATCH).tolist():
            time_s += gap_s
            yield time_s


def _scattered_s(group: Population, rng: np.random.Generator) -> Iterator[float]:
    """phase + k × interval + jitter, in rising order. A job that would come before 0 comes at 0."""
    phase, jitter, interval_s = group.workload.phase, group.workload.jitter, group.interval_s
    phase_s = rng.random() * interval_s if isinstance(phase, str) else draw(phase, rng)
    least_s, drawn_s = quantile(jitter, np.array(_RAREST)).item(), np.zeros(0)
    for first in count(0, _BATCH):
        nominal_s = phase_s + (first + np.arange(_BATCH)) * interval_s
        jitter_s = quantile(jitter, rng.random(_BATCH).clip(_RAREST))
        drawn_s = np.sort(np.append(drawn_s, nominal_s + jitter_s))
        ready = drawn_s.searchsorted(nominal_s[-1] + least_s)  # no later job can come before these
        yield from drawn_s[:ready].clip(0).tolist()
        drawn_s = drawn_s[ready:]


def _work(seed: int, workload: Workload, shapes: list[Template], user: int) -> Iterator[_Work]:
    """Each job takes one uniform draw for its deadline, then two for each task.

    Results and the choice among several shapes have streams of their own.
    """
    tasks = max(shape.task_count for shape in shapes)
    batch = min(_BATCH, 1 + _BATCH_TASKS // tasks)
    rng = stream(seed, Purpose.WORKLOAD, user)
    has_results = not all(shape.result_bits.is_zero for shape in shapes)
    results = stream(seed, Purpose.RESULT, user) if has_results else None
    choices = stream(seed, Purpose.GRAPH, user) if len(shapes) > 1 else None
    while True:
        uniform = rng.random((batch, 1 + 2 * tasks))
        for_results = results.random((batch, tasks)) if results else np.zeros((batch, tasks))
        if choices is None:
            yield from _drawn(workload, shapes[0], uniform, for_results)
            continue
        for job in range(batch):
            shape = shapes[int(choices.random() * len(shapes))]
            yield from _drawn(workload, shape, uniform[[job]], for_results[[job]])


def _drawn(
    workload: Workload, shape: Template, uniform: Floats, for_results: Floats
) -> Iterator[_Work]:
    """A job for each row of draws."""
    deadlines_s = quantile(workload.deadline, uniform[:, 0]).tolist()
    bits, cycles_per_bit = shape.work(uniform[:, 1::2], uniform[:, 2::2])
    amounts = deadlines_s, bits.tolist(), cycles_per_bit.tolist()
    if shape.is_plain and not shape.graph.names:
        return map(_Work, *amounts, repeat(None), repeat(None))
    result_bits = np.where(bits > 0, shape.result_bits.at(for_results), 0.0)
    return map(_Work, *amounts, result_bits.tolist(), repeat(shape.graph))
