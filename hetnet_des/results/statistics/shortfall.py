"""Why fewer jobs were on time than the plans predicted, and what would cure it."""

from typing import Any

from hetnet_des.results.records.miss_causes import Cause
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.wording import percent

_WELL_SHORT = 0.02  # of all jobs, between the predicted and the measured share

_WHY = {
    Cause.RADIO: "uploads were slower than planned",
    Cause.HANDOVER: "a handover silenced the user",
    Cause.DEVICE_QUEUE: "the job waited too long behind its device's earlier ones",
    Cause.SERVER_QUEUE: "work waited at shared CPUs or links",
    Cause.OUTAGE: "a small cell failed under the job",
    Cause.SHARED_BAND: "others took their shares of the band",
    Cause.INFEASIBLE: "the job would be late even with the network to itself",
    Cause.PLANNED_LATE: "a plan ended after the deadline, although another need not have",
    Cause.USER_LEFT: "the user left the map",
    Cause.BATTERY: "the battery was empty",
    Cause.RUN_ENDED: "the run ended first",
}
_BEYOND_PACING = (
    Cause.SHARED_BAND,
    Cause.INFEASIBLE,
    Cause.USER_LEFT,
    Cause.BATTERY,
    Cause.RUN_ENDED,
)
_FORESEEN = (
    *(Cause.INFEASIBLE, Cause.PLANNED_LATE, Cause.DEVICE_QUEUE),
    *(Cause.SERVER_QUEUE, Cause.SHARED_BAND, Cause.HANDOVER),
)
_PACING = (
    "A plan of least energy ends at the deadline, with no time to lose. "
    "With policy.pacing=true each device makes up for what it loses."
)
# Where pacing is no cure, or is on already
_CURES = {
    Cause.RADIO: "Their devices could not finish alone; policy.on_time_target plans a margin.",
    Cause.HANDOVER: "A higher policy.handover_gain, or policy.hysteresis under a3, makes fewer.",
    Cause.DEVICE_QUEUE: "workload.late_jobs=drop clears the way, and so does a longer interval.",
    Cause.SERVER_QUEUE: "Raise macro.cpu, small_cells.cpu or backhaul.rate, whichever is shared.",
    Cause.OUTAGE: "Their devices could not finish alone; a higher users.cpu would let them.",
    Cause.SHARED_BAND: "Raise macro.bandwidth or small_cells.bandwidth, or add cells.",
    Cause.INFEASIBLE: "It needs a longer deadline, or a faster device, link or server.",
    Cause.PLANNED_LATE: "policy.time_price ends jobs early, which leaves a later plan more room.",
    Cause.USER_LEFT: "policy.time_price ends jobs sooner, and fewer are then cut off.",
    Cause.BATTERY: "Raise users.battery, or spare it by a lower policy.network_energy_weight.",
    Cause.RUN_ENDED: "A longer drain waits for them.",
}


def shortfall(scenario: Scenario, summary: dict[str, Any]) -> str | None:
    """A few sentences on the most common cause; None unless the run fell well short."""
    measured, predicted = summary["on_time_share"], summary["predicted_on_time_share"]
    if measured is None or measured > predicted - _WELL_SHORT:
        return None
    counts = {Cause(name): count for name, count in summary["misses_by_cause"].items()}
    misses = sum(counts.values())
    # The prediction already counts most jobs that waited too long, or never had a chance.
    foreseen = round((1 - predicted) * summary["jobs"])
    unforeseen = dict(counts)
    for cause in _FORESEEN:
        unforeseen[cause] = max(0, counts[cause] - foreseen)
        foreseen -= counts[cause] - unforeseen[cause]
    cause = max(unforeseen, key=unforeseen.__getitem__)
    can_pace = not scenario.policy.pacing and cause not in _BEYOND_PACING
    return (
        f"{percent(measured)} were on time where the plans predicted {percent(predicted)}. "
        f"In {counts[cause]:,} of the {misses:,} misses, {_WHY[cause]}. "
        + (_PACING if can_pace else _CURES[cause])
    )
