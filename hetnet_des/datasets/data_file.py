"""One file being read: its settings, what has been assumed so far, and how to word a fault."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Self

from hetnet_des.scenario.sources import Source
from hetnet_des.support.errors import InputError

MOST_LISTED = 5


class RowError(InputError):
    """One row is at fault, and no setting would help."""


@dataclass
class DataFile:
    """The settings are those of `scenario.sources`, and None means: detect it."""

    path: Path
    section: str = ""  # the scenario's section that holds the settings; empty for `inspect`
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
    row_noun: str = "line"  # what the number of a row counts
    # Copies share the rest, as the files of a folder do.
    facts: dict[str, str] = field(default_factory=dict)  # what was detected, for `inspect`
    parsed: dict[Path, Any] = field(default_factory=dict)  # the last file that had to be read whole
    # For each text, its first places, with the number of rows that each stands for.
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

    def setting(self, key: str, value: object = "...") -> str:
        """A setting such as `decimal` or `units.time`, as a scenario and as `inspect` name it."""
        name, _, role = key.partition(".")
        return self._named(key, name, f" {role}={value}" if role else "")

    def columns_setting(self, roles: Mapping[str, object]) -> str:
        """Like `setting`, for several columns at once."""
        pairs = ",".join(f"{role}={column}" for role, column in roles.items())
        return self._named("columns", "columns", f" {pairs}")

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self._where(line)}: {problem}")

    def row_error(self, problem: str, line: int) -> RowError:
        noun = "row" if self.row_noun == "line" else self.row_noun
        return RowError(f"{self._where(line)}: {problem} Mend or remove the {noun}.")

    def warn(self, text: str, line: int | None = None, count: int = 1) -> None:
        """Record something assumed or left out. The same text is said once.

        `count` is the number of rows that this adds to the text's total.
        """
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
            total, path = sum(places.values()), first.rpartition(":")[0]
            more = [f"{total:,} {self.row_noun}s in all"] if total > 1 else []
            if others:
                short = (at.replace(f"{path}: ", "").replace(f"{path}:", "line ") for at in others)
                more.append("also " + ", ".join(short))
            text += f" ({'; '.join(more)})" if more else ""
            said.append(f"{first}: {text}")
        return said

    def _named(self, key: str, name: str, argument: str) -> str:
        flag = f"--{name.replace('_', '-')}{argument}"
        return f"{self.section}.{key} (inspect {flag})" if self.section else f"{key} ({flag})"

    def _where(self, line: int | None) -> str:
        if not line:
            return str(self.path)
        is_line = self.row_noun == "line"
        return f"{self.path}:{line}" if is_line else f"{self.path}: {self.row_noun} {line}"


class Problems:
    """Gathers all that keeps a file from being read, so that one message can name it."""

    def __init__(self, file: DataFile, kind: str) -> None:
        self._file, self._kind = file, kind
        self._errors: list[InputError] = []

    def __bool__(self) -> bool:
        return bool(self._errors)

    def add(self, problem: str) -> None:
        self._errors.append(self._file.error(problem))

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """An `InputError` ends the block, and is kept for `raise_all`."""
        try:
            yield
        except InputError as error:
            self._errors.append(error)

    def raise_all(self) -> None:
        """Says what the file was taken for, and then each problem on a line of its own."""
        lines = list(dict.fromkeys(map(str, self._errors)))
        if not all(isinstance(error, RowError) for error in self._errors):
            verb = "to read it as" if self._file.section else "looks like"
            end = ":" if self._file.section else ". To read it:"
            lines = [line.removeprefix(f"{self._file.path}: ") for line in lines]
            raise self._file.error("\n- ".join([f"{verb} {self._kind}{end}", *lines]))
        if lines:
            raise RowError("\n".join(lines))


def listed(examples: Iterable[str], total: int) -> str:
    """The first few of `total` examples."""
    first = list(islice(examples, MOST_LISTED))
    return "; ".join(first) + (f"; and {total - len(first):,} more" if total > len(first) else "")
