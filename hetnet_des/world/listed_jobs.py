"""The jobs of a workload table, as demands."""

import warnings

import numpy as np

from hetnet_des.datasets.city import City
from hetnet_des.datasets.job_table import Job
from hetnet_des.scenario.population import Population, Workload
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.streams import Purpose, stream
from hetnet_des.world.job_graph import JobGraph, chain
from hetnet_des.world.sampling import quantile
from hetnet_des.world.workload import BEFORE, Demand, in_period


def listed_demands(scenario: Scenario, city: City, groups: list[Population]) -> list[list[Demand]]:
    """Each user's jobs in `workload.file`, as far as the run lasts and the user is there."""
    listed, graphs = city.jobs, dict[JobGraph, JobGraph]()
    demands: list[list[Demand]] = [[] for _ in listed]
    for user, workload in ((user, group.workload) for group in groups for user in group.members):
        stays = [(s[0, 0], s[-1, 0]) for s in city.stretches[user]] if city.stretches else None
        rng = stream(scenario.seed, Purpose.RESULT, user) if workload.result.high else None
        for job in listed[user]:
            release_s, period = in_period(job.release_s, scenario.period)
            work = job.deadline_s, list(job.bits), list(job.cycles_per_bit)
            demand = Demand(release_s, user, period, *work)
            is_stated = job.names or job.after or job.placement or job.result_bits
            if is_stated or rng or workload.placement != "split":
                graph = _graph(job, workload)
                graph = graphs.setdefault(graph, graph)
                demand = demand._replace(result_bits=_results(job, workload, rng), graph=graph)
            is_there = stays is None or any(start <= job.release_s < end for start, end in stays)
            if is_there and release_s < scenario.horizon_s * BEFORE:
                demands[user].append(demand)
    if left_out := sum(map(len, listed)) - sum(map(len, demands)):
        warnings.warn(
            f"{scenario.workload.file}: left out {left_out:,} job(s) released after the run's "
            f"{scenario.horizon_s:g} s{' or while their user is absent' * bool(city.stretches)}.",
            stacklevel=2,
        )
    return demands


def _graph(job: Job, workload: Workload) -> JobGraph:
    stated = job.placement or ("",) * len(job.bits)
    placement = tuple(own or workload.placement for own in stated)
    return JobGraph(job.names, job.after or chain(len(job.bits)), placement)


def _results(job: Job, workload: Workload, rng: np.random.Generator | None) -> list[float]:
    count = len(job.bits)
    drawn = quantile(workload.result, rng.random(count)).tolist() if rng else [0.0] * count
    return [
        (usual if own is None else own) if bits else 0.0
        for bits, own, usual in zip(job.bits, job.result_bits or [None] * count, drawn, strict=True)
    ]
