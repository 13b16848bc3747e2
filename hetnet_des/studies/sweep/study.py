"""A study's grid, and the runs that it stands for."""

import hashlib
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.yaml_text import flow_text


@dataclass(frozen=True)
class Point:
    """One combination of the varied values."""

    values: dict[str, Any]
    """By key, as written."""
    scenario: Scenario
    base: str
    changes: list[tuple[str, Any]]
    """What turns the scenario named `base` into this one, in order."""

    def seed(self, replication: int) -> int:
        return seed_of(self.scenario, replication)

    def command(self, replication: int) -> str:
        """The shell command that repeats one run."""
        words = ["hetnet-des", "run", self.base]
        for key, value in self.changes:
            words += ["--set", f"{key}={flow_text(value)}"]
        return shlex.join([*words, "--seed", str(self.seed(replication))])


@dataclass(frozen=True)
class Study:
    """What the file says, and its points, with the last varied key changing fastest."""

    name: str
    scenario: str
    set: dict[str, Any]
    vary: dict[str, list[Any]]
    replications: int
    points: list[Point]
    cases: dict[str, dict[str, Any]]
    """The dotted keys that each name in `vary[CASE]` stands for."""


def seed_of(scenario: Scenario, replication: int) -> int:
    """Every point shares it. Counting up instead would make seeds 1 and 2 share runs."""
    if replication == 0:
        return scenario.seed
    digest = hashlib.sha256(f"{scenario.seed} {replication}".encode()).digest()
    return int.from_bytes(digest[:6])  # at most 15 digits, which spreadsheets keep


def label(value: Any) -> str:
    """A varied value in a table or a legend."""
    return value if isinstance(value, str) else flow_text(value)


def described(values: Mapping[str, Any]) -> str:
    """A point in a message, such as `users.count=10, policy.name=po`."""
    return ", ".join(f"{key}={label(value)}" for key, value in values.items())
