"""A study's varied keys, as its tables and figures show them."""

import re
from dataclasses import replace
from typing import Any

from hetnet_des.report.figures.series import Axis
from hetnet_des.scenario.loading import value_at
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.study import Study, label

_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*([^\d\s.].*)")
_SUFFIXES = {"bit": "bits", "m/s": "m_per_s", "J/cycle": "j_per_cycle"}


def study_axes(study: Study) -> list[Axis]:
    """One for each varied key. Numbers and quantities also get positions along it."""
    return [_axis(study, key) for key in study.vary]


def si_columns(study: Study) -> dict[str, tuple[str, list[float]]]:
    """For each key whose values have units: a column's name, and the values in SI units."""
    columns = {}
    for key in study.vary:
        if found := _in_one_unit([_resolved(each, key) for each in _scenarios(study, key)]):
            numbers, unit = found
            columns[key] = (f"{key}_{_SUFFIXES.get(unit, unit.lower())}", numbers)
    return columns


def _axis(study: Study, key: str) -> Axis:
    written, scenarios = study.vary[key], _scenarios(study, key)
    axis = Axis(key, [label(value) for value in written])
    if key in ("policy", "policy.name"):
        return replace(axis, policies=[scenario.policy.name for scenario in scenarios])
    if all(type(value) in (int, float) for value in written):
        return replace(axis, values=written, positions=None if key == "seed" else written)
    if si := _in_one_unit([_resolved(scenario, key) for scenario in scenarios]):
        positions, unit = _in_one_unit(written) or si
        return replace(axis, positions=positions, unit=unit)
    return axis


def _scenarios(study: Study, key: str) -> list[Scenario]:
    """A scenario with each of the key's values."""
    return [
        next(point.scenario for point in study.points if point.values[key] is value)
        for value in study.vary[key]
    ]


def _resolved(scenario: Scenario, key: str) -> Any:
    """The key's value as a saved scenario writes it, which is in SI units."""
    value = value_at(scenario.model_dump(), key)
    is_text = key.split(".")[-1].strip() in ("file", "name")  # 5g.csv looks like a quantity
    return None if is_text else value


def _in_one_unit(values: list[Any]) -> tuple[list[float], str] | None:
    """The numbers and the unit of texts such as `10 ms`, if all have the same unit."""
    matches = [_QUANTITY.fullmatch(value) if isinstance(value, str) else None for value in values]
    parts = [match.groups() for match in matches if match]
    if len(parts) < len(values) or len({unit for _, unit in parts}) > 1:
        return None
    try:
        return [float(number) for number, _ in parts], parts[0][1]
    except ValueError:
        return None
