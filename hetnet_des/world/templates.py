"""What the jobs of one shape are drawn from."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import GRAPH_SUFFIXES, member_files
from hetnet_des.datasets.graph_files import read_graphs
from hetnet_des.datasets.graphs.task_graph import TaskGraph
from hetnet_des.scenario.distribution import Distribution
from hetnet_des.scenario.files import stamp
from hetnet_des.scenario.graph import GraphFile, NamedTasks
from hetnet_des.scenario.population import Workload
from hetnet_des.support.arrays import Floats
from hetnet_des.world.job_graph import JobGraph, chain
from hetnet_des.world.sampling import quantile


class PerTask:
    """One quantity of each task: a number, or a distribution to draw it from."""

    def __init__(self, own: Sequence[float | Distribution | None], usual: Distribution) -> None:
        sources = [usual if source is None else source for source in own]
        self._highest = np.array([s.high if isinstance(s, Distribution) else s for s in sources])
        self._drawn: dict[Distribution, list[int]] = {}
        for task, source in enumerate(sources):
            if isinstance(source, Distribution):
                self._drawn.setdefault(source, []).append(task)
        self.is_zero = not self._highest.any()

    def at(self, uniform: Floats) -> Floats:
        """(jobs, tasks) from a uniform draw for each. Columns past the last task are not used."""
        values = np.tile(self._highest.astype(float), (len(uniform), 1))
        for distribution, tasks in self._drawn.items():
            values[:, tasks] = quantile(distribution, uniform[:, tasks])
        return values


@dataclass(frozen=True)
class Template:
    graph: JobGraph
    bits: PerTask
    cycles_per_bit: PerTask
    result_bits: PerTask
    cycles: Floats | None = None
    """Those that a file states, in place of `cycles_per_bit`; NaN for the other tasks."""

    @property
    def task_count(self) -> int:
        return len(self.graph.after)

    @property
    def is_plain(self) -> bool:
        return self.graph.is_split_chain and self.result_bits.is_zero

    def work(self, for_bits: Floats, for_cycles: Floats) -> tuple[Floats, Floats]:
        """Bits and cycles a bit, both (jobs, tasks), from uniform draws.

        Cycles are bits times cycles a bit. So a task that has only one of them gets one bit, which
        is its request, or one cycle. An empty task has 1 cycle a bit.
        """
        bits, per_bit = self.bits.at(for_bits), self.cycles_per_bit.at(for_cycles)
        if self.cycles is not None:
            bits = np.where(self.cycles > 0, np.maximum(bits, 1), bits)
            stated = np.maximum(self.cycles, 1) / np.maximum(bits, 1)
            per_bit = np.where(np.isnan(self.cycles), per_bit, stated)
        return bits, np.where(bits > 0, per_bit, 1.0)


def templates(workload: Workload) -> list[Template]:
    """The shapes that a workload's jobs may have. Raises `InputError` for a bad file."""
    graph = workload.graph
    if isinstance(graph, GraphFile):
        return [_from_file(each, workload) for each in _graphs(graph)]
    if isinstance(graph, NamedTasks):
        placement = tuple(task.placement or workload.placement for task in graph.tasks)
        shape, tasks = JobGraph(graph.names, graph.after, placement), list[object](graph.tasks)
    else:
        count = workload.tasks
        after = chain(count) if graph == "chain" else ((),) * count
        shape, tasks = JobGraph((), after, (workload.placement,) * count), [None] * count
    bits, cycles_per_bit, result_bits = (
        PerTask([getattr(task, name, None) for task in tasks], getattr(workload, name))
        for name in ("size", "cycles_per_bit", "result")
    )
    return [Template(shape, bits, cycles_per_bit, result_bits)]


def _from_file(graph: TaskGraph, workload: Workload) -> Template:
    tasks = graph.tasks
    return Template(
        JobGraph(
            tuple(task.name for task in tasks), graph.after, (workload.placement,) * len(tasks)
        ),
        PerTask([task.bits for task in tasks], workload.size),
        PerTask([None] * len(tasks), workload.cycles_per_bit),
        PerTask([task.result_bits for task in tasks], workload.result),
        np.array([task.cycles for task in tasks], dtype=float),
    )


def _graphs(settings: GraphFile) -> tuple[TaskGraph, ...]:
    members = member_files(DataFile(settings.file), GRAPH_SUFFIXES)
    graphs, notes = _read(settings, tuple((path, stamp(path)) for path in members))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return graphs


@lru_cache(maxsize=8)  # a sweep reads the same files for every run
def _read(settings: GraphFile, _stamps: object) -> tuple[tuple[TaskGraph, ...], list[str]]:
    file = DataFile(settings.file, "workload.graph", settings.encoding)
    graphs = read_graphs(file, settings)
    tasks, usual = [task for graph in graphs for task in graph.tasks], GraphFile(file=settings.file)
    for name, is_used, reason in (
        ("size_scale", any(task.bits is not None for task in tasks), "no sizes"),
        ("cycles_scale", any(task.cycles is not None for task in tasks), "no cycles"),
        ("reference_clock", any(graph.format != "dot" for graph in graphs), "no runtimes"),
    ):
        if not is_used and getattr(settings, name) != getattr(usual, name):
            file.warn(f"states {reason}, so workload.graph.{name} has no effect.")
    return graphs, file.warnings
