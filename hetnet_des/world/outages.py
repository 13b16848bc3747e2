"""When small cells are out of service."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.streams import Purpose, stream


class Outage(NamedTuple):
    """The cell is down from the start, and up again at the end."""

    start_s: float
    end_s: float
    cell: int


def outages(scenario: Scenario, cell_count: int) -> Iterator[Outage]:
    """In order of their start. Those of one cell neither overlap nor touch."""
    cells = range(1, 1 + cell_count)
    return heapq.merge(*(_joined(_of_cell(scenario, cell)) for cell in cells))


def _of_cell(scenario: Scenario, cell: int) -> Iterator[Outage]:
    """The scheduled and the random ones, in order of their start. They may overlap."""
    scheduled = [
        Outage(outage.start, outage.start + outage.duration, cell)
        for outage in scenario.outages.scheduled
        if outage.cell in (cell, "all")
    ]
    return heapq.merge(sorted(scheduled), _random(scenario, cell))


def _random(scenario: Scenario, cell: int) -> Iterator[Outage]:
    """Exponential up and down times, in the steady state from time 0.

    So a cell starts down with the probability mean downtime / (mean uptime + mean downtime).
    """
    up_s, down_s = scenario.outages.mean_uptime, scenario.outages.mean_downtime
    if up_s is None:
        return
    rng = stream(scenario.seed, Purpose.OUTAGE, cell)
    start_s = 0.0 if rng.random() < down_s / (up_s + down_s) else rng.exponential(up_s)
    while True:
        end_s = start_s + rng.exponential(down_s)
        yield Outage(start_s, end_s, cell)
        start_s = end_s + rng.exponential(up_s)


def _joined(ordered: Iterator[Outage]) -> Iterator[Outage]:
    """Those that overlap or touch become one."""
    current = next(ordered, None)
    if current is None:
        return
    for outage in ordered:
        if outage.start_s > current.end_s:
            yield current
            current = outage
        current = current._replace(end_s=max(current.end_s, outage.end_s))
    yield current
