"""Switching a scenario's effects on one at a time, on the same random numbers."""

import math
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
}


class Step(NamedTuple):
    name: str
    scenario: Scenario
    effects: Effect


def steps(scenario: Scenario) -> Iterator[Step]:
    """Ideal conditions, then each effect that the scenario has, on top of those before it."""
    effects = Effect(0)
    yield Step("ideal", _one_job_a_period(scenario), effects)
    for effect, name in _NAMES.items():
        before, effects = effects, effects | effect
        if effect is Effect.MOTION:
            matters = any(group.mobility.mean_speed for group in scenario.populations(MAX_USERS))
        else:
            matters = limited_to(scenario, before) != limited_to(scenario, effects)
        if matters:
            yield Step(name, scenario, effects)


def _one_job_a_period(scenario: Scenario) -> Scenario:
    """An ideal period is one job for each user, so as many periods as jobs run the same jobs."""
    if scenario.workload.file:
        return scenario
    interval_s = min(group.interval_s for group in scenario.populations(MAX_USERS))
    periods = max(1, math.ceil(scenario.horizon_s / interval_s - 1e-9))
    return scenario.model_copy(update={"period": interval_s, "periods": periods})
