"""Every run ends, and keeps the manual's promises: python benchmarks/mixes.py [COUNT [FIRST_SEED]]

It runs a thousand random mixes of all features, and lists those that break a promise and those that
are slowest. `python benchmarks/mixes.py show SEED` prints one as a scenario file.
"""

import json
import signal
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

import hetnet_des as hd
from hetnet_des.support.compiled import working_time_s

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers.realistic import broken_promises, realistic_mix

LIMIT_S = 300  # of CPU time for one mix, with room for compiling
SLOWEST = 10


class Trial(NamedTuple):
    seed: int
    broken: list[str]
    took_s: float = 0.0
    jobs: int = 0
    plans: int = 0


def out_of_time(*_: object) -> None:
    raise TimeoutError(f"it has not ended after {LIMIT_S} s")


def trial(seed: int) -> Trial:
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGPROF, out_of_time)
    signal.setitimer(signal.ITIMER_PROF, LIMIT_S)
    try:
        started_s = working_time_s()
        result = hd.simulate(hd.load_scenario("paper", realistic_mix(seed)))
        took_s = working_time_s() - started_s
    except Exception as error:
        return Trial(seed, [f"a run ends ({type(error).__name__}: {error})"])
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    jobs = result.jobs
    return Trial(seed, broken_promises(result), took_s, len(jobs), int(jobs["plans"].sum()))


def main(count: int = 1000, first: int = 1) -> int:
    started_s = time.monotonic()
    trials = Parallel(n_jobs=-1)(delayed(trial)(seed) for seed in range(first, first + count))
    jobs, broken = sum(one.jobs for one in trials), [one for one in trials if one.broken]
    print(f"{count:,} mixes with {jobs:,} jobs in {time.monotonic() - started_s:.0f} s")
    print(f"{len(broken)} break a promise")
    for one in broken:
        print(f"  seed {one.seed}: {'; '.join(one.broken)}")
    print("The slowest:")
    for one in sorted(trials, key=lambda one: -one.took_s)[:SLOWEST]:
        policy = realistic_mix(one.seed)["policy"]["name"]
        work = f"{one.jobs} jobs, planned {one.plans:,} times by {policy}"
        print(f"  seed {one.seed}: {one.took_s:.1f} s for {work}")
    return bool(broken)


if __name__ == "__main__":
    if sys.argv[1:2] == ["show"]:
        print(json.dumps({"extends": "paper"} | realistic_mix(int(sys.argv[2])), indent=2))
    else:
        sys.exit(main(*map(int, sys.argv[1:])))
