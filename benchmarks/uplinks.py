"""Deadlines on measured uplinks, and what safety costs: python benchmarks/uplinks.py FOLDER

One user replays each trace of the folder, from a random start for each seed. The intervals between
jobs are no round numbers, so that each lap of a file meets the jobs at other places.
"""

import sys
import warnings

from deadlines import PACED, cell, pooled, row

from hetnet_des.datasets.uplink import uplink_files

JOBS = 200  # for each seed
FRAME = {"tasks": 1, "size": "400 kbit", "cycles_per_bit": 625, "deadline": "500 ms"}
APPLICATIONS = {
    "Batch": (10.37, {}),
    "Frame": (0.613, {"workload": FRAME}),
    "Frame, weak device": (
        0.613,
        {"workload": FRAME | {"late_jobs": "drop"}, "users.cpu": "200 MHz"},
    ),
}
CASES = {
    "No protection": {},
    "Margins for 99%": {"policy.on_time_target": 0.99},
    "Paced": PACED,
    "`local`": {"policy.name": "local"},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    row("Jobs", "Trace", *CASES)
    for name, (interval_s, changes) in APPLICATIONS.items():
        for file in uplink_files(sys.argv[1]):
            own = {"channel.trace.file": str(file), "duration": f"{JOBS * interval_s:g} s"}
            own |= changes | {"period": f"{interval_s} s"}
            row(name, file.name, *(cell(pooled("drive", own | case)[0]) for case in CASES.values()))
