"""One user's best power: where its marginal cost equals the marginal value of a faster uplink."""

import math

import numpy as np

from hetnet_des.compiled import compiled
from hetnet_des.policy.user_problem import SPLIT, Record, Records, best_split, total_cycles

_POWER_TOLERANCE = 1e-4  # on the rate; the cost is flat to second order at its minimum
_MAX_STEPS = 200


@compiled
def solve_links(links: Records, tasks: Records, splits: Records, choose_power: bool) -> None:
    """Fill in `splits` (L, K) and what is found in `links` (L,), for each link by itself."""
    bracket = np.zeros((4, tasks.shape[1]), SPLIT)
    for index in range(len(links)):
        if choose_power:
            _best_power(links[index], tasks[index], splits[index], bracket)
        else:
            best_split(links[index], tasks[index], splits[index], bracket, True)


@compiled
def _best_power(link: Record, tasks: Records, splits: Records, bracket: Records) -> None:
    """Minimize energy + toll × power, searching the logarithm of the spectral efficiency."""
    if link.sinr_per_w * link.max_power_w <= 0 or total_cycles(tasks) == 0:
        link.power_w = 0.0
        best_split(link, tasks, splits, bracket, False)
        return
    top = math.log(math.log1p(link.max_power_w * link.sinr_per_w))
    bottom = top - 16
    guess_w = link.power_w if link.power_w > 0 else link.max_power_w / 100
    trial = min(top, max(bottom, math.log(math.log1p(guess_w * link.sinr_per_w))))
    low, high, low_slope, high_slope = -math.inf, math.inf, -math.inf, 0.0
    stride, last_side, last, last_slope = 0.02, 0, 0.0, math.nan
    best_cost, best_w = math.inf, link.max_power_w

    for _ in range(_MAX_STEPS):
        nats = math.exp(trial)
        link.power_w = link.max_power_w if trial == top else math.expm1(nats) / link.sinr_per_w
        best_split(link, tasks, splits, bracket, False)
        cost = link.energy_j + link.toll_s * link.power_w
        if not link.late and cost < best_cost:
            best_cost, best_w = cost, link.power_w
        slope = -math.inf
        if not link.late:
            marginal_w = nats * math.exp(nats) / link.sinr_per_w
            slope = (link.upload_s + link.toll_s) * marginal_w
            slope -= link.upload_s * link.power_w + link.rate_value_j

        side = -1 if slope < 0 else 1
        if side < 0:
            last, last_slope, low, low_slope = low, low_slope, trial, slope
        else:
            high, high_slope = trial, slope
        if low == top or high == bottom or high - low < _POWER_TOLERANCE:
            break
        if high - low == math.inf:
            trial = min(top, max(bottom, trial - side * stride))
            stride *= 4
            continue
        # The slope is steep below the root and nearly flat above it, so two points from below
        # predict the root best. Any step that fails to halve the bracket is followed by bisection.
        other, other_slope = (last, last_slope) if last_slope > -math.inf else (high, high_slope)
        trial = low - low_slope * (other - low) / (other_slope - low_slope)
        trial = max(trial, low + 0.9 * _POWER_TOLERANCE) if trial == trial else high
        if trial >= high or (side > 0 and last_side > 0) or stride < 0:
            trial = (low + high) / 2
        stride = -1.0 if stride > 0 and side < 0 and slope < last_slope / 2 else 1.0
        last_side = side

    if _local_floor_j(link, tasks) < best_cost:
        link.power_w = 0.0
        best_split(link, tasks, splits, bracket, False)
        if not link.late and link.energy_j <= best_cost:
            return
    if link.power_w != best_w:
        link.power_w = best_w
        best_split(link, tasks, splits, bracket, False)


@compiled
def _local_floor_j(link: Record, tasks: Records) -> float:
    """No all-local plan that meets the deadline costs less."""
    return float(link.capacitance * total_cycles(tasks) ** 3 / link.deadline_s**2)
