"""How often `validate` says `met` of a target that does not hold, and whether it can when one does.

    python benchmarks/verdicts.py [CASE ...]

Each case is a tiny network whose misses come in bursts. Its true share is that of all its runs
together, and lies below the target. It is judged at several lengths: a false `met` is likeliest in
the shortest run that could earn one. "By jobs" is the verdict if no risk were known.
"""

import math
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import hetnet_des as hd
from hetnet_des.results.statistics.findings import verdict_sentence
from hetnet_des.results.statistics.verdict import MET, evidence

MOST_FALSE = 0.05
DRAWS = 1000  # sets of replications, out of a case's runs

# Users with no CPU to speak of send each 10 kbit job at full power, and drop it if it is late.
SENDERS = {
    "period": "1 s",
    "policy.name": "greedy",
    "users": {"count": 2, "cpu": "100 Hz"},
    "small_cells.count": 0,
    "channel": {"fading": "none", "shadowing": "0 dB"},
    "workload": {"tasks": 1, "size": "10 kbit", "cycles_per_bit": 100, "deadline": "100 ms"},
    "workload.interval": "1 s",
    "workload.late_jobs": "drop",
}
ONE_CELL = {"area": "100 m", "small_cells.count": 1, "macro.position": {"x": "90 km", "y": "0 m"}}
POISSON = {"workload.arrivals": "poisson", "workload.late_jobs": "finish"}


def law(loss_db: float, exponent: float = 0) -> dict[str, Any]:
    """100 mW give an SNR of 130 dB less this loss, at 500 m."""
    macro = {"loss": f"{loss_db} dB", "reference": "500 m", "exponent": exponent}
    return {"channel.path_loss": "log_distance", "channel.log_distance.macro": macro}


def server(interval: str, deadline: str) -> dict[str, Any]:
    cell = {"count": 1, "cpu": "100 MHz", "scheduling": "fifo", "bandwidth": "1 GHz"}
    work = {"users.count": 100, "workload.interval": interval, "workload.deadline": deadline}
    return ONE_CELL | POISSON | work | {"small_cells": cell}


class Case(NamedTuple):
    settings: dict[str, Any]
    target: float
    runs: int
    durations_s: tuple[int, ...]
    replications: tuple[int, ...] = (1,)


CASES = {
    "outages": Case(
        ONE_CELL | {"users.count": 30, "outages": {"mean_uptime": "57 s", "mean_downtime": "3 s"}},
        *(0.99, 100, (20,)),
    ),
    "rarer-outages": Case(
        ONE_CELL | {"outages": {"mean_uptime": "47 s", "mean_downtime": "3 s"}},
        *(0.95, 100, (60, 200)),
    ),
    # 100 kbit/s on 100 kHz need an SNR of 1, and the mean is 16: exp(-1 / 16) = 93.9%.
    "fading": Case(
        law(118)
        | {"users.count": 8, "macro.bandwidth": "800 kHz"}
        | {"channel.fading": "rayleigh", "channel.coherence_time": "5 s"},
        *(0.95, 100, (15, 50)),
    ),
    # A crowd stands in one place, and the corners of the map are out of reach.
    "layout": Case(
        law(127.1, 4)
        | {"users.count": 20, "macro.bandwidth": "2 MHz", "users.placement": "hotspots"}
        | {"hotspots": {"count": 1, "radius": "5 m", "share": 1, "centres": "random"}},
        *(0.95, 600, (1,), (8, 75, 150)),
    ),
    # M/D/1: a server that takes 10 ms a job is 70% or 84% busy.
    "congestion": Case(server("1.43 s", "48 ms"), 0.95, 40, (14,)),
    "heavy-congestion": Case(server("1.19 s", "100 ms"), 0.95, 20, (10,)),
    # The same at one device, which sends a job in 10 ms.
    "device-queue": Case(
        law(130)
        | POISSON
        | {"users.count": 1, "macro.bandwidth": "1 MHz"}
        | {"workload.interval": "14.3 ms", "workload.deadline": "48 ms"},
        *(0.95, 40, (14,)),
    ),
    "motion": Case(
        law(127.1, 4)
        | {"users.count": 8, "macro.bandwidth": "800 kHz"}
        | {"mobility": {"model": "gauss_markov", "speed": "100 m/s"}},
        *(0.95, 100, (15, 100)),
    ),
}
# Targets that hold, each from a run that is too short to show it
HOLDING = {
    "paced": ({"policy.pacing": True, "periods": 4}, 0.99, 1),
    "margins": ({"policy.on_time_target": 0.9, "users.count": 10, "periods": 2}, 0.9, 1),
    "paced, over layouts": ({"policy.pacing": True, "periods": 2}, 0.99, 2),
    "margins, over layouts": ({"policy.on_time_target": 0.9, "periods": 2}, 0.9, 2),
}


def false_verdicts(name: str, case: Case) -> Iterator[bool]:
    rng = np.random.default_rng(0)
    for duration_s in case.durations_s:
        base = hd.load_scenario("paper", SENDERS | case.settings | {"duration": f"{duration_s} s"})
        runs = [hd.simulate(base.model_copy(update={"seed": k})).summary for k in range(case.runs)]
        truth = evidence(runs)
        for count in case.replications:
            drawn = ([runs[k] for k in rng.choice(len(runs), count)] for _ in range(DRAWS))
            found = list(map(evidence, drawn if count > 1 else ([run] for run in runs)))
            met = np.mean([one.verdict(case.target) == MET for one in found])
            naive = np.mean([one._replace(risks={}).verdict(case.target) == MET for one in found])
            print(
                f"| {name} | {duration_s} s{f' × {count}' * (count > 1)} | {case.runs} "
                f"| {truth.share:.1%} | {case.target:.0%} | {naive:.1%} | {met:.1%} |",
                flush=True,
            )
            yield truth.share < case.target and met <= MOST_FALSE


def advice_is_enough(name: str, seeds: int = 4) -> bool:
    """Follows what the verdict's sentence advises, once."""
    (settings, target, replications), verdicts, advice = HOLDING[name], [], []
    for seed in range(seeds):
        own, count = settings | {"seed": seed}, replications
        found = hd.validate(
            hd.load_scenario("paper", own), on_time=target, replications=count, jobs=1
        )
        if said := re.search(r"(periods=|replications )(\d+)", verdict_sentence(found.summary)):
            advice.append(int(said[2]))
            own, count = (own | {"periods": advice[-1]}, 1) if count == 1 else (own, advice[-1])
            scenario = hd.load_scenario("paper", own)
            found = hd.validate(scenario, on_time=target, replications=count, jobs=1)
        verdicts.append(found.verdict)
    span = f"{min(advice, default=math.nan)} to {max(advice, default=math.nan)}"
    print(f"| {name} | {target:.0%} | {span} | {verdicts.count(MET)} of {seeds} |", flush=True)
    return verdicts.count(MET) > seeds / 2  # the advice holds if the share does


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    names = sys.argv[1:] or [*CASES, *HOLDING]
    print("| Case | Length | Runs | True share | Target | Met, by jobs | Met |")
    holds = [ok for name in names if name in CASES for ok in false_verdicts(name, CASES[name])]
    print("| Case | Target | Periods or replications advised | Met after that |")
    holds += [advice_is_enough(name) for name in names if name in HOLDING]
    sys.exit(not all(holds))
