"""One user's best power: where its marginal cost equals the marginal value of a faster uplink.

It minimizes E(P) + τP under (14e), where E is the cost of `best_split` at power P and τ is the
interference price, in joules per watt. This takes the place of (24) to (27), which hold the splits
fixed and have no τ. The interference that the user hears is taken as given.
"""

import math

from hetnet_des.model.link import LN_2, drawn_w, nats_at, rate_at, sinr_for, thriftiest_nats
from hetnet_des.policy.single_user.routes import total_cycles
from hetnet_des.policy.single_user.split import best_split, optimize_blend
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.arrays import Bools
from hetnet_des.support.compiled import compiled_in_place

_MAX_STEPS = 60  # a safeguard: the search ends by its tolerance
_RANGE = 16.0  # spectral efficiencies down to e⁻¹⁶ of that at full power are searched
_USUAL_SLOPE = 3.0  # of the imbalance against ln(efficiency); it sizes the first step
_FIRST_STRIDE = 0.25  # the longest first step in ln(efficiency); doubled until there is a bracket
_FIRST_BACKOFF = 100  # a user that was silent starts this many times (20 dB) below full power
_ROUNDING = 1e-9  # relative, on the energy


@compiled_in_place
def solve_links(
    links: Structs, tasks: Structs, splits: Structs, scratch: Structs, wanted: Bools
) -> None:
    """Fill in `splits` (L, K) and what is found in the `wanted` `links` (L,), at their powers."""
    for index in range(len(links)):
        if wanted[index]:
            best_split(links[index], tasks[index], splits[index], scratch)


@compiled_in_place
def optimize_blends(links: Structs, tasks: Structs, splits: Structs, scratch: Structs) -> None:
    """For links that have been solved."""
    for index in range(len(links)):
        if links[index].may_blend:
            optimize_blend(links[index], tasks[index], splits[index], scratch)


@compiled_in_place
def choose_powers(
    links: Structs,
    tasks: Structs,
    splits: Structs,
    scratch: Structs,
    wanted: Bools,
    tolerance: float,
) -> None:
    """Solve the `wanted` links at their best powers, to a relative `tolerance` on the rate.

    A link that is late at every power gets full power.
    """
    for index in range(len(links)):
        if wanted[index]:
            _best_power(links[index], tasks[index], splits[index], scratch, tolerance)


@compiled_in_place
def _best_power(
    link: Struct, tasks: Structs, splits: Structs, scratch: Structs, tolerance: float
) -> None:
    """The better of silence and the power that `_search` finds.

    W cycles cost a silent user least at one even clock f, and the last of them costs 3ςf². That
    often decides without a search, or without trying silence.
    """
    cycles, guess_w = total_cycles(tasks), link.power_w
    unhurried_hz = (link.time_price_w / (2 * link.capacitance)) ** (1 / 3)
    clock_hz = max(cycles / link.deadline_s, unhurried_hz)
    local_floor_j = cycles * (link.capacitance * clock_hz**2 + link.time_price_w / clock_hz)
    local_floor_j += link.handover_j
    is_mute = link.sinr_per_w * link.max_power_w <= 0 or cycles == 0
    if is_mute or _first_bit_loses(link, tasks, 3 * link.capacitance * clock_hz**2):
        link.power_w = 0.0
        best_split(link, tasks, splits, scratch)
        if is_mute or (not link.late and link.cost_j <= local_floor_j * (1 + _ROUNDING)):
            return

    link.power_w = guess_w
    best_j, best_w = _search(link, tasks, splits, scratch, tolerance)
    if local_floor_j < best_j:
        link.power_w = 0.0
        best_split(link, tasks, splits, scratch)
        if not link.late and link.cost_j <= best_j:
            return
    if link.power_w != best_w:
        link.power_w = best_w
        best_split(link, tasks, splits, scratch)


@compiled_in_place
def _first_bit_loses(link: Struct, tasks: Structs, local_j_per_cycle: float) -> bool:
    """Whether sending the cheapest bit costs more than it saves. Later bits only save less.

    As P → 0, a bit costs P/R = ln 2 / (band × `sinr_per_w`) joules to send, and at least τ / T_max
    times that in interference. It saves c (`local_j_per_cycle` − e) at the cheaper server. The
    modem's own power costs least at the top rate. The backhaul's energy is left out, which can only
    favour sending.
    """
    saved_j = 0.0
    for task in tasks:
        server_j = link.macro_j_per_cycle
        server_j = min(server_j, link.cell_j_per_cycle) if task.cell_hz > 0 else server_j
        saved_j = max(saved_j, (local_j_per_cycle - server_j) * task.cycles_per_bit)
    radio_j = LN_2 / (link.band_hz * link.sinr_per_w)
    radio_j *= 1 / link.amplifier_efficiency + link.interference_price_s / link.deadline_s
    radio_j += link.radio_w / rate_at(link.band_hz, _top_nats(link))
    return bool(radio_j >= saved_j)


@compiled_in_place
def _top_nats(link: Struct) -> float:
    return float(nats_at(link.max_power_w * link.sinr_per_w, link.most_nats))


@compiled_in_place
def _search(
    link: Struct, tasks: Structs, splits: Structs, scratch: Structs, tolerance: float
) -> tuple[float, float]:
    """The least cost seen on the way to the root of the imbalance, and the power for it.

    The unknown is the logarithm of the spectral efficiency. Secant steps are taken while they stay
    inside the bracket and keep shrinking, and the bracket is halved otherwise.
    """
    top, top_w = (
        math.log(_top_nats(link)),
        min(link.max_power_w, sinr_for(link.most_nats) / link.sinr_per_w),
    )
    guess_w = link.power_w if link.power_w > 0 else link.max_power_w / _FIRST_BACKOFF
    trial = min(top, max(top - _RANGE, math.log(nats_at(guess_w * link.sinr_per_w, math.inf))))
    if link.radio_w > 0 and (link.power_w == 0 or link.power_w >= top_w):
        # A modem that draws much is worth waking, if at all, where a bit costs least.
        fixed_sinr = link.radio_w * link.amplifier_efficiency * link.sinr_per_w
        trial = min(top, max(top - _RANGE, math.log(thriftiest_nats(fixed_sinr))))
    low, high, last, last_imbalance = -math.inf, math.inf, math.nan, math.nan
    stride, last_step, earlier_step = _FIRST_STRIDE, math.inf, math.inf
    best_j, best_w = math.inf, top_w

    for _ in range(_MAX_STEPS):
        nats = math.exp(trial)
        link.power_w = top_w if trial == top else sinr_for(nats) / link.sinr_per_w
        best_split(link, tasks, splits, scratch)
        cost_j = link.cost_j + link.interference_price_s * link.power_w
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


@compiled_in_place
def _imbalance(link: Struct, nats: float) -> float:
    """ln(marginal cost / marginal value) of rate: negative where more power would pay.

    With x = ln(1 + γ), u seconds on the air and g = `sinr_per_w`, a relative rise in the rate

        costs  (u/η + τ) dP/d ln x = (u/η + τ) x (P + 1/g),
        saves  u × the power that is drawn + Σ θ u_k,

    in joules. The sum is `upload_delay_cost_j`: each task's time on the air at its delay price.
    Where nothing is sent, it points to the rate at which a bit would cost least.
    """
    if link.late:
        return -math.inf
    upload_s, price_s = link.upload_s, link.interference_price_s
    if upload_s == 0 and link.radio_w == 0:
        return math.inf
    if upload_s == 0:
        upload_s, price_s = 1.0, 0.0
    watts = drawn_w(link.power_w, link.amplifier_efficiency, link.radio_w)
    cost_j = (upload_s / link.amplifier_efficiency + price_s) * nats
    cost_j *= link.power_w + 1 / link.sinr_per_w
    return math.log(cost_j / (upload_s * watts + link.upload_delay_cost_j))
