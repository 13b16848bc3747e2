"""The entry to the graph kernels: from a table of links to their splits.

The estimate, the exact solver and HEFT are separate kernels, so a run compiles only those it uses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hetnet_des.policy.single_user.graph import methods
from hetnet_des.policy.single_user.graph.batch import Batch
from hetnet_des.policy.single_user.graph.estimate import MAX_CUTS
from hetnet_des.policy.single_user.graph.interior_point import make_program
from hetnet_des.policy.single_user.graph.structs import CALL, CHOICE, WORK
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Bools, Ints

Method = Callable[[Batch, Bools], None]


class Graphs(NamedTuple):
    """The jobs of L links."""

    states: Structs
    nodes: Structs
    """(L, K)"""
    choices: Structs
    """(L, K)"""
    parents: Ints


def solve_graphs(
    table: tuple[Structs, Structs, Structs],
    graphs: Graphs,
    wanted: Bools,
    chooses_power: bool,
    method: Method,
) -> None:
    """Fill in what is found in the `wanted` rows of a table of links, tasks and splits."""
    links, tasks, splits = table
    calls, count = np.zeros(1, CALL), tasks.shape[1]
    calls["chooses_power"] = chooses_power
    space = calls, np.zeros(count, CHOICE), np.zeros(count, WORK), np.zeros((MAX_CUTS, 3))
    numbers = links.view(np.float64).reshape(len(links), -1)
    method(Batch(links, numbers, tasks, splits, *graphs, *space), wanted)


def as_before(batch: Batch, wanted: Bools) -> None:
    """By the estimate, or exactly for a link that has been solved exactly before."""
    is_exact = np.logical_and(wanted, batch.states["is_exact"])
    exact_count = np.count_nonzero(is_exact)
    if exact_count:
        exactly(batch, is_exact)
    if exact_count < np.count_nonzero(wanted):
        methods.by_estimate(batch, wanted ^ is_exact)


def exactly(batch: Batch, wanted: Bools) -> None:
    methods.by_program(batch, wanted, make_program(len(batch.work)), False)


def thoroughly(batch: Batch, wanted: Bools) -> None:
    methods.by_program(batch, wanted, make_program(len(batch.work)), True)


def by_heft(batch: Batch, wanted: Bools) -> None:
    methods.by_earliest_finish(batch, wanted)
