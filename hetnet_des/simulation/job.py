"""Jobs and tasks while they run, with the meters that the servers feed."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import NamedTuple

from hetnet_des.world.workload import Demand


class Stage(IntEnum):
    """The five places where a task spends time and energy."""

    DEVICE_CPU = 0
    RADIO = 1
    SMALL_CELL = 2
    BACKHAUL = 3
    MACRO = 4


class Outcome(StrEnum):
    ON_TIME = "on_time"
    LATE = "late"
    DROPPED = "dropped"
    UNFINISHED = "unfinished"


@dataclass(slots=True)
class Meter:
    """What one stage has done for one task. `served` is in cycles at a CPU and bits on a link."""

    served: float = 0.0
    busy_s: float = 0.0
    queued_s: float = 0.0
    energy_j: float = 0.0
    spans: list[tuple[float, float]] = field(default_factory=list)
    """When each stretch of work arrived and left."""


class Split(NamedTuple):
    """A plan's decisions for one task."""

    offloaded_bits: float
    forwarded_bits: float
    local_hz: float
    small_cell_hz: float


_UNPLANNED = Split(0.0, 0.0, 0.0, 0.0)


@dataclass(slots=True, eq=False)
class Task:
    bits: float
    cycles_per_bit: float
    left_bits: float
    """Neither computed on the device nor delivered, as of the last time that the task paused."""
    split: Split = _UNPLANNED
    meters: list[Meter] = field(default_factory=lambda: [Meter() for _ in Stage])
    start_s: float | None = None
    end_s: float | None = None


class Job:
    """One run of an application: tasks in order, and one deadline. Times are on the SimPy clock."""

    def __init__(self, number: int, user: int, demand: Demand, release_s: float) -> None:
        self.number = number
        self.user = user
        self.demand = demand
        self.release_s = release_s
        self.tasks = [
            Task(bits, cycles_per_bit, bits)
            for bits, cycles_per_bit in zip(demand.bits, demand.cycles_per_bit, strict=True)
        ]
        self.plans = 0
        self.station = 0
        """The station that the job started at."""
        self.end_s: float | None = None
        self.outcome = Outcome.UNFINISHED

    @property
    def open_tasks(self) -> list[Task]:
        return [task for task in self.tasks if task.end_s is None]
