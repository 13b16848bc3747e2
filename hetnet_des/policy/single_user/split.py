"""One user's problem, once its station, power, interference and small-cell clocks are given.

It is problem (19) in the splits d and the device's clocks f together, under (14a), (14c) and (14f).
The paper alternates between the two, in (20) and (28).

A task has w cycles. Its remote path works through q cycles a second and draws p watts, where
(q, p) is one of three routes: none, through the small cell's CPU, or to the macro's. With the
device at clock f and both sides ending together, the task takes w / (q + f) seconds at ςf³ + p
watts. With Lagrange multipliers λ for (14a) and ν for (14c), each task picks the route and clock
that minimize

    w (ςf³ + p + λ) / (q + f) + ν f,

which is convex in f. Two nested searches follow: λ until the deadline is just met, and ν until
the clocks fit the device. Where the best route changes at the very λ that meets the deadline,
the two routes are blended. While (14c) is slack the problem is convex, so the result is its exact
optimum. Where (14c) binds, the result is feasible and may be only a local optimum. So it
may be where routes have delays, which the paper's have not: `routes` adds them to these formulas.
Under `cpu_limit: each` there is no ν, and each clock is capped instead.
"""

import math
from typing import NamedTuple

from hetnet_des.model.link import nats_at, rate_at
from hetnet_des.policy.single_user.deadline_multiplier import Goal, meet_deadline
from hetnet_des.policy.single_user.earliest import finish_earliest
from hetnet_des.policy.single_user.routes import BLENDED_ROUTE, MACRO_ROUTE, has_delays, set_routes
from hetnet_des.policy.single_user.scratch import BEST_BLEND, WITHIN_CPU, copy_splits
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled_in_place

_LATE_SLACK = 1e-10  # a relative overrun that is rounding; the model itself allows 1e-9
_LEAST_ROOM = 1e-8  # with less than this share of the deadline to spare, finish earliest
_NEGLIGIBLE = 1e-9  # a share of the energy

_MAX_STEPS = 200  # a safeguard: the search for ν ends by its tolerance
_CPU_TOLERANCE = 1e-9  # relative: on the device's unused clock, and on the bracket around ν
_FIRST_GUESS = 0.1  # ν starts where the device's whole clock costs this share of λ × deadline
_GROWTH = 4  # the factor by which ν rises until (14c) holds

_GOLDEN = (3 - math.sqrt(5)) / 2
_GOLDEN_STEPS = 24  # they find a blend's share to about 1e-5


class _Route(NamedTuple):
    """A remote path, pure or blended. All zeros stand for none."""

    speed: float
    """q, in cycles a second."""
    watts: float
    """p"""
    cell_speed: float
    """The part of q that runs at the small cell."""


class _Blend(NamedTuple):
    """A task whose remote path lies between two routes."""

    task: int
    slow: _Route
    fast: _Route


@compiled_in_place
def best_split(link: Struct, tasks: Structs, splits: Structs, scratch: Structs) -> None:
    """The least energy at `link.power_w` or, if the deadline is out of reach, the least time.

    The rate is (3) or (5): that of an SINR of P × `sinr_per_w`. Fills in `splits` (K,) and what
    is found in `link`.
    """
    link.rate_bps = rate_at(link.band_hz, nats_at(link.power_w * link.sinr_per_w, link.most_nats))
    set_routes(link, tasks, link.rate_bps)
    earliest_s = finish_earliest(link, tasks, splits)
    link.late = earliest_s > link.deadline_s * (1 + _LATE_SLACK)
    has_room = earliest_s < link.deadline_s * (1 - _LEAST_ROOM)
    binds = has_room and _fit_clocks(link, tasks, splits, scratch)
    _add_up(link, tasks, splits)
    link.may_blend = 0.0
    for k in range(len(splits) if binds and not has_delays(link) else 0):  # or it would pay for two
        link.may_blend = link.may_blend or 1.0 * (splits[k].route == BLENDED_ROUTE)


@compiled_in_place
def optimize_blend(link: Struct, tasks: Structs, splits: Structs, scratch: Structs) -> None:
    """Search the share of the first blended task, after `best_split` has found that (14c) binds.

    With ν > 0, a blend of two optimal routes is not itself optimal. At a fixed share the blend is
    one more route, and the problem is convex again. The result is never worse than it was.
    """
    k, link.may_blend = 0, 0.0
    while splits[k].route != BLENDED_ROUTE:
        k += 1
    task, split, best = tasks[k], splits[k], scratch[BEST_BLEND]
    # A route that the blend does not use stands for no remote path at all.
    at_cell, at_macro = split.cell_cycles > 0, split.macro_cycles > 0
    cell_speed = task.cell_speed * at_cell
    cell = _Route(speed=cell_speed, watts=task.cell_w * at_cell, cell_speed=cell_speed)
    macro = _Route(speed=task.macro_speed * at_macro, watts=task.macro_w * at_macro, cell_speed=0.0)
    slow, fast = (cell, macro) if cell.speed < macro.speed else (macro, cell)
    blend = _Blend(k, slow, fast)
    speed = (split.cell_cycles + split.macro_cycles) / split.time_s
    copy_splits(splits, best)
    blend_j = best_j = link.cost_j
    task.is_held, task.held_route, task.cell_speed = 1.0, MACRO_ROUTE, 0.0
    # The energy can have two valleys. If the whole range gives nothing, try the blend's own.
    for first in (_GOLDEN, min(1.0, (speed - slow.speed) / (fast.speed - slow.speed))):
        if best_j > blend_j * (1 - _NEGLIGIBLE) and first > 0:
            best_j = _search_share(link, tasks, splits, scratch, blend, first, best_j)
    task.is_held = 0.0
    copy_splits(best, splits)
    _add_up(link, tasks, splits)


@compiled_in_place
def _search_share(
    link: Struct,
    tasks: Structs,
    splits: Structs,
    scratch: Structs,
    blend: _Blend,
    share: float,
    best_j: float,
) -> float:
    """Golden section over the share s of the route (q, p) = slow + s (fast − slow), from `share`.

    Splits that cost less than `best_j` go to `scratch[BEST_BLEND]`. Returns the least energy.
    """
    task, split, slow, fast = tasks[blend.task], splits[blend.task], blend.slow, blend.fast
    low, high, kept, kept_j = 0.0, 1.0, 0.0, math.inf
    for _ in range(_GOLDEN_STEPS):
        task.macro_speed = slow.speed + share * (fast.speed - slow.speed)
        task.macro_w = slow.watts + share * (fast.watts - slow.watts)
        energy_j = math.inf
        if finish_earliest(link, tasks, splits) < link.deadline_s * (1 - _LEAST_ROOM):
            _fit_clocks(link, tasks, splits, scratch)
            _add_up(link, tasks, splits)
            energy_j = link.cost_j
        if energy_j < best_j:
            cell_speed = slow.cell_speed + share * (fast.cell_speed - slow.cell_speed)
            cell_part = min(1.0, cell_speed / task.macro_speed)
            split.cell_cycles = split.macro_cycles * cell_part
            split.macro_cycles *= 1 - cell_part
            copy_splits(splits, scratch[BEST_BLEND])
            best_j = energy_j

        if kept_j == math.inf:  # every share so far was too slow for the deadline
            low, kept, kept_j = low if energy_j < math.inf else share, share, energy_j
        else:
            if energy_j < kept_j:
                share, kept, kept_j = kept, share, energy_j
            low, high = (low, share) if share > kept else (share, high)
        share = kept + _GOLDEN * ((high if high - kept > kept - low else low) - kept)
    return best_j


@compiled_in_place
def _add_up(link: Struct, tasks: Structs, splits: Structs) -> None:
    """Sum the splits into the link's time (12), its cost, and its time on the air."""
    link.time_s = max(0.0, link.committed_s - splits[0].time_s)
    link.cost_j = link.upload_s = link.upload_delay_cost_j = 0.0
    for k in range(len(tasks)):
        split = splits[k]
        link.time_s += split.time_s
        link.cost_j += split.energy_j
        remote_cycles = split.cell_cycles + split.macro_cycles
        if remote_cycles > 0:
            upload_s = remote_cycles / tasks[k].cycles_per_bit / link.rate_bps
            link.upload_s += upload_s
            link.upload_delay_cost_j += upload_s * split.delay_price_w
    link.cost_j += link.handover_j + (link.time_price_w and link.time_price_w * link.time_s)


@compiled_in_place
def _fit_clocks(link: Struct, tasks: Structs, splits: Structs, scratch: Structs) -> bool:
    """Raise the multiplier ν from zero until (14c) holds, and return whether it had to rise.

    The search is regula falsi in the Illinois variant. It aims at the middle of the tolerance, so
    that it ends on the feasible side. If it runs out of steps, the tasks finish earliest.
    """
    low, high, high_excess, last_side = 0.0, math.inf, 0.0, 0
    low_excess = _clock_excess(link, tasks, splits, scratch, low)
    if low_excess <= 0 or link.cpu_limit_each:
        return False
    multiplier = _FIRST_GUESS * link.deadline_multiplier_w * link.deadline_s / link.cpu_hz
    for _ in range(_MAX_STEPS):
        excess = _clock_excess(link, tasks, splits, scratch, multiplier)
        if -_CPU_TOLERANCE <= excess <= 0:
            return True
        if excess > 0:
            high_excess /= 2 if last_side > 0 else 1
            low, low_excess, last_side = multiplier, excess + _CPU_TOLERANCE / 2, 1
        else:
            low_excess /= 2 if last_side < 0 else 1
            high, high_excess, last_side = multiplier, excess + _CPU_TOLERANCE / 2, -1
            copy_splits(splits, scratch[WITHIN_CPU])
        if low > high * (1 - _CPU_TOLERANCE):
            copy_splits(scratch[WITHIN_CPU], splits)
            return True
        if high == math.inf:
            multiplier *= _GROWTH
        else:
            multiplier = low + (high - low) * low_excess / (low_excess - high_excess)
    finish_earliest(link, tasks, splits)
    return True


@compiled_in_place
def _clock_excess(
    link: Struct, tasks: Structs, splits: Structs, scratch: Structs, cpu_multiplier: float
) -> float:
    """Meet the deadline at this ν, and return the relative overrun of (14c): Σ f / F_i − 1.

    A first task that would end before `committed_s` is given just that long, and the others share
    the rest.
    """
    price_w, committed_s = link.time_price_w, link.committed_s
    meet_deadline(link, tasks, splits, scratch, Goal(link.deadline_s, price_w, cpu_multiplier))
    if splits[0].time_s < committed_s:
        meet_deadline(link, tasks[:1], splits[:1], scratch, Goal(committed_s, 0.0, cpu_multiplier))
        rest = Goal(link.deadline_s - committed_s, price_w, cpu_multiplier)
        meet_deadline(link, tasks[1:], splits[1:], scratch, rest)
    used_hz = 0.0
    for split in splits:
        used_hz += split.local_cycles / split.time_s if split.local_cycles > 0 else 0.0
    return float(used_hz / link.cpu_hz - 1)
