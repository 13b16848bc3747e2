"""The number at work at c servers with a erlangs of Poisson arrivals.

It is that of M/M/c. Under processor sharing it holds whatever the sizes of the work are.
"""

import math
from functools import lru_cache


def likely_rivals(
    offered: float, servers: float, known: float, arrivals: float, risk: float
) -> float:
    """How many others a job meets at most, but for this risk.

    It is the quantile of the number at work, moved up by as many as are `known` beyond its mean.
    Near overload that takes long to build up. A job then meets at most the known ones, and those
    that come while it lasts: a Poisson number with a mean of `arrivals`, each for half its time.
    """
    if offered <= 0:
        return known
    quantile, mean = _at_work(_rounded(offered), servers, risk)
    at_most = known + _at_work(_rounded(arrivals), math.inf, risk)[0] / 2 if arrivals else math.inf
    return min(quantile + max(0.0, known - mean), at_most)


def _rounded(estimate: float) -> float:
    return float(f"{estimate:.3g}")


@lru_cache(4096)
def _at_work(offered: float, servers: float, risk: float) -> tuple[float, float]:
    """The least n with P(N > n) ≤ risk, and the mean of N.

    P(N = n) rises by a / min(n, c) from one n to the next. From c on, that is a geometric tail.
    """
    if offered >= servers:
        return math.inf, 0.0
    ratio, beyond = offered / servers, offered + 10 * math.sqrt(offered) + 20  # nothing lies there
    last = math.floor(min(servers, beyond))
    logs = [n * math.log(offered) - math.lgamma(n + 1) for n in range(last + 1)]
    largest = max(logs)
    weights = [math.exp(log - largest) for log in logs]
    tail = weights[-1] * ratio / (1 - ratio) if servers <= beyond else 0.0
    total = sum(weights) + tail
    mean = sum(n * weight for n, weight in enumerate(weights)) + tail * (last + 1 / (1 - ratio))
    if tail > risk * total:
        return last + math.ceil(math.log(risk * total / tail) / math.log(ratio)), mean / total
    while last and tail + weights[last] <= risk * total:
        tail, last = tail + weights[last], last - 1
    return last, mean / total
