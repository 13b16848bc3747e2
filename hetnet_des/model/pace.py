"""What a device that paces itself sees at each look, and what it then decides."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

TaskProgress = tuple[float, float, float, float, float, float]
"""One task, in the order of `TASK_PROGRESS`."""

TASK_PROGRESS = (
    "local_bits",  # that the device has yet to compute
    "send_bits",  # that it has yet to send
    "held_bits",  # delivered to the station, which waits for the end of the upload
    "away_bits",  # in the network, or computed there and their result not yet back
    "delivered_bits",  # the last that went into the network under this plan, if any did
    "delivered_s",  # when the network got to those
)


class Progress(NamedTuple):
    """All that the device knows, besides its plan."""

    now_s: float
    tasks: list[TaskProgress]
    """Those of the plan, in its order. One that has ended has no bits anywhere."""
    sinr_per_w: float
    """Now, with fading and with those who really interfere."""
    sent_bits: float
    """Since the last look."""
    sent_s: float
    """The time on the air that they took."""


class Step(NamedTuple):
    """What to do until the next look. By default: what was planned, to the end."""

    changes: Sequence[tuple[int, float, float]] = ()
    """Tasks by their place in the plan, each with the bits to send and its clock on the device.

    The device computes the other bits, and a whole task from its start."""
    power_w: float | None = None
    """At zero, uploads wait."""
    duration_s: float = math.inf
    is_tentative: bool = False
    """Whether the next look comes as soon as any part of a task ends, and may send more."""
    gives_up: bool = False
    """Whether to take back all that was delivered, and look again at once."""


class Pacer(Protocol):
    """Keeps one job's deadline, under one plan."""

    is_assured: bool
    """Whether it has undertaken to end the job on time, if need be on the device alone."""

    def look(self, progress: Progress) -> Step: ...

    def watch(self, progress: Progress, has_cpu: bool) -> Step:
        """In place of a look, while earlier jobs are in flight, which may need the CPU."""
