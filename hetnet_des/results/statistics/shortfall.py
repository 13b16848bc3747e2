"""Why fewer jobs were on time than the plans predicted, and what to try."""

from typing import Any

from hetnet_des.results.records.miss_causes import Cause
from hetnet_des.results.statistics.cures import USUAL_TARGET, as_flags, fitting_cures
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.wording import percent

_WELL_SHORT = 0.02  # of all jobs, between the predicted and the measured share

WHY = {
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
_FORESEEN = (
    *(Cause.INFEASIBLE, Cause.PLANNED_LATE, Cause.DEVICE_QUEUE),
    *(Cause.SERVER_QUEUE, Cause.SHARED_BAND, Cause.HANDOVER),
)
_NO_SLACK = "A plan of least energy ends at the deadline, with no time to lose. "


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
    cures = fitting_cures(scenario, summary, scenario.policy.on_time_target or USUAL_TARGET)
    if scenario.policy.time_price:  # how much more would help is for a run to show
        cures = [cure for cure in cures if "policy.time_price" not in cure.settings]
    cure = next((cure for cure in cures if cause in cure.causes), None)
    text = (
        f"{percent(measured)} were on time where the plans predicted {percent(predicted)}. "
        f"In {counts[cause]:,} of the {misses:,} misses, {WHY[cause]}. "
    )
    if cure:
        text += _NO_SLACK * (cure.name == "pacing")
        text += f"The first thing to try is {cure.name}: {as_flags(cure.settings)}. "
    return text + "`hetnet-des validate --cures` tries each cure that fits, and says what it costs."
