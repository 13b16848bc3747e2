"""How much faster a sweep is with two processes than with one. Run it on an idle machine.

    python benchmarks/parallel_sweep.py [SECONDS]

The study is sized to take about SECONDS (60) in one process. Times are those of the whole
command, from start-up to the report. Exits with 1 if the two sweeps' tables differ.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from hetnet_des.studies.sweep import sweep

STUDY = {
    "scenario": "paper",
    "set": {"periods": 5},
    "vary": {"users.count": [10, 20, 40], "policy.name": ["juaco", "po", "fo"]},
}
POINTS = 9


def replications_for(seconds: float) -> int:
    sweep(STUDY | {"replications": 1}, jobs=1)  # compiles the kernels
    started_s = time.perf_counter()
    sweep(STUDY | {"replications": 3}, jobs=1)
    return max(2, round(3 * seconds / (time.perf_counter() - started_s)))


def timed_sweep(study: Path, jobs: int) -> tuple[float, dict[str, bytes]]:
    out = study.with_name(f"jobs-{jobs}")
    command = [sys.executable, "-m", "hetnet_des", "sweep", study, "--jobs", jobs, "--out", out]
    started_s = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    wall_s = time.perf_counter() - started_s
    return wall_s, {path.name: path.read_bytes() for path in out.glob("*.csv")}


def main(seconds: float) -> int:
    replications = replications_for(seconds)
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.yaml")
        study.write_text(json.dumps(STUDY | {"replications": replications}))
        (one_s, one), (two_s, two) = (timed_sweep(study, jobs) for jobs in (1, 2))
    print(f"{POINTS * replications} runs on {os.cpu_count()} {platform.machine()} cores")
    print(f"one process    {one_s:6.1f} s")
    print(f"two processes  {two_s:6.1f} s, {one_s / two_s:.2f} times as fast")
    print(f"tables         {'identical' if one == two else 'DIFFERENT'}")
    return int(one != two)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 60))
