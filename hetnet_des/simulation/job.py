"""Jobs and tasks while they run, and the spans of work that they leave behind."""

import math
from enum import StrEnum

from hetnet_des.world.workload import Demand

# The five places where a task spends time and energy
STAGES = ("device_cpu", "radio", "small_cell", "backhaul", "macro")
DEVICE_CPU, RADIO, SMALL_CELL, BACKHAUL, MACRO_CPU = range(len(STAGES))

SPAN_FIELDS = ("task", "stage", "start_s", "end_s", "served", "busy_s", "queued_s", "energy_j")
"""One stay of some work at one stage. `served` is in cycles at a CPU and in bits on a link."""


class Outcome(StrEnum):
    ON_TIME = "on_time"
    LATE = "late"
    DROPPED = "dropped"
    UNFINISHED = "unfinished"


class Task:
    __slots__ = (
        *("bits", "cycles_per_bit", "index", "spans", "start_s", "end_s"),
        *("left_bits", "lost_bits", "lost_cycles"),
        *("offloaded_bits", "forwarded_bits", "local_hz", "small_cell_hz"),
    )

    # The latest plan's decisions
    offloaded_bits: float
    forwarded_bits: float
    local_hz: float
    small_cell_hz: float

    def __init__(self, index: int, bits: float, cycles_per_bit: float, spans: list[float]) -> None:
        self.index = index
        self.bits = bits
        self.cycles_per_bit = cycles_per_bit
        self.spans = spans
        self.left_bits = bits
        """Neither computed on the device nor delivered, as of the last time that it paused."""
        self.lost_bits = self.lost_cycles = 0.0
        self.start_s = self.end_s = math.nan


class Job:
    """One run of an application: tasks in order, and one deadline. Times are on the SimPy clock."""

    def __init__(self, number: int, demand: Demand, release_s: float) -> None:
        self.number = number
        self.user = demand.user
        self.demand = demand
        self.release_s = release_s
        self.spans: list[float] = []
        """The `SPAN_FIELDS` of one span after another."""
        self.tasks = [
            Task(index, bits, demand.cycles_per_bit[index], self.spans)
            for index, bits in enumerate(demand.bits)
        ]
        self.open_tasks = self.tasks[:]
        self.plans = 0
        self.station = -1
        """The station that the job started at."""
        self.end_s = math.nan
        self.outcome: Outcome | None = None
        self.user_left = False
