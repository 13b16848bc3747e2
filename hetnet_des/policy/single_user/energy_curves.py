"""A solved link's energy as a closed-form curve in its rate, for estimating what changes save.

Let y be the rate as a multiple of the solved one: the rate ratio. The device's cycles fall in a
line with y, its energy is cubic in them, and the servers' energy is linear. With u seconds on the
air at power P,

    energy = base + device (1 − elasticity (y − 1))³ + slope (y − 1) + curvature (y − 1)² + u P,

which has the link's own value and derivative at y = 1. The curvature is for a device that has used
up its clock: its energy bends sharply towards the least rate that meets the deadline.

The curves are not in the paper. They hold u and the routes fixed, so they only propose changes,
and the exact solver judges them.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model.link import LN_2, nats_at, sinr_for
from hetnet_des.policy.single_user.earliest import least_rate_bps
from hetnet_des.policy.single_user.links import Links
from hetnet_des.policy.single_user.structs import Struct, Structs, float_struct
from hetnet_des.support.arrays import Floats, ratio
from hetnet_des.support.compiled import compiled, compiled_in_place

CURVE = float_struct(
    "base_j",
    "device_j",
    "elasticity",  # the share of the device's cycles that a unit of y takes off it
    "slope_j",
    "curvature_j",
    "upload_s",  # u, over the amplifier's efficiency
    "most_nats",
    "nats_per_s",  # the solved rate; zero for a link that sends nothing
    "least_ratio",  # below this y the user is late
    "late_j",  # what is added then
    "cpu_j_per_user",  # what each user of the cell costs this one, by taking a share of its CPU
    "gain",  # to the link's own station
    "max_power_w",
)

_MAX_ELASTICITY = 1e6  # stands for infinity, where nothing is left on the device
_ON_TIME_RATIO = 0.999  # a link that is on time has its least ratio below 1, however coarsely found
_CPU_BOUND = 0.99  # a device that uses more than this share of (14c) counts as bound by it
_BURST_CURVATURE = 0.8  # 1 / y − 1 + (y − 1) is about this times (y − 1)², for y from ½ to 2
_LEAST_ROOM = 0.02  # a floor under 1 − least ratio, which keeps the curvature finite

# Newton's method in y
_MAX_STEPS = 12
_MAX_STRIDE = 0.3  # upwards, where the power grows exponentially
_TOLERANCE = 0.02


class Response(NamedTuple):
    """A user's best point on its curve."""

    rate_ratio: float
    power_w: float
    energy_j: float
    """The user's own, with `late_j` if it is late, and without the price of its interference."""
    interference_cost_j: float
    """What a relative rise in its station's noise and interference would cost."""


def fit_curves(links: Links, gain: Floats) -> Structs:
    """(L,) The curves of solved links, with no cost for being late or for sharing a CPU.

    With V the link's `rate_sensitivity_j`, and T its completion time,

        device     = Σ ς (local cycles)³ / (task's time)², which is (7)
        elasticity = (remote cycles / local cycles) u / T, or V / (3 device) if it is late
        slope      = 3 elasticity device − V
        curvature  = V / (1 − least ratio) if it is on time and (14c) binds or it is a graph.
    """
    splits, upload_s = links.splits, links["upload_s"]
    local_cycles = splits["local_cycles"]
    device_j = links["capacitance"] * ratio(local_cycles**3, splits["time_s"] ** 2).sum(axis=1)
    # A late user's whole energy follows the time that it takes, so all of it counts as cubic.
    device_j = np.where(links.late, links["cost_j"], device_j)
    # In time, the air's share of a gain in rate goes to more bits. Late, it ends the job sooner.
    shifted = links.remote_cycles.sum(axis=1) * ratio(upload_s, links["time_s"])
    elasticity = np.where(
        links.late,
        ratio(links.rate_sensitivity_j, 3 * device_j),
        ratio(shifted, local_cycles.sum(axis=1)),
    )

    curves = np.zeros(len(gain), CURVE)
    curves["base_j"] = links["cost_j"] - device_j - links.joules_per_w * links["power_w"]
    curves["device_j"] = device_j
    curves["elasticity"] = np.minimum(elasticity, _MAX_ELASTICITY)
    curves["slope_j"] = 3 * curves["elasticity"] * device_j - links.rate_sensitivity_j
    curves["upload_s"], curves["most_nats"] = links.joules_per_w, links["most_nats"]
    curves["nats_per_s"] = links["rate_bps"] * LN_2 * (upload_s > 0)
    least_ratio = np.where(links.late, np.inf, 0)
    if not links.is_graph.all():
        least_ratio = _least_rates(links.table, links.tasks.copy(), splits.copy())
    if links.graphs:
        sends = links.is_graph & (upload_s > 0)
        least_ratio[sends] = ratio(links.graphs.states["least_bps"], links["rate_bps"])[sends]
    curves["least_ratio"] = np.where(
        links.late, least_ratio, np.minimum(least_ratio, _ON_TIME_RATIO)
    )
    clocks_hz = ratio(local_cycles, splits["time_s"])
    used_hz = np.where(links["cpu_limit_each"], clocks_hz.max(axis=1), clocks_hz.sum(axis=1))
    is_bound = (used_hz > _CPU_BOUND * links["cpu_hz"]) | links.is_graph
    room = np.maximum(1 - curves["least_ratio"], _LEAST_ROOM)
    curves["curvature_j"] = (is_bound & ~links.late) * links.rate_sensitivity_j / room
    # A modem that draws much sends in bursts, whose energy falls as 1 / y and not in a line.
    curves["curvature_j"] += _BURST_CURVATURE * upload_s * links["radio_w"]
    curves["gain"] = gain
    curves["max_power_w"] = links["max_power_w"]
    return curves


@compiled
def _least_rates(links: Structs, tasks: Structs, splits: Structs) -> Floats:
    """(L,) The least y at which each link is on time. Overwrites `tasks` and `splits`."""
    least_ratio = np.zeros(len(links))
    for index in range(len(links)):
        link = links[index]
        if link.upload_s > 0:
            least_bps = least_rate_bps(link, tasks[index], splits[index], link.rate_bps)
            least_ratio[index] = least_bps / link.rate_bps
        elif link.late:
            least_ratio[index] = math.inf
    return least_ratio


@compiled_in_place
def best_rate(
    curve: Struct, band_hz: float, heard_w: float, interference_price_s: float, rate_ratio: float
) -> Response:
    """Minimize energy + τP along the curve, from a guess at y. τ is the interference price.

    The station hears `heard_w` of noise and interference. With x = `nats_per_s` / `band_hz`, (3)
    gives P = (heard / gain) (exp(x y) − 1). y stays above the least ratio unless (14e) forbids it.

    A relative rise in what is heard costs (u + τ) P, since the user holds its rate. At full power
    it loses rate instead, which costs −(d energy / dy) γ / ((1 + γ) x).
    """
    if curve.nats_per_s == 0:
        energy_j = curve.base_j + curve.device_j + curve.late_j * (curve.least_ratio > 1)
        return Response(rate_ratio=1.0, power_w=0.0, energy_j=energy_j, interference_cost_j=0.0)
    nats, unit_w = curve.nats_per_s / band_hz, heard_w / curve.gain
    power_cost_s = curve.upload_s + interference_price_s
    most_sinr = curve.max_power_w / unit_w
    most_ratio = nats_at(most_sinr, curve.most_nats) / nats
    rate_ratio = min(max(rate_ratio, curve.least_ratio), most_ratio)
    for _ in range(_MAX_STEPS):
        _, slope_j, second_j = _computing(curve, rate_ratio)
        radio_j = power_cost_s * unit_w * nats * math.exp(nats * rate_ratio)
        step = -(slope_j + radio_j) / (second_j + radio_j * nats)
        last = rate_ratio
        rate_ratio = min(max(rate_ratio + min(step, _MAX_STRIDE), curve.least_ratio), most_ratio)
        if abs(rate_ratio - last) < _TOLERANCE:
            break

    energy_j, slope_j, _ = _computing(curve, rate_ratio)
    power_w = unit_w * sinr_for(nats * rate_ratio)
    energy_j += curve.upload_s * power_w + curve.late_j * (rate_ratio < curve.least_ratio)
    if rate_ratio < most_ratio or most_sinr > sinr_for(curve.most_nats):
        return Response(rate_ratio, power_w, energy_j, power_cost_s * power_w)
    lost_j = max(0.0, -slope_j) * most_sinr / (1 + most_sinr) / nats
    return Response(rate_ratio, power_w, energy_j, lost_j)


@compiled_in_place
def _computing(curve: Struct, rate_ratio: float) -> tuple[float, float, float]:
    """The curve without the radio's term u P, and its first two derivatives in y."""
    more, elasticity, device_j = rate_ratio - 1, curve.elasticity, curve.device_j
    kept = max(0.0, 1 - elasticity * more)
    return (
        curve.base_j + device_j * kept**3 + (curve.slope_j + curve.curvature_j * more) * more,
        curve.slope_j - 3 * elasticity * device_j * kept**2 + 2 * curve.curvature_j * more,
        6 * elasticity**2 * device_j * kept + 2 * curve.curvature_j,
    )
