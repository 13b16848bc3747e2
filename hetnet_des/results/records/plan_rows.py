"""Each job's plans as rows of the plans table, and how its uploads' links stood against them."""

import struct
from collections.abc import Iterator

import numpy as np

from hetnet_des.model.evaluation import Prediction, Times
from hetnet_des.results.records.tables import Columns
from hetnet_des.simulation.controller import Decision, Occasion
from hetnet_des.simulation.job import Job
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.world.world import World

OF_PLAN = (
    *("earlier_spans", "waited_s", "occasion", "held_s", "gain", "fading", "station"),
    *("power_w", "offloaded_bits", "completion_s", "energy_j", "rate_bps", "sinr", "band_hz"),
)
_pack = struct.Struct(f"{len(OF_PLAN)}d").pack
_OCCASIONS = np.array(["", *(occasion.name.lower() for occasion in Occasion)], object)


def packed_plans(
    decision: Decision, prediction: Prediction, times: Times
) -> Iterator[tuple[Job, bytes]]:
    """For each job that was planned, the numbers that `OF_PLAN` names."""
    snapshot, plan = decision.snapshot, decision.plan
    columns = plan.station, plan.power_w, plan.offloaded_bits.sum(axis=1), prediction.completion_s
    rows = np.array([*columns, prediction.energy_j, *times.uplinks]).T.tolist()
    for row, job in decision.jobs.items():
        link = row, int(rows[row][0])
        when = len(job.spans), decision.time_s - job.release_s, decision.occasion.value
        gains = snapshot.gain.item(link), snapshot.known_fading.item(link)
        held_s = max(snapshot.graphs.free_s[row, :2]) if snapshot.graphs else 0.0
        yield job, _pack(*when, held_s, *gains, *rows[row])


def plan_rows(world: World, plan: Columns, job: Ints, release_s: Floats) -> Columns:
    """From the unpacked plans, and for each the number and the release of its job."""
    station, channel = plan["station"].astype(np.int64), world.scenario.channel
    share = plan["band_hz"] / (channel.rate_factor * world.bandwidth_hz[station])
    signal_w = plan["power_w"] * plan["gain"] / (share if channel.noise_density else 1)
    with np.errstate(all="ignore"):
        snr, unfaded = signal_w / world.noise_w[station], 1 / plan["fading"]
        link = link_columns(share, snr * unfaded, plan["sinr"] * unfaded, plan["sinr"])
    return {
        "job": job,
        "time_s": release_s + plan["waited_s"],
        "occasion": _OCCASIONS[plan["occasion"].astype(np.int64)],
        "held_s": plan["held_s"],
        "station": station,
        "power_w": plan["power_w"],
        "offloaded_bits": plan["offloaded_bits"],
        "completion_s": plan["waited_s"] + plan["completion_s"],
        "energy_j": plan["energy_j"],
        "rate_bps": plan["rate_bps"],
        **link,
    }


@np.errstate(all="ignore")
def measured_link(span: Columns) -> Columns:
    """Of spans on the air. An SINR that varies is given as the steady one of the same capacity."""
    ratios = (
        np.expm1(span[f"{kind}nats_s"] / span["band_s"]) for kind in ("clear_", "unfaded_", "")
    )
    link = link_columns(span["band_s"] / span["busy_s"], *ratios)
    return {"rate_bps": span["served"] / span["busy_s"], **link}


def link_columns(share: Floats, snr: Floats, unfaded_sinr: Floats, sinr: Floats) -> Columns:
    """sinr_db = snr_db + interference_db + fading_db. Without a signal they do not exist."""
    snr_db, unfaded_db, sinr_db = (
        10 * np.log10(np.where(snr > 0, ratio, np.nan)) for ratio in (snr, unfaded_sinr, sinr)
    )
    return {
        "band_share": share,
        "snr_db": snr_db,
        "interference_db": unfaded_db - snr_db,
        "fading_db": sinr_db - unfaded_db,
        "sinr_db": sinr_db,
    }
