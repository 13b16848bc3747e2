"""Where a run's jobs come from: a table that lists them, or draws."""

from collections.abc import Iterator

import numpy as np

from hetnet_des.datasets.city import City
from hetnet_des.scenario import checks
from hetnet_des.scenario.population import Population
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import KeyedError, dotted
from hetnet_des.world.job_graph import JobGraph
from hetnet_des.world.listed_jobs import listed_demands
from hetnet_des.world.sampling import quantile
from hetnet_des.world.templates import Template, templates
from hetnet_des.world.workload import Demand, demands

_QUANTILES, _STRIDE = 89, 55  # a Fibonacci lattice, which covers two quantities evenly


class Jobs:
    """`has_graphs` says whether any job may be other than a plain chain.

    Raises `InputError` for a bad file, or for jobs that the scenario's policy cannot plan.
    """

    def __init__(self, scenario: Scenario, city: City, groups: list[Population]) -> None:
        self._scenario = scenario
        self.listed: list[list[Demand]] | None = None
        self._templates: dict[str, list[Template]] = {}
        if scenario.workload.file:
            self.listed = listed_demands(scenario, city, groups)
            jobs = [job for own in self.listed for job in own]
            self.most_tasks = max((len(job.bits) for job in jobs), default=1)
            graph = next((job.graph for job in jobs if not job.is_plain), None)
        else:
            self._templates = {group.name: templates(group.workload) for group in groups}
            self._check_size(groups)
            shapes = [shape for own in self._templates.values() for shape in own]
            self.most_tasks = max(shape.task_count for shape in shapes)
            graph = next((shape.graph for shape in shapes if not shape.is_plain), None)
        self.has_graphs = graph is not None
        if graph is not None:
            _require_support(scenario, graph)

    def drawn(self, group: Population, user: int) -> Iterator[Demand]:
        """A user's jobs in order of release, without end."""
        return demands(self._scenario, group, self._templates[group.name], user)

    def typical(self, group: Population) -> tuple[float, float, float, float, float]:
        """The mean tasks, bits, cycles, result bits and deadline that its workload states."""
        middles, means = (np.arange(_QUANTILES) + 0.5) / _QUANTILES, []
        for shape in self._templates[group.name]:
            rising = np.repeat(middles[:, None], shape.task_count, axis=1)
            mixed = rising[np.arange(_QUANTILES) * _STRIDE % _QUANTILES]
            bits, cycles_per_bit = shape.work(rising, mixed)
            amounts = bits, bits * cycles_per_bit, shape.result_bits.at(rising)
            means.append([shape.task_count, *(amount.sum() / _QUANTILES for amount in amounts)])
        tasks, bits, cycles, result_bits = np.mean(means, axis=0).tolist()
        return tasks, bits, cycles, result_bits, quantile(group.workload.deadline, middles).mean()

    def _check_size(self, groups: list[Population]) -> None:
        """Only now is it known how many tasks the graphs in files have."""
        tasks = {
            name: sum(shape.task_count for shape in own) / len(own)
            for name, own in self._templates.items()
        }
        try:
            checks.check_size(self._scenario, groups[-1].members.stop, tasks)
        except KeyedError as error:
            raise InputError(f"{dotted(error.key)}: {error}") from None


def _require_support(scenario: Scenario, graph: JobGraph) -> None:
    """`graph` is that of a job which is not plain."""
    if not scenario.needs_plain_jobs:
        return
    reason = "tasks have results"
    if not graph.is_chain:
        reason = "a job's tasks are not a chain"
    elif placements := sorted(set(graph.placement) - {"split"}):
        reason = f"a task's placement is {placements[0]}"
    raise InputError(
        "policy.name: juaco-printed plans only for chains of split tasks without results, and here "
        f"{reason}. Use juaco."
    )
