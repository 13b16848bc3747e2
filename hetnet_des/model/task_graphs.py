"""Jobs that are more than the paper's chain of divisible tasks."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from hetnet_des.support.arrays import Bools, Floats, Ints, amended, frozen

_UNSET: Any = None


@dataclass(frozen=True, eq=False, kw_only=True)
class TaskGraphs:
    """Part of a `Snapshot`, for N users with up to K tasks. The arrays are read-only."""

    after: Bools
    """(N, K, K) Whether the task of the second index waits for that of the third to end."""
    placement: NDArray[np.str_] = field(default=_UNSET)
    """(N, K) "split" for any share, "whole" for all or nothing, or "device"."""
    result_bits: Floats = field(default=_UNSET)
    """(N, K) What comes back if all that is left of the task is offloaded."""
    pinned_share: Floats = field(default=_UNSET)
    """(N, K) The share that a task must offload, as when it is whole and has begun; else NaN."""
    pinned_order: Ints | None = None
    """(N, K) The order that the built-in planners must keep."""
    task_id: Ints = field(default=_UNSET)
    """(N, K) Each task's number in the run's tables. By default, its column."""

    held_bits: Floats = field(default=_UNSET)
    """(N, K) Of a whole task: delivered already, and held by the station until the rest comes."""
    away_s: Floats = field(default=_UNSET)
    """(N, K) When the network will be through with the task's bits from earlier plans."""
    returning_bits: Floats = field(default=_UNSET)
    """(N, K) What is yet to come down of their result."""

    free_s: Floats = field(default=_UNSET)
    """(N, 4) When the user's earlier jobs leave its CPU, uplink, network and downlink."""

    def __post_init__(self) -> None:
        values, shape = vars(self), np.shape(self.after)[:2]
        usual = {"placement": "split", "pinned_share": np.nan, "task_id": np.arange(shape[1])}
        if self.free_s is not None and not np.any(self.free_s):  # whatever its shape
            values["free_s"] = None
        for about in fields(self):
            dtype = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}.get(about.type, np.str_)  # type: ignore[arg-type]
            if about.name != "pinned_order":
                given = values[about.name]
                given = (
                    np.zeros((shape[0], 4)) if given is None and about.name == "free_s" else given
                )
                given = np.full(shape, usual.get(about.name, 0)) if given is None else given
                values[about.name] = frozen(given, dtype)

    @classmethod
    def chains(cls, users: int, tasks: int) -> "TaskGraphs":
        """The paper's jobs."""
        return cls(after=np.tile(np.eye(tasks, k=-1, dtype=bool), (users, 1, 1)))

    @cached_property
    def is_plain(self) -> Bools:
        """(N,) Jobs that are chains of divisible tasks without results or waits, as in (12)."""
        is_chain = np.diagonal(self.after, -1, 1, 2).all(axis=1) & ~self.free_s.any(axis=1)
        extras = self.result_bits + self.held_bits + self.away_s + self.returning_bits
        return np.asarray(is_chain & ((self.placement == "split") & (extras == 0)).all(axis=1))

    @property
    def is_any_graph(self) -> bool:
        return bool(np.count_nonzero(self.is_plain) < len(self.after))

    @cached_property
    def fixed_share(self) -> Floats:
        """(N, K) The share to offload where there is no choice, and NaN elsewhere."""
        return np.where(self.placement == "device", 0.0, self.pinned_share)

    @cached_property
    def listed_order(self) -> Ints:
        """(N, K) The tasks as they are listed, except that none comes before one it waits for."""
        users, tasks = self.after.shape[:2]
        order = np.tile(np.arange(tasks), (users, 1))
        for user in np.flatnonzero(np.triu(self.after).any(axis=(1, 2))):
            graph = nx.from_numpy_array(self.after[user].T, create_using=nx.DiGraph)
            order[user] = list(nx.lexicographical_topological_sort(graph))
        return frozen(order, np.int64)

    def with_amounts(self, **amounts: Floats) -> "TaskGraphs":
        """A quick `dataclasses.replace` of bits and times, for arrays that nobody changes."""
        for values in amounts.values():
            values.setflags(write=False)
        changed = amended(
            self, listed_order=self.listed_order, fixed_share=self.fixed_share, **amounts
        )
        vars(changed).pop("is_plain", None)
        return changed

    def pinned_to(self, share: Floats | float, order: Ints | None = None) -> "TaskGraphs":
        """With these shares for the tasks that had a choice, and perhaps with this order."""
        shares = np.where(np.isnan(self.fixed_share), share, self.fixed_share)
        return replace(self, pinned_share=shares, pinned_order=order)
