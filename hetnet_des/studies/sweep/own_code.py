"""The policies and models of a user's own that a scenario names."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from hetnet_des.scenario import fields
from hetnet_des.scenario.population import changed
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support import plugins


class Plugin(NamedTuple):
    """The arguments of `plugins.load`."""

    kind: str
    name: str
    options: Mapping[str, Any]

    def digest(self) -> list[str | None]:
        """Of the module that is named, and of the one that defines the function or class."""
        is_reference = plugins.REFERENCE.fullmatch(self.name)
        reference = self.name if is_reference else plugins.installed(self.kind)[self.name]
        target = resolve_name(reference)
        modules = (reference.partition(":")[0], getattr(target, "__module__", ""))
        files = (getattr(sys.modules.get(module), "__file__", None) for module in modules)
        return [_loaded_digest(file, id(target)) for file in files]


def plugins_of(scenario: Scenario) -> Iterator[Plugin]:
    """Its policy, path-loss law and mobility models, as far as they are not built in."""
    policy, channel = scenario.policy, scenario.channel
    if policy.name not in fields.POLICIES:
        yield Plugin("policies", policy.name, policy.options)
    if channel.path_loss not in fields.PATH_LOSS_LAWS:
        yield Plugin("path_loss", channel.path_loss, channel.options)
    of_groups = [changed(scenario.mobility, group.mobility) for group in scenario.groups.values()]
    for mobility in of_groups or [scenario.mobility]:
        if mobility.model not in fields.MOBILITY_MODELS:
            yield Plugin("mobility", mobility.model, mobility.options)


def source_bytes(path: Path) -> bytes:
    """The same on every system, whichever line ends the checkout has."""
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _loaded_digest(file: str | None, _target_id: int) -> str | None:
    """Kept until the module is reloaded, since an edit has no effect before that."""
    if file is None or not Path(file).is_file():
        return None
    return hashlib.sha256(source_bytes(Path(file))).hexdigest()
