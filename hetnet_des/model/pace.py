"""What a device that paces itself sees at each look, and what it then decides."""

from typing import NamedTuple, Protocol

from hetnet_des.support.arrays import Floats


class Progress(NamedTuple):
    """All that the device knows, besides its plan. The bits are those of the running task."""

    now_s: float
    task: int
    """Counted from the first task of the plan."""
    left_bits: float
    """Neither computed nor sent."""
    held_bits: float
    """Delivered to the station, which waits for the end of the upload."""
    away_bits: float
    """Being computed in the network."""
    sinr_per_w: float
    """Now, with fading and with those who really interfere."""
    sent_bits: float
    """Since the last look."""
    sent_s: float
    """The time on the air that they took."""


class Step(NamedTuple):
    """What to do until the next look."""

    local_hz: float
    send_bits: float
    """Of the bits that are left; the device computes the others. Zero ends the upload."""
    power_w: float
    """At zero the upload waits."""
    duration_s: float
    """The next look comes after this long, or as soon as either part has nothing left to do."""
    gives_up: bool
    """Whether to take back all that was delivered, and look again at once."""


class GraphProgress(NamedTuple):
    """The same for a graph, with (K,) arrays in the plan's order."""

    now_s: float
    local_bits: Floats
    """That the device has yet to compute."""
    send_bits: Floats
    """That it has yet to send."""
    held_bits: Floats
    away_bits: Floats
    """Delivered, and neither they nor their result are done with."""
    delivered_s: Floats
    """When the network got those, or got to them; NaN unless they were sent under this plan."""
    sinr_per_w: float
    sent_bits: float
    sent_s: float


class GraphStep(NamedTuple):
    local_hz: Floats
    send_bits: Floats
    """No more than before. The device computes the rest, and a whole task from its start."""
    power_w: float
    duration_s: float
    gives_up: bool


class Pacer(Protocol):
    """Keeps one job's deadline, under one plan."""

    def look(self, progress: Progress) -> Step: ...

    def look_over(self, progress: GraphProgress) -> GraphStep: ...
