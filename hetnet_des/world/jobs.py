"""Where a run's jobs come from: a table that lists them, or draws."""

from collections.abc import Iterator

from hetnet_des.datasets.city import City
from hetnet_des.scenario.population import Population
from hetnet_des.scenario.schema import Scenario
from hetnet_des.world.city import listed_demands
from hetnet_des.world.job_graph import templates
from hetnet_des.world.workload import Demand, demands


class Jobs:
    """`has_graphs` says whether any job may be other than a plain chain."""

    def __init__(self, scenario: Scenario, city: City, groups: list[Population]) -> None:
        self._scenario = scenario
        self.listed = listed_demands(scenario, city) if scenario.workload.file else None
        self._shapes = {} if self.listed else {g.name: templates(g.workload) for g in groups}
        jobs = [job for own in self.listed or () for job in own]
        shapes = [shape for own in self._shapes.values() for shape in own]
        counts = [len(job.bits) for job in jobs] + [len(shape.graph.after) for shape in shapes]
        self.most_tasks = max(counts, default=1)
        self.has_graphs = not (all(j.is_plain for j in jobs) and all(s.is_plain for s in shapes))

    def drawn(self, group: Population, user: int) -> Iterator[Demand]:
        """A user's jobs in order of release, without end."""
        return demands(self._scenario, group, self._shapes[group.name], user)
