"""Switching a scenario's effects on one at a time, on the same random numbers."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from hetnet_des.scenario.effects import Effect, limited_to
from hetnet_des.scenario.fields import MAX_USERS
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.wording import percent

_NAMES = {
    Effect.REPLANNING: "re-planning",
    Effect.FADING: "fading",
    Effect.TRACE: "trace",
    Effect.INTERFERENCE: "real interference",
    Effect.MOTION: "motion",
    Effect.HANDOVER: "handover",
    Effect.QUEUES: "queues",
    Effect.OUTAGES: "outages",
    Effect.BATTERY: "battery",
    Effect.PACING: "pacing",
}


# How each effect can put jobs on time
_HELPS = {
    "re-planning": "a job that its first plan left late is planned again with what has come free",
    "fading": "a link that is too weak on average is sometimes good enough",
    "trace": "a measured link is often faster than its mean, which the steps before give it",
    "real interference": "the model has everyone sending all the time, but only those who upload "
    "interfere or take a share of the band",
    "motion": "a plan has no slack, so a user that moves to a better channel is on time, and no "
    "user stays in a bad place",
    "handover": "a silent user does not interfere, and fewer handovers are worth making",
    "queues": "the steps before release all jobs at once and finish every one, while now they come "
    "at their own times, and one that is dropped makes way",
    "outages": "the users of a cell that is down do not interfere, and all are planned again",
    "battery": "a device that is off leaves its share to the others",
    "pacing": "a device that falls behind speeds up its CPU and raises its power",
}


class Step(NamedTuple):
    name: str
    effects: Effect


def steps(scenario: Scenario) -> Iterator[Step]:
    """Ideal conditions, then each effect that the scenario has, on top of those before it."""
    effects, traced = Effect(0), [group.trace.file for group in scenario.populations(MAX_USERS)]
    yield Step("ideal", effects)
    for effect, name in _NAMES.items():
        before, effects = effects, effects | effect
        if effect is Effect.MOTION:
            matters = any(group.mobility.mean_speed for group in scenario.populations(MAX_USERS))
        elif effect is Effect.TRACE:
            matters = any(traced)
        elif effect is Effect.FADING and all(traced):
            matters = False
        elif effect is Effect.INTERFERENCE and all(traced):
            matters = scenario.channel.band_sharing == "active"
        else:
            matters = limited_to(scenario, before) != limited_to(scenario, effects)
        if matters:
            yield Step(name, effects)


def why_it_rose(step: str, before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """From two steps' summaries: which misses went, and how. Nothing if the share did not rise."""
    if not (before["jobs"] and after["jobs"] and after["on_time_share"] > before["on_time_share"]):
        return ""
    was, now = (
        {cause: count / own["jobs"] for cause, count in own["misses_by_cause"].items()}
        for own in (before, after)
    )
    cause = max(was, key=lambda cause: was[cause] - now[cause])
    shares = before["on_time_share"], after["on_time_share"]
    error = math.sqrt(sum(share * (1 - share) for share in shares) / after["jobs"])
    return (
        f"Misses for '{cause.replace('_', ' ')}' fell from {percent(was[cause])} of the jobs to "
        f"{percent(now[cause])}"
        + (", which may be chance. If not, " if shares[1] - shares[0] < 2 * error else ": ")
        + f"{_HELPS[step]}."
    )
