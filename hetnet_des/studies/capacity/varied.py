"""The key that a search varies, as a number."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hetnet_des.scenario.loading import as_written, value_at
from hetnet_des.scenario.schema import Scenario
from hetnet_des.scenario.unused import unused_keys
from hetnet_des.studies.sweep.runner import changed
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import dotted, shown
from hetnet_des.support.wording import quantity


class Varied:
    """Its values are in SI units. Raises `InputError` unless it is a number that has an effect."""

    def __init__(self, scenario: Scenario, key: str, between: Sequence[Any] | None) -> None:
        self.scenario, self.key, self.unit, self.is_whole = scenario, key.strip(), "", False
        self.start = self._number(scenario, is_needed=between is None)
        self.ends = None if between is None else self._ends(between)
        highest = self._written(max(self.ends or [self.start]) or 1)
        for name, reason in unused_keys(changed(scenario, {self.key: highest}, "--vary")).items():
            if dotted(name) == self.key:
                raise InputError(f"--vary {self.key} has no effect: {reason}. Vary another key.")

    def at(self, value: float) -> Scenario | None:
        """None if the scenario cannot have this value."""
        with suppress(InputError):
            return changed(self.scenario, {self.key: self._written(value)}, "--vary")
        return None

    def rounded(self, value: float) -> float:
        return round(value) if self.is_whole else float(f"{value:.4g}")

    def _written(self, value: float) -> Any:
        return quantity(value, self.unit) if self.unit else value

    def _ends(self, between: Sequence[Any]) -> tuple[float, float]:
        if isinstance(between, str) or not isinstance(between, Sequence) or len(between) != 2:
            raise InputError(f"--between: found {shown(between)}. Give two values, LOW and HIGH.")
        written = (self._written(end) if isinstance(end, int | float) else end for end in between)
        low, high = sorted(
            self._number(changed(self.scenario, {self.key: end}, "--between")) for end in written
        )
        if low == high:
            raise InputError("--between: the two values are the same. Give a range.")
        return low, high

    def _number(self, scenario: Scenario, is_needed: bool = True) -> float:
        """The key's value there. This also learns its unit."""
        settings, parts = as_written(scenario), self.key.split(".")
        value = value_at(settings, self.key)
        if value is None and parts[0] == "groups" and len(parts) > 2:
            own = [g for g in scenario.populations(scenario.users.count or 0) if g.name == parts[1]]
            if parts[1] not in scenario.groups:
                raise InputError(f"--vary {self.key}: there is no group '{parts[1]}'.")
            count = sum(len(group.members) for group in own)
            value = count if parts[2:] == ["count"] else value_at(settings, ".".join(parts[2:]))
        number, _, unit = str(value).partition(" ")
        with suppress(ValueError):
            if parts[-1] not in ("seed", "format", "file", "name"):
                found, self.unit, self.is_whole = float(number), unit, type(value) is int
                if found or self.is_whole or not is_needed or scenario is not self.scenario:
                    return self.rounded(found) if self.is_whole else found
        if value is None:
            changed(scenario, {self.key: None}, "--vary")  # which refuses a key that is not known
        elif not (isinstance(value, dict) and not is_needed) and number not in ("0", "0.0", "auto"):
            raise InputError(
                f"--vary {self.key}: this is {shown(value)}, and not a number to search over. "
                "Name a key such as users.count or macro.bandwidth."
                + " To replace a distribution by one value, add --between."
                * isinstance(value, dict)
            )
        if is_needed:
            raise InputError(
                f"--vary {self.key}: it has no value to start from. Add --between LOW HIGH."
            )
        return 0.0
