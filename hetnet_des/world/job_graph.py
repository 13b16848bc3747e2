"""The shape of a job."""

from dataclasses import dataclass
from functools import cached_property, lru_cache


@dataclass(frozen=True)
class JobGraph:
    """Which tasks wait for which, and where each may run. They are in topological order."""

    names: tuple[str, ...]
    """Empty if the tasks have none."""
    after: tuple[tuple[int, ...], ...]
    """For each task, those that it follows directly."""
    placement: tuple[str, ...]

    @cached_property
    def followers(self) -> tuple[list[int], ...]:
        """For each task, those that follow it directly."""
        followers: tuple[list[int], ...] = tuple([] for _ in self.after)
        for task, after in enumerate(self.after):
            for earlier in after:
                followers[earlier].append(task)
        return followers

    @cached_property
    def is_chain(self) -> bool:
        """Whether each task directly follows the one before it."""
        return all(task - 1 in after for task, after in enumerate(self.after) if task)

    @cached_property
    def is_split_chain(self) -> bool:
        """Without results, such a job is the paper's."""
        return self.is_chain and all(placement == "split" for placement in self.placement)


def chain(count: int) -> tuple[tuple[int, ...], ...]:
    """What each of so many tasks follows, if they run one after another."""
    return tuple((task - 1,) if task else () for task in range(count))


@lru_cache(64)
def split_chain(count: int) -> JobGraph:
    """The paper's job."""
    return JobGraph((), chain(count), ("split",) * count)
