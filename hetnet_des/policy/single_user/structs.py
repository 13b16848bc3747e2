"""The structured arrays that the compiled solver works on, in place.

Every field is a float, flags included, so that `links` can move a row as plain numbers. The
paper's symbols are in brackets.
"""

from typing import Any

import numpy as np

Struct = Any  # one element of a structured array; compiled code reads its fields as attributes
Structs = Any  # the array


def float_struct(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.float64) for name in names])


# One user at one station
LINK = float_struct(
    # Given
    "deadline_s",  # [T_max]
    "committed_s",  # the first task cannot end before this
    "cpu_hz",  # [F_i]
    "cpu_limit_each",  # 1 if each task may have all of that; 0 for (14c)
    "capacitance",  # [ς]
    "max_power_w",  # [P_max]
    "amplifier_efficiency",  # [η]
    "radio_w",  # the modem's own power
    "band_hz",  # the useful part of the user's share of the station's band, as in `model.link`
    "most_nats",  # the ceiling there
    "sinr_per_w",  # (2) or (4), divided by the user's own power
    "interference_price_s",  # joules that others lose for each watt that this user sends
    "cell_j_per_cycle",  # [e_j]
    "macro_hz",  # [f_0]; zero where the user is not to count on the macro
    "macro_j_per_cycle",  # [e_0]
    "backhaul_s_per_bit",  # [1 / r_0]; zero at the macro
    "backhaul_j_per_bit",  # [δ / r_0]; zero at the macro
    "shared_cell_hz",  # every task's f_ij where the cell reserves none; else NaN
    "silent_s",  # the four waits of `model.service.Service`
    "first_wait_s",
    "cell_wait_s",
    "latency_s",
    "downlink_s_per_bit",
    "time_price_w",  # what the objective counts for each second of (12)
    "handover_j",  # and for being at this station
    # Given, or the first guess when the power is being chosen
    "power_w",  # [P_i]
    # Found
    "rate_bps",  # [R_ij]
    "late",  # 1 if even the earliest finish misses the deadline
    "may_blend",  # 1 if (14c) binds and a task is on two routes, whose shares may not be the best
    "time_s",  # (12)
    "cost_j",  # the energy (13), and those two prices
    "upload_s",  # time on the air, over all tasks
    "upload_delay_cost_j",  # Σ over the tasks of time on the air × `delay_price_w`
    "deadline_multiplier_w",  # λ, of (14a); also the first guess of the next search
)

# One task of a link
TASK = float_struct(
    # Given
    "cycles",  # [d·c]
    "cycles_per_bit",  # [c]
    "cell_hz",  # [f_ij]; zero where the small cell's CPU is not available
    # Follows from the rate: each route's cycles a second and watts, as `set_routes` defines them
    "cell_speed",
    "cell_w",
    "macro_speed",
    "macro_w",
    "cell_delay_s",
    "macro_delay_s",
    # Working space
    "is_held",  # 1 while the task must take `held_route`
    "held_route",
    "fastest_hz",  # the device's clock in the search for the earliest finish
)

# The solution for one task
SPLIT = float_struct(
    "route",  # one of the constants in `routes`
    "time_s",  # the local and the remote part both take this long
    "energy_j",  # (7) plus (9) or (11)
    "local_cycles",  # [(d − d_ij)·c]
    "cell_cycles",  # [(d_ij − d′_ij)·c]
    "macro_cycles",  # [d′_ij·c], or [d_i0·c] at the macro
    "delay_price_w",  # θ: joules saved for each second taken off the remote path
)
