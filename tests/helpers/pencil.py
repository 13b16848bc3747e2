"""Two users and one small cell, with numbers that can be checked on paper.

Every link loses 100 dB and the noise is 1e-13 W, so 3 mW gives an SNR of 3 and 15 mW gives 15.

User 0 is alone on the cell's 1 MHz at 3 mW: 1e6 × log2(4) = 2 Mbit/s. Each of its two tasks is
4 Mbit at 100 cycles a bit. It keeps 1 Mbit, the cell computes 2 Mbit and the macro 1 Mbit.

    device    1e8 cycles / 50 MHz   = 2 s      1e-25 × 1e8 × (5e7)²   = 0.025 J
    radio     3 Mbit / 2 Mbit/s     = 1.5 s    3 mW × 1.5 s           = 0.0045 J
    cell      2e8 cycles / 500 MHz  = 0.4 s    2e8 × 2e-9             = 0.4 J
    backhaul  1 Mbit / 5 Mbit/s     = 0.2 s    10 mW × 0.2 s          = 0.002 J
    macro     1e8 cycles / 1 GHz    = 0.1 s    1e8 × 1e-9             = 0.1 J

A task takes max(2, 2.2) s, so the job takes 4.4 s and 2 × 0.5315 = 1.063 J.

User 1 is alone on the macro's 2 MHz at 15 mW: 2e6 × log2(16) = 8 Mbit/s. It sends 3 Mbit too.

    device    as above              = 2 s                             = 0.025 J
    radio     3 Mbit / 8 Mbit/s     = 0.375 s  15 mW × 0.375 s        = 0.005625 J
    macro     3e8 cycles / 1 GHz    = 0.3 s    3e8 × 1e-9             = 0.3 J

A task takes max(2, 0.675) s, so the job takes 4 s and 2 × 0.330625 = 0.66125 J.
"""

from helpers.build import fixed_plan, flat_channel, scenario

RATE_BPS = [2e6, 8e6]
COMPLETION_S = [4.4, 4.0]
ENERGY_J = [1.063, 0.66125]

policy = fixed_plan([1, 0], [3e-3, 15e-3], 3 / 4, 1 / 3, local_hz=5e7, small_cell_hz=5e8)


def pencil_scenario(**changes):
    settings = {
        "periods": 1,
        "users__count": 2,
        "macro": {"bandwidth": "2 MHz", "cpu_per_user": "1 GHz"},
        "small_cells": {"count": 1, "bandwidth": "1 MHz", "energy_per_cycle": "2 W/GHz"},
        "backhaul": {"rate": "5 Mbps", "power": "10 mW"},
        "workload": {"tasks": 2, "size": "4 Mbit", "cycles_per_bit": 100, "deadline": "4.2 s"},
        "channel": {"noise": "-100 dBm", "fading": "none"},
    }
    return scenario(**settings | flat_channel(100) | changes)
