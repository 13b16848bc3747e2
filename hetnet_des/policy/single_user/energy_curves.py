"""A solved link's energy as a closed-form curve in its rate, for forecasting what moves save.

Let y be the rate as a multiple of the solved one. The device's cycles fall in a line with y, its
energy is cubic in them, and the servers' energy is linear. With u seconds on the air at power P,

    energy = base + device (1 − relief (y − 1))³ + slope (y − 1) + stiffness (y − 1)² + u P,

which has the link's own value and derivative at y = 1. The stiffness is for a device that
has used up its clock: its energy bends sharply towards the least rate that meets the deadline.
"""

import math

import numpy as np

from hetnet_des.policy.single_user.earliest import least_rate_bps
from hetnet_des.policy.single_user.links import Links
from hetnet_des.policy.single_user.structs import Record, Records, float_record
from hetnet_des.support.arrays import Floats, ratio
from hetnet_des.support.compiled import compiled

CURVE = float_record(
    "base_j",
    "device_j",
    "relief",
    "slope_j",
    "stiffness_j",
    "upload_s",
    "nats_per_s",  # the solved rate; zero for a link that sends nothing
    "least_y",  # below this the user is late
    "late_j",  # what is added then
    "cpu_j_per_user",  # what each user of the cell costs this one, by taking a share of its CPU
    "gain",
    "max_power_w",
)
_MAX_STEPS, _MAX_STRIDE, _TOLERANCE = 12, 0.3, 0.02


def fit_curves(links: Links, gain: Floats) -> Records:
    """(L,) The curves of solved links, with no cost for being late or for sharing a CPU."""
    splits, upload_s = links.splits, links["upload_s"]
    local_cycles = splits["local_cycles"]
    device_j = links["capacitance"] * ratio(local_cycles**3, splits["time_s"] ** 2).sum(axis=1)
    # A late user's whole energy follows the time that it takes, so all of it counts as cubic.
    device_j = np.where(links.late, links["energy_j"], device_j)
    # In time, the air's share of a gain in rate goes to more bits. Late, it ends the job sooner.
    shifted = links.remote_cycles.sum(axis=1) * ratio(upload_s, links["time_s"])
    relief = np.where(
        links.late,
        ratio(links.rate_worth_j, 3 * device_j),
        ratio(shifted, local_cycles.sum(axis=1)),
    )

    curves = np.zeros(len(gain), CURVE)
    curves["base_j"] = links["energy_j"] - device_j - upload_s * links["power_w"]
    curves["device_j"] = device_j
    curves["relief"] = np.minimum(relief, 1e6)
    curves["slope_j"] = 3 * curves["relief"] * device_j - links.rate_worth_j
    curves["upload_s"] = upload_s
    curves["nats_per_s"] = links["rate_bps"] * math.log(2) * (upload_s > 0)
    least_y = _least_rates(links.table, links.tasks.copy(), splits.copy())
    curves["least_y"] = np.where(links.late, least_y, np.minimum(least_y, 0.999))
    is_bound = ratio(local_cycles, splits["time_s"]).sum(axis=1) > 0.99 * links["cpu_hz"]
    room = np.maximum(1 - curves["least_y"], 0.02)
    curves["stiffness_j"] = (is_bound & ~links.late) * links.rate_worth_j / room
    curves["gain"] = gain
    curves["max_power_w"] = links["max_power_w"]
    return curves


@compiled
def _least_rates(links: Records, tasks: Records, splits: Records) -> Floats:
    least_y = np.zeros(len(links))
    for index in range(len(links)):
        link = links[index]
        if link.upload_s > 0:
            least_bps = least_rate_bps(link, tasks[index], splits[index], link.rate_bps)
            least_y[index] = least_bps / link.rate_bps
        elif link.late:
            least_y[index] = math.inf
    return least_y


@compiled
def respond(
    curve: Record, band_hz: float, heard_w: float, toll_s: float, y: float
) -> tuple[float, float, float, float]:
    """Minimize energy + toll × power from a guess at y.

    Returns y, the power, the energy, and the cost of a relative rise in what the station hears.
    """
    if curve.nats_per_s == 0:
        return 1.0, 0.0, curve.base_j + curve.device_j + curve.late_j * (curve.least_y > 1), 0.0
    nats, unit_w = curve.nats_per_s / band_hz, heard_w / curve.gain
    on_air_s = curve.upload_s + toll_s
    most_sinr = curve.max_power_w / unit_w
    most_y = math.log1p(most_sinr) / nats
    y = min(max(y, curve.least_y), most_y)
    for _ in range(_MAX_STEPS):
        _, slope_j, bend_j = _computing(curve, y)
        radio_j = on_air_s * unit_w * nats * math.exp(nats * y)
        step = -(slope_j + radio_j) / (bend_j + radio_j * nats)
        last, y = y, min(max(y + min(step, _MAX_STRIDE), curve.least_y), most_y)
        if abs(y - last) < _TOLERANCE:
            break

    energy_j, slope_j, _ = _computing(curve, y)
    power_w = unit_w * math.expm1(nats * y)
    energy_j += curve.upload_s * power_w + curve.late_j * (y < curve.least_y)
    if y < most_y:
        return y, power_w, energy_j, on_air_s * power_w
    return y, power_w, energy_j, max(0.0, -slope_j) * most_sinr / (1 + most_sinr) / nats


@compiled
def _computing(curve: Record, y: float) -> tuple[float, float, float]:
    """The curve without the radio's energy, and its first two derivatives."""
    more, relief, device_j = y - 1, curve.relief, curve.device_j
    kept = max(0.0, 1 - relief * more)
    return (
        curve.base_j + device_j * kept**3 + (curve.slope_j + curve.stiffness_j * more) * more,
        curve.slope_j - 3 * relief * device_j * kept**2 + 2 * curve.stiffness_j * more,
        6 * relief**2 * device_j * kept + 2 * curve.stiffness_j,
    )
