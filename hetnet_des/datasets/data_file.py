"""One file being read: its settings, what has been assumed so far, and how to word a fault."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Self

from hetnet_des.scenario.sources import Source
from hetnet_des.support.errors import InputError

MOST_LISTED = 5


@dataclass(frozen=True)
class DataFile:
    path: Path
    section: str = ""  # the scenario's section that holds the settings
    encoding: str | None = None
    decimal: str | None = None
    coordinates: str | None = None
    format: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    max_gap: float | None = None
    max_speed: float | None = None
    columns: dict[str, str | int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    # The files of a folder share these. A warning maps to its first places, with counts of lines.
    facts: dict[str, str] = field(default_factory=dict)
    _warnings: dict[str, dict[str, int]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source, section: str = "") -> Self:
        assert source.file is not None
        stated: dict[str, Any] = {
            key: dict(value) if key in ("columns", "units") else value
            for key, value in source
            if key in cls.__dataclass_fields__ and value is not None
        }
        return cls(source.file, section, **stated)

    def setting(self, key: str) -> str:
        """A setting's name both in a scenario and for `inspect`."""
        name, _, role = key.partition(".")
        flag = f"--{name.replace('_', '-')}" + (f" {role}=..." if role else "")
        return f"{self.section}.{key} (inspect {flag})" if self.section else f"{key} ({flag})"

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self._where(line)}: {problem}")

    def warn(self, text: str, line: int | None = None, count: int = 1) -> None:
        """Record something assumed or left out. The same text is said once, with a count."""
        places, where = self._warnings.setdefault(text, {}), self._where(line)
        if where not in places and len(places) >= MOST_LISTED:
            where = next(reversed(places))
        places[where] = places.get(where, 0) + (count if line else 0)

    def forget_lines(self) -> None:
        """Before the lines are read a second time, so that none is counted twice."""
        for text, places in list(self._warnings.items()):
            if any(places.values()):
                del self._warnings[text]

    @property
    def warnings(self) -> list[str]:
        said = []
        for text, places in self._warnings.items():
            first, *others = places
            total, file = sum(places.values()), first.rpartition(":")[0]
            more = [f"{total:,} lines in all"] if total > 1 else []
            if others:
                more.append("also " + ", ".join(at.replace(f"{file}:", "line ") for at in others))
            text += f" ({'; '.join(more)})" if more else ""
            said.append(f"{first}: {text}")
        return said

    def _where(self, line: int | None) -> str:
        return f"{self.path}:{line}" if line else str(self.path)


def listed(examples: Iterable[str], total: int) -> str:
    """The first few of `total` examples."""
    first = list(islice(examples, MOST_LISTED))
    return "; ".join(first) + (f"; and {total - len(first):,} more" if total > len(first) else "")
