"""One user's problem, once its station, power, interference and small-cell clocks are given.

A task has w cycles. Its remote path works through q cycles a second and draws p watts, where
(q, p) is one of three routes: none, through the small cell's CPU, or to the macro's. With the
device at clock f and both sides ending together, the task takes w / (q + f) seconds at ςf³ + p
watts. Put a price λ on time, for (14a), and a price ν on clock, for (14c). Each task then picks
the route and clock that minimize

    w (ςf³ + p + λ) / (q + f) + ν f,

which is convex in f. Two nested searches follow: λ until the deadline is just met, and ν until
the clocks fit the device. Where the best route changes at the very price that meets the deadline,
the two routes are blended. While (14c) is slack the problem is convex, so the result is its exact
optimum.
"""

import math

from hetnet_des.policy.single_user.deadline_multiplier import fit_time
from hetnet_des.policy.single_user.earliest import finish_earliest
from hetnet_des.policy.single_user.routes import BLEND, copy_splits, set_routes
from hetnet_des.policy.single_user.structs import Record, Records
from hetnet_des.support.compiled import compiled

_MAX_STEPS = 200
_GOLDEN, _GOLDEN_STEPS = (3 - math.sqrt(5)) / 2, 24

_End = tuple[float, float, float]


@compiled
def best_split(link: Record, tasks: Records, splits: Records, bracket: Records) -> bool:
    """The least energy at `link.power_w` or, if the deadline is out of reach, the least time.

    `bracket` (4, K) is scratch space. Returns whether (14c) binds: `settle_blend` may then gain.
    """
    link.rate_bps = link.band_hz * math.log1p(link.power_w * link.sinr_per_w) / math.log(2)
    set_routes(link, tasks, link.rate_bps)
    earliest_s = finish_earliest(link, tasks, splits)
    link.late = earliest_s > link.deadline_s * (1 + 1e-10)
    binds = earliest_s < link.deadline_s * (1 - 1e-8) and _fit_clocks(link, tasks, splits, bracket)
    _add_up(link, tasks, splits)
    return bool(binds)


@compiled
def settle_blend(link: Record, tasks: Records, splits: Records, bracket: Records) -> None:
    """With a price on clock, a blend of two optimal routes is not optimal: search its share.

    At a fixed share the blend is one more route, and the problem is convex again.
    """
    k = 0
    while splits[k].route != BLEND:
        k += 1
        if k == len(tasks):
            return
    task, split, best = tasks[k], splits[k], bracket[3]
    # Each end is its speed, its watts and the small cell's part of the speed. One that the blend
    # does not use stands for no remote path at all.
    at_cell, at_macro = split.cell_cycles > 0, split.macro_cycles > 0
    cell = task.cell_speed * at_cell, task.cell_w * at_cell, task.cell_speed * at_cell
    macro = task.macro_speed * at_macro, task.macro_w * at_macro, 0.0
    slow, fast = (cell, macro) if cell[0] < macro[0] else (macro, cell)
    speed = (split.cell_cycles + split.macro_cycles) / split.time_s
    copy_splits(splits, best)
    blend_j = best_j = link.energy_j
    task.held, task.cell_speed = 1.0, 0.0
    # The energy can have two valleys. If the whole range gives nothing, try the blend's own.
    for first in (_GOLDEN, min(1.0, (speed - slow[0]) / (fast[0] - slow[0]))):
        if best_j > blend_j * (1 - 1e-9) and first > 0:
            best_j = _search_share(link, tasks, splits, bracket, k, slow, fast, first, best_j)
    task.held = 0.0
    copy_splits(best, splits)
    _add_up(link, tasks, splits)


@compiled
def _search_share(
    link: Record,
    tasks: Records,
    splits: Records,
    bracket: Records,
    k: int,
    slow: _End,
    fast: _End,
    share: float,
    best_j: float,
) -> float:
    """Golden section over the fast end's share of task k. A better split goes to bracket[3]."""
    task, split = tasks[k], splits[k]
    low, high, kept, kept_j = 0.0, 1.0, 0.0, math.inf
    for _ in range(_GOLDEN_STEPS):
        task.macro_speed = slow[0] + share * (fast[0] - slow[0])
        task.macro_w = slow[1] + share * (fast[1] - slow[1])
        energy_j = math.inf
        if finish_earliest(link, tasks, splits) < link.deadline_s * (1 - 1e-8):
            _fit_clocks(link, tasks, splits, bracket)
            _add_up(link, tasks, splits)
            energy_j = link.energy_j
        if energy_j < best_j:
            cell_part = min(1.0, (slow[2] + share * (fast[2] - slow[2])) / task.macro_speed)
            split.cell_cycles = split.macro_cycles * cell_part
            split.macro_cycles *= 1 - cell_part
            copy_splits(splits, bracket[3])
            best_j = energy_j

        if kept_j == math.inf:  # every share so far was too slow for the deadline
            low, kept, kept_j = low if energy_j < math.inf else share, share, energy_j
        else:
            if energy_j < kept_j:
                share, kept, kept_j = kept, share, energy_j
            low, high = (low, share) if share > kept else (share, high)
        share = kept + _GOLDEN * ((high if high - kept > kept - low else low) - kept)
    return best_j


@compiled
def _add_up(link: Record, tasks: Records, splits: Records) -> None:
    link.time_s = max(0.0, link.committed_s - splits[0].time_s)
    link.energy_j = link.upload_s = link.rate_value_j = 0.0
    for k in range(len(tasks)):
        split = splits[k]
        link.time_s += split.time_s
        link.energy_j += split.energy_j
        remote_cycles = split.cell_cycles + split.macro_cycles
        if remote_cycles > 0:
            upload_s = remote_cycles / tasks[k].cycles_per_bit / link.rate_bps
            link.upload_s += upload_s
            link.rate_value_j += upload_s * split.delay_price_w


@compiled
def _fit_clocks(link: Record, tasks: Records, splits: Records, bracket: Records) -> bool:
    """Raise the price ν of clock from zero until (14c) holds, and return whether it had to rise.

    The search is regula falsi in the Illinois variant.
    """
    low, high, high_excess, last_side = 0.0, math.inf, 0.0, 0
    low_excess = _clock_excess(link, tasks, splits, bracket, low)
    if low_excess <= 0:
        return False
    price = 0.1 * link.time_price_w * link.deadline_s / link.cpu_hz
    for _ in range(_MAX_STEPS):
        excess = _clock_excess(link, tasks, splits, bracket, price)
        if -1e-9 <= excess <= 0:
            return True
        if excess > 0:
            high_excess /= 2 if last_side > 0 else 1
            low, low_excess, last_side = price, excess + 5e-10, 1
        else:
            low_excess /= 2 if last_side < 0 else 1
            high, high_excess, last_side = price, excess + 5e-10, -1
            copy_splits(splits, bracket[2])
        if low > high * (1 - 1e-9):
            copy_splits(bracket[2], splits)
            return True
        if high == math.inf:
            price *= 4
        else:
            price = low + (high - low) * low_excess / (low_excess - high_excess)
    finish_earliest(link, tasks, splits)
    return True


@compiled
def _clock_excess(
    link: Record, tasks: Records, splits: Records, bracket: Records, clock_price: float
) -> float:
    """Meet the deadline at this price of clock, and return the relative overrun of (14c)."""
    fit_time(link, tasks, splits, bracket, link.deadline_s, clock_price)
    if splits[0].time_s < link.committed_s:
        fit_time(link, tasks[:1], splits[:1], bracket, link.committed_s, clock_price)
        left_s = link.deadline_s - link.committed_s
        fit_time(link, tasks[1:], splits[1:], bracket, left_s, clock_price)
    used_hz = 0.0
    for split in splits:
        used_hz += split.local_cycles / split.time_s if split.local_cycles > 0 else 0.0
    return float(used_hz / link.cpu_hz - 1)
