"""What is left of running jobs' graphs, as a snapshot tells it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hetnet_des.model.task_graphs import TaskGraphs
from hetnet_des.simulation.claims import NEVER_S
from hetnet_des.simulation.job import Job
from hetnet_des.simulation.stages import Stages
from hetnet_des.support.arrays import Bools, Floats
from hetnet_des.world.job_graph import JobGraph


def task_graphs(
    jobs: Sequence[Job | None], width: int, stages: Sequence[object] = ()
) -> TaskGraphs:
    """The open tasks of these stopped jobs, with each one's `Stages` if it has begun."""
    shape = len(jobs), width
    after = np.tile(np.eye(width, k=-1, dtype=bool), (len(jobs), 1, 1))
    placement, task_id = np.full(shape, "split", "U6"), np.tile(np.arange(width), (len(jobs), 1))
    result_bits, held_bits, away_s, returning_bits = np.zeros((4, *shape))
    pinned_share = np.full(shape, np.nan)
    for row, job in enumerate(jobs):
        if job is None:
            continue
        tasks, graph = job.open_tasks, job.demand.graph
        task_id[row, : len(tasks)] = numbers = [task.index for task in tasks]
        if graph and not job.is_plain:
            after[row, : len(tasks), : len(tasks)] = _after(graph)[numbers][:, numbers]
            placement[row, : len(tasks)] = [graph.placement[number] for number in numbers]
            held_bits[row, : len(tasks)] = [task.held_bits for task in tasks]
            result_bits[row, : len(tasks)] = [
                task.result_bits * (task.left_bits + task.held_bits) / task.bits if task.bits else 0
                for task in tasks
            ]
    for row, own in enumerate(stages):
        if isinstance(own, Stages) and (job := jobs[row]):
            _fill_in_progress(own, job, away_s[row], returning_bits[row], pinned_share[row])
    return TaskGraphs(
        after=after,
        placement=placement,
        result_bits=result_bits,
        pinned_share=pinned_share,
        task_id=task_id,
        held_bits=held_bits,
        away_s=away_s,
        returning_bits=returning_bits,
    )


def _fill_in_progress(
    stages: Stages, job: Job, away_s: Floats, returning_bits: Floats, pinned_share: Floats
) -> None:
    through_s, time_s = {}, 0.0
    for piece in stages.pieces:
        through_s[piece] = time_s = min(NEVER_S, time_s + sum(piece.times_left_s()))
    for column, task in enumerate(job.open_tasks):
        own = stages.tasks[task.index]
        waits_s = [through_s[piece] for piece in own.pieces]
        away_s[column] = max([0.0, *waits_s, *(leg.time_left_s() for leg in own.download)])
        in_network_bits = sum(piece.bits for piece in own.pieces)
        returning_bits[column] = own.result_left_bits + own.result_of(in_network_bits)
        if own.is_whole and (own.has_computed or task.held_bits):
            pinned_share[column] = not own.has_computed


@lru_cache(256)
def _after(graph: JobGraph) -> Bools:
    after = np.zeros((len(graph.after),) * 2, dtype=bool)
    for task, earlier in enumerate(graph.after):
        after[task, list(earlier)] = True
    return after
