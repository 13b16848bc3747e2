"""The scenario as a whole."""

from typing import Any, Self

from pydantic import model_validator

from hetnet_des.scenario.checks import check_scenario, periods_in
from hetnet_des.scenario.sections import Sections
from hetnet_des.support.wording import counted

# The sections whose count a file replaces, and the sections that can name such a file
COUNTED_BY_FILE = {"users": ("users", "mobility"), "small_cells": ("small_cells",)}


class Scenario(Sections):
    """One experiment: the network, its users, their work and the policy that plans it."""

    @model_validator(mode="before")
    @classmethod
    def _counts_follow_files(cls, written: Any) -> Any:
        for section, sources in COUNTED_BY_FILE.items() if isinstance(written, dict) else ():
            own = written.get(section, {})
            if isinstance(own, dict) and any(names_file(written.get(name)) for name in sources):
                written = written | {section: {"count": None} | own}
        return written

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        counts = [group.count for group in self.groups.values()]
        if counts and None not in counts:
            vars(self)["users"] = self.users.model_copy(update={"count": sum(filter(None, counts))})
        if self.duration:
            vars(self)["periods"] = periods_in(self.duration, self.period)
        check_scenario(self)
        return self

    def __repr__(self) -> str:
        users, cells = (
            f"{noun}s from a file" if count is None else counted(count, noun)
            for noun, count in (("user", self.users.count), ("small cell", self.small_cells.count))
        )
        periods = f"{counted(self.periods, 'period')} of {self.period:g} s"
        return f"<Scenario: {users}, {cells}, {periods}, {self.policy.name}, seed {self.seed}>"

    __str__ = __repr__


def names_file(section: object) -> bool:
    """Whether a section, as it was written, has a `file`."""
    return isinstance(section, dict) and bool(section.get("file"))
