"""The record arrays that the compiled solver works on, in place."""

from typing import Any

import numpy as np

Record = Any
Records = Any


def float_record(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.float64) for name in names])


LINK = float_record(
    # Given
    "deadline_s",
    "committed_s",
    "cpu_hz",
    "capacitance",
    "max_power_w",
    "band_hz",
    "sinr_per_w",
    "toll_s",  # joules that others lose for each watt of this user's power
    "cell_j_per_cycle",
    "macro_hz",
    "macro_j_per_cycle",
    "backhaul_s_per_bit",
    "backhaul_j_per_bit",
    # Given, or the first guess when the power is being chosen
    "power_w",
    # Found
    "rate_bps",
    "late",
    "time_s",
    "energy_j",
    "upload_s",
    "rate_value_j",  # the time price of uploading: Σ upload time × delay price
    "time_price_w",  # λ; also the first guess of the next search
)
TASK = float_record(
    # Given
    "cycles",
    "cycles_per_bit",
    "cell_hz",
    # Follows from the power: q and p of the two remote routes
    "cell_speed",
    "cell_w",
    "macro_speed",
    "macro_w",
    "held",  # set while the task must take the route in the macro's two fields
)
SPLIT = float_record(
    "route",
    "time_s",
    "energy_j",
    "local_cycles",
    "cell_cycles",
    "macro_cycles",
    "delay_price_w",  # joules saved for each second taken off the remote path
)
