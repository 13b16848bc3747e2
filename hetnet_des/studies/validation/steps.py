"""Switching a scenario's effects on one at a time, on the same random numbers."""

from collections.abc import Iterator
from typing import NamedTuple

from hetnet_des.scenario.effects import Effect, limited_to
from hetnet_des.scenario.fields import MAX_USERS
from hetnet_des.scenario.schema import Scenario

_NAMES = {
    Effect.REPLANNING: "re-planning",
    Effect.FADING: "fading",
    Effect.INTERFERENCE: "real interference",
    Effect.MOTION: "motion",
    Effect.HANDOVER: "handover",
    Effect.QUEUES: "queues",
    Effect.OUTAGES: "outages",
    Effect.BATTERY: "battery",
    Effect.PACING: "pacing",
}


class Step(NamedTuple):
    name: str
    effects: Effect


def steps(scenario: Scenario) -> Iterator[Step]:
    """Ideal conditions, then each effect that the scenario has, on top of those before it."""
    effects = Effect(0)
    yield Step("ideal", effects)
    for effect, name in _NAMES.items():
        before, effects = effects, effects | effect
        if effect is Effect.MOTION:
            matters = any(group.mobility.mean_speed for group in scenario.populations(MAX_USERS))
        else:
            matters = limited_to(scenario, before) != limited_to(scenario, effects)
        if matters:
            yield Step(name, effects)
