"""Scenario values that are drawn at random."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from hetnet_des.scenario.units import NUMBER, Quantity
from hetnet_des.support.validation import shown, suggest

_FORMS = {
    "constant": "{constant: VALUE}",
    "uniform": "{uniform: [LOW, HIGH]}",
    "normal": "{normal: [MEAN, STD]}",
    "exponential": "{exponential: MEAN}",
    "choice": "{choice: [VALUE, ...]}",
}
_OPTIONS = {"normal": ("min", "max"), "exponential": ("min", "max"), "choice": ("weights",)}
_WEIGHT = Quantity(NUMBER, 0, 1e12)


@dataclass(frozen=True)
class Distribution:
    """A kind and its parameters, in SI units. Draws lie between `low` and `high`."""

    kind: str
    values: tuple[float, ...]
    """As the kind's form lists them: (value), (low, high), (mean, std), (mean) or the choices."""
    low: float
    high: float
    weights: tuple[float, ...] = ()
    """Of the choices; none if all are equally likely."""

    @property
    def nominal_mean(self) -> float:
        """The mean, before any truncation."""
        values = self.values[:1] if self.kind == "normal" else self.values
        return fmean(values, self.weights or None)


def names_distribution(written: object) -> bool:
    """Whether this is a mapping such as `{uniform: ...}`, and not a section."""
    return isinstance(written, Mapping) and any(kind in written for kind in _FORMS)


def read_distribution(written: Any, quantity: Quantity) -> Distribution:
    """A plain value or a mapping such as `{uniform: [5 s, 10 s]}`. Raises ValueError."""
    if isinstance(written, list | tuple):
        raise ValueError(f"a list needs a kind. Write {_FORMS['uniform']} or {_FORMS['choice']}.")
    if not isinstance(written, Mapping):
        written = {"constant": written}
    kind = _kind(written)
    values = _parameters(kind, written[kind], quantity)
    if kind in ("normal", "exponential"):
        low = max(quantity.low, 0) if kind == "exponential" else quantity.low
        low = quantity.read(written["min"]) if "min" in written else low
        high = quantity.read(written["max"]) if "max" in written else quantity.high
        if not low <= values[0] <= high or low == high:
            raise ValueError("min must be below max, with the mean between them.")
        return Distribution(kind, values, low=low, high=high)
    if kind == "uniform" and values[0] > values[1]:
        low_text, high_text = written[kind]
        raise ValueError(f"the range is reversed. Write {{uniform: [{high_text}, {low_text}]}}.")
    weights = _weights(written["weights"], len(values)) if "weights" in written else ()
    return Distribution(kind, values, low=min(values), high=max(values), weights=weights)


def write_distribution(distribution: Distribution, quantity: Quantity) -> Any:
    """What `read_distribution` turns back into exactly this distribution."""
    kind, values = distribution.kind, [quantity.write(value) for value in distribution.values]
    if kind == "constant":
        return values[0]
    written: dict[str, Any] = {kind: values[0] if kind == "exponential" else values}
    if distribution.weights:
        written["weights"] = list(distribution.weights)
    if kind in ("normal", "exponential"):
        written |= {"min": quantity.write(distribution.low)}
        written |= {"max": quantity.write(distribution.high)}
    return written


def _kind(written: Mapping[Any, object]) -> str:
    kind = next((kind for kind in _FORMS if kind in written), None)
    if kind is None:
        word = next(iter(written), None)
        raise ValueError(f"{shown(word)} is not a distribution. {suggest(word, _FORMS)}")
    allowed = (kind, *_OPTIONS.get(kind, ()))
    for key in written:
        if key not in allowed:
            raise ValueError(
                f"{shown(key)} does not go with {kind}. Use only: {', '.join(allowed)}."
            )
    return kind


def _parameters(kind: str, written: object, quantity: Quantity) -> tuple[float, ...]:
    if kind == "normal" and isinstance(written, Mapping) and set(written) == {"mean", "std"}:
        written = [written["mean"], written["std"]]
    if kind == "exponential" and isinstance(written, Mapping) and set(written) == {"mean"}:
        written = written["mean"]
    if kind in ("constant", "exponential"):
        return (quantity.read(written),)
    if isinstance(written, list | tuple) and written:
        if kind == "normal" and len(written) == 2:
            spread = replace(quantity, dimension=replace(quantity.dimension, decibels={}), low=0)
            return quantity.read(written[0]), spread.read(written[1])
        if kind == "choice" or len(written) == 2:
            return tuple(quantity.read(value) for value in written)
    raise ValueError(f"found {shown(written)}. Write {_FORMS[kind]}.")


def _weights(written: object, count: int) -> tuple[float, ...]:
    if not isinstance(written, list | tuple) or len(written) != count:
        raise ValueError(
            f"found weights {shown(written)}. Give one for each of the {count} values."
        )
    weights = tuple(_WEIGHT.read(weight) for weight in written)
    if math.fsum(weights) == 0:
        raise ValueError("all weights are zero. Make at least one positive.")
    return weights
