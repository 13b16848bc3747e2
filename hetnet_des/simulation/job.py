"""Jobs and tasks while they run, and the spans of work that they leave behind."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.pace import Pacer
from hetnet_des.model.snapshot import NO_STATION
from hetnet_des.world.workload import Demand

# The six places where a task spends time and energy
STAGES = ("device_cpu", "radio", "small_cell", "backhaul", "macro", "downlink")
DEVICE_CPU, RADIO, SMALL_CELL, BACKHAUL, MACRO_CPU, DOWNLINK = range(len(STAGES))
_ON_DEVICE = frozenset((DEVICE_CPU, RADIO, DOWNLINK))


class Outcome(StrEnum):
    ON_TIME = "on_time"
    LATE = "late"
    DROPPED = "dropped"
    UNFINISHED = "unfinished"


@dataclass(slots=True)
class Split:
    """What a plan decides for one task. The bits that are not offloaded run on the device."""

    offloaded_bits: float
    forwarded_bits: float
    local_hz: float
    small_cell_hz: float


@dataclass(slots=True, eq=False)
class Span:
    """One stay of a task's work at one stage. Amounts are cycles at a CPU, and bits on a link."""

    task: "Task"
    stage: int
    station: int
    """Whose CPU or band it uses, or which cell sends on the link; none for the device's CPU."""
    amount: float
    speed: float
    """The amount per second when nothing is in its way. The radio's varies, and is NaN."""
    watts: float
    """Drawn while it is served at that speed."""
    is_relayed: bool = False
    """Whether the same bits have crossed an earlier link."""
    is_latency: bool = False
    """Whether it is the flight after a transfer. Its amount is then in seconds."""
    start_s: float = math.nan
    end_s: float = math.nan
    served: float = 0.0
    busy_s: float = 0.0
    queued_s: float = 0.0
    energy_j: float = 0.0
    band_s: float = 0.0
    """An upload's time on the air, weighted by the share of the band that it had."""
    is_over: bool = False

    def alone_s(self) -> float:
        """How long what is not yet served takes, when nothing is in its way."""
        return (self.amount - self.served) / self.speed if self.speed > 0 else math.inf

    def close(self, end_s: float, served: float, busy_s: float, queued_s: float = 0.0) -> None:
        self.end_s, self.served, self.busy_s, self.queued_s = end_s, served, busy_s, queued_s
        self.energy_j += self.watts * busy_s
        self.is_over = True

    def extend(self, later: "Span") -> None:
        """Take in a closed span that carries on this one's work."""
        self.end_s = later.end_s
        self.served += later.served
        self.busy_s += later.busy_s
        self.queued_s += later.queued_s
        self.energy_j += later.energy_j
        self.band_s += later.band_s


@dataclass(slots=True, eq=False)
class Task:
    user: int
    index: int
    bits: float
    cycles_per_bit: float
    left_bits: float
    """Neither computed on the device nor delivered, as of the last time that the task stopped."""
    split: Split = field(init=False)
    """The latest plan's decisions for those bits."""
    result_bits: float = 0.0
    """Of the whole task. The offloaded share of it comes back."""
    held_bits: float = 0.0
    """Of a graph's task: delivered, and held by the station until the upload ends."""
    lost_bits: float = 0.0
    """Delivered in vain, and so done again."""
    lost_cycles: float = 0.0
    """What servers had spent on those."""
    start_s: float = math.nan
    end_s: float = math.nan


class Job:
    """One run of an application: its tasks, and one deadline. Times are on the SimPy clock."""

    def __init__(self, number: int, demand: Demand, release_s: float) -> None:
        self.number = number
        self.user = demand.user
        self.demand = demand
        self.release_s = release_s
        self.tasks = [
            Task(demand.user, index, bits, demand.cycles_per_bit[index], bits)
            for index, bits in enumerate(demand.bits)
        ]
        self.open_tasks = self.tasks[:]
        """In the order of the latest plan."""
        self.is_plain = demand.is_plain
        for index, result_bits in enumerate(demand.result_bits or ()):
            self.tasks[index].result_bits = result_bits
        self.spans: list[Span] = []
        self.plans = 0
        self.first_planned = 0
        """The number of the first task in the latest plan."""
        self.pacer: Pacer | None = None
        self.station = NO_STATION
        """The station that the job started at."""
        self.end_s = math.nan
        self.outcome: Outcome | None = None
        self.user_left = False
        self.ran_flat = False
        self.stopped_s = math.nan
        """When it ended or was given up."""
        self.struck_s = -math.inf
        """The last time that an outage took its station or its work."""

    @cached_property
    def cycles(self) -> float:
        return sum(task.bits * task.cycles_per_bit for task in self.tasks)

    @cached_property
    def sequential_cycles(self) -> float:
        """(Σ √w)² over its tasks: what the job is worth to a device whose clocks add up, (14c)."""
        return sum(math.sqrt(task.bits * task.cycles_per_bit) for task in self.tasks) ** 2

    def device_j(self) -> float:
        """What its finished spans have drawn from the battery."""
        return sum(span.energy_j for span in self.spans if span.stage in _ON_DEVICE)

    def is_on_time(self) -> bool:
        return self.end_s - self.release_s <= self.demand.deadline_s * (1 + TOLERANCE)
