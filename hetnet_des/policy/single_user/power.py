"""One user's best power: where its marginal cost equals the marginal value of a faster uplink."""

import math

from hetnet_des.policy.single_user.routes import total_cycles
from hetnet_des.policy.single_user.split import best_split, settle_blend
from hetnet_des.policy.single_user.structs import Record, Records
from hetnet_des.support.arrays import Bools
from hetnet_des.support.compiled import compiled

_MAX_STEPS = 60
_RANGE = 16.0  # of the search, below full power
_USUAL_SLOPE = 3.0  # of the imbalance; it sizes the first step


@compiled
def solve_links(
    links: Records, tasks: Records, splits: Records, bracket: Records, wanted: Bools
) -> None:
    """Fill in `splits` (L, K) and what is found in `links` (L,), each link at its given power."""
    for index in range(len(links)):
        if wanted[index] and best_split(links[index], tasks[index], splits[index], bracket):
            settle_blend(links[index], tasks[index], splits[index], bracket)


@compiled
def choose_powers(
    links: Records, tasks: Records, splits: Records, bracket: Records, tolerance: float
) -> None:
    """The same at the power that minimizes energy + toll × power, to a tolerance on the rate."""
    for index in range(len(links)):
        _best_power(links[index], tasks[index], splits[index], bracket, tolerance)


@compiled
def _best_power(
    link: Record, tasks: Records, splits: Records, bracket: Records, tolerance: float
) -> None:
    # No all-local plan that meets the deadline costs less than an even clock does.
    cycles, guess_w = total_cycles(tasks), link.power_w
    local_floor_j = link.capacitance * cycles**3 / link.deadline_s**2
    is_mute = link.sinr_per_w * link.max_power_w <= 0 or cycles == 0
    if is_mute or _first_bit_loses(link, tasks, 3 * local_floor_j / cycles):
        link.power_w = 0.0
        best_split(link, tasks, splits, bracket)
        if is_mute or (not link.late and link.energy_j <= local_floor_j * (1 + 1e-9)):
            return

    link.power_w = guess_w
    best_j, best_w = _search(link, tasks, splits, bracket, tolerance)
    if local_floor_j < best_j:
        link.power_w = 0.0
        best_split(link, tasks, splits, bracket)
        if not link.late and link.energy_j <= best_j:
            return
    if link.power_w != best_w:
        link.power_w = best_w
        best_split(link, tasks, splits, bracket)


@compiled
def _first_bit_loses(link: Record, tasks: Records, local_j_per_cycle: float) -> bool:
    """Whether sending the cheapest bit costs more than it saves. Later bits only save less."""
    saved_j = 0.0
    for task in tasks:
        server_j = link.macro_j_per_cycle
        server_j = min(server_j, link.cell_j_per_cycle) if task.cell_hz > 0 else server_j
        saved_j = max(saved_j, (local_j_per_cycle - server_j) * task.cycles_per_bit)
    radio_j = math.log(2) / (link.band_hz * link.sinr_per_w)
    return bool(radio_j * (1 + link.toll_s / link.deadline_s) >= saved_j)


@compiled
def _search(
    link: Record, tasks: Records, splits: Records, bracket: Records, tolerance: float
) -> tuple[float, float]:
    """The least cost seen on the way to the root of the imbalance, and the power for it.

    The unknown is the logarithm of the spectral efficiency. Secant steps are taken while they stay
    inside the bracket and keep shrinking, and the bracket is halved otherwise.
    """
    top = math.log(math.log1p(link.max_power_w * link.sinr_per_w))
    guess_w = link.power_w if link.power_w > 0 else link.max_power_w / 100
    trial = min(top, max(top - _RANGE, math.log(math.log1p(guess_w * link.sinr_per_w))))
    low, high, last, last_imbalance = -math.inf, math.inf, math.nan, math.nan
    stride, last_step, earlier_step = 0.25, math.inf, math.inf
    best_j, best_w = math.inf, link.max_power_w

    for _ in range(_MAX_STEPS):
        nats = math.exp(trial)
        link.power_w = link.max_power_w if trial == top else math.expm1(nats) / link.sinr_per_w
        best_split(link, tasks, splits, bracket)
        cost_j = link.energy_j + link.toll_s * link.power_w
        if not link.late and cost_j < best_j:
            best_j, best_w = cost_j, link.power_w

        imbalance = _imbalance(link, nats)
        low, high = (trial, high) if imbalance < 0 else (low, trial)
        if low == top or high == top - _RANGE or high - low < tolerance:
            break
        if abs(imbalance) < _USUAL_SLOPE * tolerance:
            break
        slope = (imbalance - last_imbalance) / (trial - last)
        step = -imbalance / (slope if 0 < slope < math.inf else _USUAL_SLOPE)
        if high - low == math.inf:
            step = math.copysign(min(abs(step), stride), step)
            stride *= 2
        elif not (low < trial + step < high and abs(step) < earlier_step / 2):
            step = (low + high) / 2 - trial
        last, last_imbalance, earlier_step, last_step = trial, imbalance, last_step, abs(step)
        trial = min(top, max(top - _RANGE, trial + step))
    return best_j, best_w


@compiled
def _imbalance(link: Record, nats: float) -> float:
    """ln(marginal cost / marginal value) of rate: negative where more power would pay."""
    if link.late:
        return -math.inf
    if link.upload_s == 0:
        return math.inf  # at this power a bit costs more to send than to compute
    cost_j = (link.upload_s + link.toll_s) * nats * (link.power_w + 1 / link.sinr_per_w)
    return math.log(cost_j / (link.upload_s * link.power_w + link.rate_value_j))
