"""What a policy is told."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from hetnet_des.support.arrays import Bools, Floats, Ints, frozen

MACRO = 0
NO_STATION = -1

_UNSET: Any = None
_DTYPES: dict[object, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """The network at one instant, as read-only arrays in SI units.

    There are N users with up to K tasks each, and S stations of which station 0 is the macro.
    The paper's symbol for each field is in brackets.
    """

    noise_w: float
    """[σ²]"""
    interference: Literal["cochannel", "fixed", "none"]
    fixed_interference_w: float
    """What every small cell hears when `interference` is "fixed"."""

    bandwidth_hz: Floats
    """(S,) [W_m, W_s]"""
    server_hz: Floats
    """(S,) The macro's speed for each user [f_0]; a small cell's free total [F_j]."""
    joules_per_cycle: Floats
    """(S,) [e_0, e_j]"""
    backhaul_bps: Floats
    """(S,) [r_0]; infinite at the macro."""
    backhaul_w: Floats
    """(S,) [δ]; zero at the macro."""

    max_power_w: Floats
    """(N,) [P_max]"""
    cpu_hz: Floats
    """(N,) [F_i]"""
    capacitance: Floats
    """(N,) [ς]"""
    deadline_s: Floats
    """(N,) The time left, counted from now [T_max]; zero once it has run out."""
    gain: Floats
    """(N, S) Linear power gain [H]."""
    bits: Floats
    """(N, K) Work that is left [d]; zero beyond a user's `task_count`."""
    cycles_per_bit: Floats
    """(N, K) [c]"""

    task_count: Ints = field(default=_UNSET)
    """(N,) Zero for an idle user. By default, K."""
    committed_s: Floats = field(default=_UNSET)
    """(N,) The first task cannot end before this: bits already delivered are still computing."""
    pinned_station: Ints = field(default=_UNSET)
    """(N,) The station that a user must keep, or -1 where the policy chooses."""
    background_w: Floats = field(default=_UNSET)
    """(S,) Interference from transmitters that are not being planned."""
    serving_station: Ints = field(default=_UNSET)
    """(N,) The station that a user has now, or -1 if it has none."""
    user_id: Ints = field(default=_UNSET)
    """(N,) Each user's number in the run's tables. By default, its row."""
    fade_margin: Floats = field(default=_UNSET)
    """(N,) The plan must hold with the user's own signal weaker by this factor. By default, 1."""
    time_s: float = 0.0
    """When the snapshot was taken. An ideal episode has a clock of its own."""
    down: Bools = field(default=_UNSET)
    """(S,) Small cells that are out of service. Every gain to them reads zero."""

    def __post_init__(self) -> None:
        users, tasks = np.shape(self.bits)
        defaults = {
            "task_count": np.full(users, tasks),
            "committed_s": np.zeros(users),
            "pinned_station": np.full(users, NO_STATION),
            "background_w": np.zeros(len(self.bandwidth_hz)),
            "serving_station": np.full(users, NO_STATION),
            "user_id": np.arange(users),
            "fade_margin": np.ones(users),
            "down": np.zeros(len(self.bandwidth_hz)),
        }
        for about in fields(self):
            if about.type in _DTYPES:
                values = getattr(self, about.name)
                values = defaults[about.name] if values is None else values
                object.__setattr__(self, about.name, frozen(values, _DTYPES[about.type]))
        if self.down.any():
            object.__setattr__(self, "gain", frozen(self.gain * ~self.down))

    @property
    def user_count(self) -> int:
        return len(self.gain)

    @property
    def station_count(self) -> int:
        return len(self.bandwidth_hz)

    @property
    def cycles(self) -> Floats:
        """(N, K) The cycles that each task needs."""
        return self.bits * self.cycles_per_bit

    @property
    def idle(self) -> Bools:
        """(N,) Users without a job. They still have a station and count in its load."""
        return np.asarray(self.task_count == 0)
