"""A study's grid, and the runs that it stands for."""

import hashlib
import io
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML

from hetnet_des.scenario.schema import Scenario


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
        """Every point shares it. Counting up instead would make seeds 1 and 2 share runs."""
        if replication == 0:
            return self.scenario.seed
        digest = hashlib.sha256(f"{self.scenario.seed} {replication}".encode()).digest()
        return int.from_bytes(digest[:6])  # at most 15 digits, which spreadsheets keep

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


def flow_text(value: Any) -> str:
    """One line of YAML, as `--set` takes it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow_text(k)}: {flow_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(flow_text, value))}]"
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = True, sys.maxsize
    yaml.dump([value], text)
    return text.getvalue().strip()[1:-1]


def label(value: Any) -> str:
    """A varied value in a table or a legend."""
    return value if isinstance(value, str) else flow_text(value)


def described(values: Mapping[str, Any]) -> str:
    """A point in a message, such as `users.count=10, policy.name=po`."""
    return ", ".join(f"{key}={label(value)}" for key, value in values.items())
