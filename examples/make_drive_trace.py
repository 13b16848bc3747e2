"""Writes the made-up uplink of the bundled `drive`: python examples/make_drive_trace.py FILE

The rate wanders about 4 Mbit/s, log-normally, and stalls for some seconds about once a minute.
"""

import sys
from pathlib import Path

import numpy as np

STEP_S, LENGTH_S = 0.25, 303  # no multiple of the jobs' 10 s, so each lap meets them elsewhere
MEDIAN_MBPS, SPREAD, MEMORY_S = 4.0, 0.6, 5.0
BETWEEN_STALLS_S, STALL_S = 60.0, 2.5

rng = np.random.default_rng(1)
kept, level, stalled_until_s = np.exp(-STEP_S / MEMORY_S), 0.0, 0.0
lines = ["time (s),uplink rate (Mbit/s)"]
for time_s in np.arange(0, LENGTH_S, STEP_S):
    level = kept * level + SPREAD * np.sqrt(1 - kept**2) * rng.normal()
    if rng.random() < STEP_S / BETWEEN_STALLS_S:
        stalled_until_s = time_s + STALL_S * rng.uniform(0.4, 1.6)
    lines.append(f"{time_s:g},{MEDIAN_MBPS * np.exp(level) * (time_s >= stalled_until_s):.2f}")
Path(sys.argv[1] if sys.argv[1:] else "drive-uplink.csv").write_text("\n".join(lines) + "\n")
