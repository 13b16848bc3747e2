"""Trying cures on the same random numbers, and combining the best."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hetnet_des.results.statistics.cures import Settings, fitting_cures
from hetnet_des.results.statistics.summary import reaches
from hetnet_des.results.statistics.verdict import MET, evidence, overall, parts
from hetnet_des.scenario.loading import override, resolve
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.runner import changed
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import dotted

MOST_ROUNDS = 5

Summaries = list[dict[str, Any]]
Targets = Mapping[str, float]


def tried_cures(
    scenario: Scenario,
    uncured: Summaries,
    targets: Targets,
    run: Callable[[Sequence[Scenario], int], list[Summaries]],
) -> list[dict[str, Any]]:
    """All that were tried, best first. `run` is given scenarios and the number of the round.

    Each round adds every cure that fits to the best so far, until one reaches the targets or none
    is better.
    """
    best: dict[str, Any] = outcome(uncured, targets) | {"names": [], "settings": {}}
    cured, summaries = scenario, uncured
    tried: list[tuple[dict[str, Any], Scenario, Summaries]] = []
    for number in range(1, MOST_ROUNDS + 1):
        if best["reaches_target"]:
            break
        worst = min(summaries, key=lambda summary: summary["on_time_share"] or 0)
        trials = []
        for cure in fitting_cures(cured, worst, targets[""]):
            settings = _effective(scenario, best["settings"] | cure.settings)
            if settings.keys() & cure.settings.keys():
                found = changed(scenario, settings, "cure")
                trials.append(({"names": [*best["names"], cure.name], "settings": settings}, found))
        results = run([found for _, found in trials], number) if trials else []
        for (about, found), own in zip(trials, results, strict=True):
            tried.append((about | outcome(own, targets), found, own))
        tried.sort(key=lambda trial: _rank(trial[0]))
        if not tried or tried[0][0]["short_by"] >= best["short_by"]:
            break
        best, cured, summaries = tried[0]
    return [about for about, _, _ in tried]


def outcome(summaries: Summaries, targets: Targets) -> dict[str, Any]:
    """`short_by` is the share of all jobs that groups lack to reach their targets."""
    found, judged = evidence(summaries), parts(summaries, targets).values()
    short = sum(
        own.jobs * (target - own.share)
        for own, target in judged
        if target and not reaches(own.share, target)
    )
    energy_j = sum(summary["jobs"] * (summary["energy_per_job_j"] or 0) for summary in summaries)
    return {
        "on_time_share": found.share,
        "on_time_ci95": list(found.interval),
        "energy_per_job_j": energy_j / max(1, found.jobs),
        "reaches_target": not short,
        "short_by": short / max(1, found.jobs),
        "verdict": overall([own.verdict(target) for own, target in judged]),
    }


def _rank(cure: Mapping[str, Any]) -> tuple[float, bool, float]:
    return cure["short_by"], cure["verdict"] != MET, cure["energy_per_job_j"]


def _effective(scenario: Scenario, settings: Settings) -> Settings:
    """Without those that could have no effect. Nothing, if they are past a limit."""
    try:
        _, unused = resolve(scenario, [override("cure", *item) for item in settings.items()])
    except InputError:
        return {}
    return {key: value for key, value in settings.items() if key not in map(dotted, unused)}
