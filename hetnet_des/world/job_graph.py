"""The shape of a job, and what its tasks are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnet_des.scenario.distribution import Distribution
from hetnet_des.scenario.graph import NamedTasks
from hetnet_des.scenario.population import Workload
from hetnet_des.support.arrays import Floats
from hetnet_des.world.sampling import quantile


@dataclass(frozen=True)
class JobGraph:
    """Which tasks wait for which, and where each may run. They are in topological order."""

    names: tuple[str, ...]
    """Empty if the tasks have none."""
    after: tuple[tuple[int, ...], ...]
    """For each task, those that it follows directly."""
    placement: tuple[str, ...]

    @cached_property
    def is_chain(self) -> bool:
        """Whether each task directly follows the one before it."""
        return all(task - 1 in after for task, after in enumerate(self.after) if task)

    @cached_property
    def is_split_chain(self) -> bool:
        """Without results, such a job is the paper's."""
        return self.is_chain and all(placement == "split" for placement in self.placement)


class PerTask:
    """One quantity of each task: a number, or a distribution to draw it from."""

    def __init__(self, sources: Sequence[float | Distribution]) -> None:
        self._fixed = np.array([s.high if isinstance(s, Distribution) else s for s in sources])
        self._drawn: dict[Distribution, list[int]] = {}
        for task, source in enumerate(sources):
            if isinstance(source, Distribution):
                self._drawn.setdefault(source, []).append(task)
        self.is_zero = not self._fixed.any()

    def at(self, uniform: Floats) -> Floats:
        """(jobs, tasks) from a uniform draw for each. Columns past the last task are not used."""
        values = np.tile(self._fixed.astype(float), (len(uniform), 1))
        for distribution, tasks in self._drawn.items():
            values[:, tasks] = quantile(distribution, uniform[:, tasks])
        return values


@dataclass(frozen=True)
class Template:
    """What the jobs of one shape have in common."""

    graph: JobGraph
    bits: PerTask
    cycles_per_bit: PerTask
    result_bits: PerTask

    @property
    def is_plain(self) -> bool:
        return self.graph.is_split_chain and self.result_bits.is_zero


def templates(workload: Workload) -> list[Template]:
    """The shapes that a workload's jobs may have."""
    graph = workload.graph
    if isinstance(graph, NamedTasks):
        placement = tuple(task.placement or workload.placement for task in graph.tasks)
        amounts = (
            PerTask([getattr(task, name) or getattr(workload, name) for task in graph.tasks])
            for name in ("size", "cycles_per_bit", "result")
        )
        return [Template(JobGraph(graph.names, graph.after, placement), *amounts)]
    count = workload.tasks
    after = tuple((task - 1,) if task and graph == "chain" else () for task in range(count))
    sources = workload.size, workload.cycles_per_bit, workload.result
    shape = JobGraph((), after, (workload.placement,) * count)
    return [Template(shape, *(PerTask([source] * count) for source in sources))]
