"""What a pacing device knows of its plan, laid out for the searches, and what they answer."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from hetnet_des.model.link import sinr_for, thriftiest_nats
from hetnet_des.model.pace import TASK_PROGRESS, Progress
from hetnet_des.policy.single_user.structs import Struct, float_struct
from hetnet_des.support.compiled import compiled_in_place

# Shares of the time from the plan to the deadline
ROUNDING = 1e-10
RETURN_MARGIN = 1e-6  # bits are to be back this long before the reserve is gone

PATIENCE = 0.25  # overdue bits are waited for during this share of the time that was then left


class Job(NamedTuple):
    """Instants are on the simulator's clock."""

    cpu_hz: float
    capacitance: float
    max_power_w: float
    band_hz: float
    """And the ceiling, as in `model.link`."""
    most_nats: float
    coherence_s: float
    deadline_s: float
    """An instant."""
    aim_s: float
    """An instant: the plan's end, or the deadline if that is sooner."""
    whole_s: float
    """From the plan to the deadline."""
    silent_until_s: float
    is_planned_late: float
    keeps_slack: float
    """1 if a job that is not assured never does less than its plan, whose slack is its safety."""
    planned_w: float
    level_w: float
    """The water level that the plan implies, L = P + 1/g."""
    fixed_w: float
    """The modem's own power, times η."""
    saved_j_per_cycle: float
    planned_sinr_per_w: float
    mean_sinr_per_w: float
    """A steady g that would carry as much as the fading one."""

    def patient_until_s(self, back_s: float) -> float:
        """When an assured job gives up on bits that should be back at this instant."""
        return back_s + PATIENCE * (self.deadline_s - back_s)


JOB = float_struct(
    *Job._fields,
    "is_assured",  # 1 if the device could finish alone when the job was planned
    "radio_effort",  # of a graph: a factor on the water level
)

# One task, in the plan's order
TASK = float_struct(
    *TASK_PROGRESS,
    "served_s",  # an instant: when the network should be through with the bits that are away
    # The plan
    "cycles",
    "cycles_per_bit",
    "is_whole",
    "planned_hz",
    "planned_cycles",  # to be sent
    "most_cycles",  # that may be sent
    "has_slack",  # 1 if the plan sends sooner than it must, and the power is not to fall
    "served_j_per_bit",
    # Its way back, in the order of `Way`
    "serve_s_per_bit",
    "delay_s",
    "download_s_per_bit",
    "download_delay_s",
    "through_s",
    # A chain's search keeps this up
    "sent_cycles",
    # A graph's course on trial: the share of `send_bits` that stays on the device, and what follows
    "kept",
    "local_hz",
    "local_cycles",
    "local_start_s",
    "remote_cycles",
    "back_s",
    "end_s",
)


class Way(NamedTuple):
    """How long a task's delivered bits should take."""

    serve_s_per_bit: float
    """From the station until they are computed."""
    delay_s: float
    """And on top of that, in queues and on links."""
    download_s_per_bit: float
    """For each bit of its input."""
    download_delay_s: float
    through_s: float
    """An instant: when the bits of earlier plans should be back."""


class Outlook(NamedTuple):
    """What a look has found, besides the job's progress."""

    is_assured: bool
    mean_sinr_per_w: float
    stride_s: float
    gain: float
    """The SINR for each watt to expect during that stride."""
    most_w: float
    served_s: dict[int, float]
    """For each task that has bits away, the instant at which they should be computed."""


class Course(NamedTuple):
    """A search's answer. The first two are those of a `model.pace.Step`."""

    changes: Sequence[tuple[int, float, float]]
    power_w: float
    lasts_s: float
    """How long it holds good."""
    local_hz: float
    local_s: float
    """The CPU runs at that clock for so long, and may be idle after it."""


class Search(Protocol):
    is_tentative: bool
    """Whether its courses hold only until any part of a task ends."""

    def cheapest(self, progress: Progress, outlook: Outlook) -> Course | None:
        """None if no effort ends the job in time."""

    def as_planned(self, progress: Progress) -> Sequence[tuple[int, float, float]]:
        """The changes that lead back to the plan."""


@compiled_in_place
def power_w(job: Struct, task: Struct, effort: float, sinr_per_w: float) -> float:
    """Water-filling: L − 1/g, within (14e) and no further than the rate's ceiling.

    L is the plan's level, raised as the cost of a cycle is by 3ς × `effort`. A modem that draws
    power of its own sends no slower than where a bit costs least.
    """
    if not (sinr_per_w > 0 and job.saved_j_per_cycle > 0):
        return 0.0
    least_w = job.planned_w if task.has_slack else 0.0
    if job.fixed_w > 0:
        least_w = sinr_for(thriftiest_nats(job.fixed_w * sinr_per_w)) / sinr_per_w
    if job.keeps_slack and not job.is_assured:
        least_w = max(least_w, job.planned_w)
    level_w = job.level_w * (1 + 3 * job.capacitance * effort / job.saved_j_per_cycle)
    most_w = min(job.max_power_w, sinr_for(job.most_nats) / sinr_per_w)
    return float(min(most_w, max(least_w, level_w - 1 / sinr_per_w)))
