"""The benchmarks' unit of cost: one bare SimPy timeout on the same machine.

A machine's speed wanders, so timeouts are timed ten times a second in the middle of the work.
"""

import signal
import time
from collections.abc import Callable, Iterator
from statistics import harmonic_mean, median

import simpy

REPEATS = 3  # of each run, with another seed; the median counts
SAMPLE = 5000  # timeouts that are timed together
SAMPLE_EVERY_S = 0.1


def bare_timeout_s() -> float:
    """One timeout, among 40 processes that do nothing else."""

    def looping(env: simpy.Environment) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(1)

    env = simpy.Environment()
    for _ in range(40):
        env.process(looping(env))
    started_s = time.process_time()
    env.run(SAMPLE / 40)
    return (time.process_time() - started_s) / SAMPLE


def timeouts_each(work: Callable[[int], int]) -> float:
    """`work` takes a seed, and returns how many units it did."""
    costs, timeouts_s = [], []

    def sample(*_: object) -> None:
        timeouts_s.append(bare_timeout_s())

    signal.signal(signal.SIGALRM, sample)
    for seed in range(1, REPEATS + 1):
        timeouts_s.clear()
        started_s = time.process_time()
        signal.setitimer(signal.ITIMER_REAL, SAMPLE_EVERY_S, SAMPLE_EVERY_S)
        units = work(seed)
        signal.setitimer(signal.ITIMER_REAL, 0)
        work_s = time.process_time() - started_s - SAMPLE * sum(timeouts_s)
        # Samples are evenly spread in time, so it is their speeds that average.
        costs.append(work_s / units / harmonic_mean(timeouts_s))
    return median(costs)
