"""One file being read: its settings, what has been assumed so far, and how to word a fault."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Self

from hetnet_des.errors import InputError
from hetnet_des.scenario.sources import Source

_MOST_LISTED = 5


@dataclass(frozen=True)
class Reading:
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
    # Shared by the files of a folder. Each warning maps to where it first applied, and how often.
    facts: dict[str, str] = field(default_factory=dict)
    _warnings: dict[str, list[tuple[str, int]]] = field(default_factory=dict)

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
        places = self._warnings.setdefault(text, [])
        if len(places) < _MOST_LISTED:
            places.append((self._where(line), count))
        else:
            places[-1] = places[-1][0], places[-1][1] + count

    def forget_lines(self) -> None:
        """Before the lines are read a second time, so that none is counted twice."""
        for text, places in list(self._warnings.items()):
            if places[0][0] != str(self.path):
                del self._warnings[text]

    @property
    def warnings(self) -> list[str]:
        said = []
        for text, places in self._warnings.items():
            first, *others = dict.fromkeys(where for where, _ in places)
            total = sum(count for _, count in places)
            if others or total > len(places):
                file = first.rpartition(":")[0]
                also = ", ".join(where.replace(f"{file}:", "line ") for where in others)
                text += f" ({total:,} in all" + (f"; also {also})" if also else ")")
            said.append(f"{first}: {text}")
        return said

    def _where(self, line: int | None) -> str:
        return f"{self.path}:{line}" if line else str(self.path)


def listed(examples: Iterable[str], total: int) -> str:
    """The first few of `total` examples."""
    first = list(islice(examples, _MOST_LISTED))
    return "; ".join(first) + (f"; and {total - len(first):,} more" if total > len(first) else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
