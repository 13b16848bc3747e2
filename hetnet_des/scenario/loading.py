"""Finding a scenario, laying it over those it extends, and writing it back."""

import io
import os
import warnings
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
from ruamel.yaml import YAML

from hetnet_des.scenario.distribution import names_distribution
from hetnet_des.scenario.graph import as_mapping, names_graph_file
from hetnet_des.scenario.population import Group, Users, divide
from hetnet_des.scenario.schema import COUNTED_BY_FILE, Scenario, names_file
from hetnet_des.scenario.unused import changed_keys, unused_keys
from hetnet_des.support.errors import InputError
from hetnet_des.support.text import read_text
from hetnet_des.support.validation import Key, dotted, shown, suggest, validate
from hetnet_des.support.yaml_text import parse_yaml

MAX_FILE_BYTES = 300_000
MAX_EXTENDS = 20

_SECTIONS = {name for name, about in Scenario.model_fields.items() if about.default == {}}


class _DottedPart(dict[str, Any]):
    """One part of a dotted key. It changes that entry of a distribution, and keeps the rest."""


@dataclass(frozen=True)
class Layer:
    """The settings from one file or one override, and where they were written."""

    source: str
    settings: dict[str, Any]
    lines: Mapping[Key, int] = field(default_factory=dict)

    def depth(self, key: Key) -> int:
        """How many leading parts of the key this layer sets."""
        value: Any = self.settings
        for depth, part in enumerate(key):
            if not isinstance(value, Mapping) or part not in value:
                return depth
            value = value[part]
        return len(key)

    def locate(self, key: Key) -> str:
        """`file:line` of the key or, if it is not written here, of the section above it."""
        while key and key not in self.lines:
            key = key[:-1]
        return f"{self.source}:{self.lines[key]}" if key else self.source


class Resolved(NamedTuple):
    scenario: Scenario
    unused: dict[Key, str]
    """A warning for each key that the user has changed to no effect."""


def load_scenario(
    scenario: str | os.PathLike[str], overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Read a scenario file or a bundled scenario. Raises `InputError`.

    `overrides` maps dotted keys to values as a file would give them:
    `{"users.count": 20, "period": "1 s"}`. `workload.graph` also takes a `networkx.DiGraph`.
    """
    layers = [override("overrides", key, value) for key, value in (overrides or {}).items()]
    return load_layered(scenario, layers)


def load_layered(scenario: str | os.PathLike[str], overrides: Iterable[Layer]) -> Scenario:
    """The scenario with the overrides laid over it, in order. Warns of settings without effect."""
    resolved = resolve(scenario, overrides)
    for text in resolved.unused.values():
        warnings.warn(text, stacklevel=3)
    return resolved.scenario


def resolve(
    scenario: str | os.PathLike[str] | Scenario, overrides: Iterable[Layer] = ()
) -> Resolved:
    """`load_layered`, but it leaves the warnings about settings without effect to the caller."""
    if isinstance(scenario, Scenario):
        layers = [Layer("scenario", as_written(scenario)), *overrides]
    else:
        layers = [*_file_layers(_find(os.fspath(scenario), Path(), "")), *overrides]
    settings: dict[str, Any] = {}
    for layer in layers:
        _warn_of_new_group(settings, layer)
        _warn_of_new_task(settings, layer)
        _require_one_way(layer)
        settings = _merged(_without_replaced(settings, layer.settings), layer.settings)
        settings = _with_scaled_groups(settings, layer)

    def origin(key: Key) -> Layer:
        return max(reversed(layers), key=lambda layer: layer.depth(key))

    loaded = validate(Scenario, settings, lambda key: origin(key).locate(key))
    changed = changed_keys(loaded)
    # What only a bundled scenario says is not the user's mistake, nor theirs to remove.
    unused = {
        key: f"{origin(key).locate(key)}: {dotted(key)} has no effect: {reason}."
        for key, reason in unused_keys(loaded).items()
        if key in changed and Path(origin(key).source).parent != _bundled()
    }
    return Resolved(loaded, unused)


def override(source: str, key: str, value: object) -> Layer:
    """A layer that sets one dotted key. Paths in it are relative to the working directory."""
    first, *rest = (part.strip() for part in key.split("."))
    if first == "extends":
        raise InputError(f"{source}: extends: only a file can extend. Name that scenario instead.")
    if isinstance(value, nx.Graph):
        try:
            value = as_mapping(value)
        except ValueError as error:
            raise InputError(f"{source}: {key}: {error}") from None
    for part in reversed(rest):
        value = _DottedPart({part: value})
    return Layer(source, _with_absolute_files({first: value}, Path()))


def parse_assignment(text: str) -> Layer:
    """The layer for `--set KEY=VALUE`."""
    source = f"--set {text}"
    key, value = split_assignment(source, text)
    return override(source, key, parse_yaml(value, source)[0])


def split_assignment(source: str, text: str, example: str | None = None) -> tuple[str, str]:
    """The key and the text of the value."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        example = example or "KEY=VALUE, such as --set users.count=20"
        raise InputError(f"{source}: write {example}.")
    return key.strip(), value


def bundled_scenarios() -> dict[str, Path]:
    """The files of the scenarios that come with the package, by name."""
    return {path.stem: path for path in sorted(_bundled().glob("*.yaml"))}


def _bundled() -> Path:
    return Path(str(files("hetnet_des.bundled")))


def scenario_yaml(scenario: Scenario) -> str:
    """The scenario with every key spelled out in SI units. Loading it gives the same run."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = False
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    text = io.StringIO()
    yaml.dump(as_written(scenario), text)
    return text.getvalue()


def as_written(scenario: Scenario) -> dict[str, Any]:
    """The content of its file, which leaves out the keys that others take the place of."""
    replaced: dict[str, Any] = {"periods": True} if scenario.duration else {}
    if scenario.channel.noise_density:
        replaced["channel"] = {"noise"}
    return scenario.model_dump(mode="json", exclude_none=True, exclude=replaced)


def value_at(settings: Any, key: str) -> Any:
    """A dotted key's value in what `as_written` gives, or None."""
    for part in key.split("."):
        settings = settings.get(part.strip()) if isinstance(settings, dict) else None
    return settings


def _find(name: str, folder: Path, where: str) -> Path:
    path, bundled = folder / os.path.expanduser(name), bundled_scenarios()  # noqa: PTH111
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (False for an impossible name)
        return path
    if name in bundled:
        return bundled[name]
    raise InputError(
        f"{where}'{name}' is neither a file nor a bundled scenario. {suggest(name, bundled)}"
    )


def _file_layers(path: Path, extended_by: tuple[Path, ...] = ()) -> list[Layer]:
    """The layers of a file and of all that it extends, base first."""
    settings, lines = parse_yaml(read_text(path, MAX_FILE_BYTES), str(path))
    if not isinstance(settings, dict):
        found = "nothing" if settings is None else shown(settings)
        raise InputError(
            f"{path}:1: found {found}, not `key: value` lines. "
            "`hetnet-des scenarios paper` prints a scenario to start from."
        )
    # A section whose keys are all commented out changes nothing.
    settings = {k: v for k, v in settings.items() if v is not None or k not in _SECTIONS}
    layer = Layer(str(path), _with_absolute_files(settings, path.parent), lines)
    settings = layer.settings
    if "extends" not in settings:
        return [layer]
    name, where = settings.pop("extends"), f"{layer.locate(('extends',))}: extends: "
    if not isinstance(name, str):
        raise InputError(f"{where}found {shown(name)}. Give one path or bundled name.")
    base, chain = _find(name, path.parent, where), (*extended_by, path)
    if any(base.samefile(earlier) for earlier in chain):
        cycle = " -> ".join(map(str, (*chain, base)))
        raise InputError(f"{where}this makes a cycle: {cycle}. Remove one of the links.")
    if len(chain) > MAX_EXTENDS:
        raise InputError(f"{where}past the limit of {MAX_EXTENDS} files in a chain. Merge some.")
    return [*_file_layers(base, chain), layer]


def _require_one_way(layer: Layer) -> None:
    """Such a key overrides its fellow in a scenario that is extended, but not one beside it."""
    for section, name, fellow in (
        (("channel",), "noise_density", "noise"),
        ((), "duration", "periods"),
    ):
        own = layer.settings.get(section[0]) if section else layer.settings
        if isinstance(own, Mapping) and fellow in own and own.get(name):
            raise InputError(
                f"{layer.locate((*section, name))}: {dotted((*section, name))}: `{fellow}` is "
                "given too, and they are two ways to say the same. Remove one of them."
            )


def _warn_of_new_group(settings: dict[str, Any], layer: Layer) -> None:
    """A dotted key with a mistyped name would quietly take users from the other groups."""
    known, changes = settings.get("groups"), layer.settings.get("groups")
    if known and isinstance(known, dict) and isinstance(changes, _DottedPart):
        for name in changes.keys() - known.keys():
            if (
                isinstance(changes[name], _DottedPart)
                and not {"share", "count"} & changes[name].keys()
            ):
                text = f"{layer.source}: this adds the group '{name}' to: {', '.join(known)}."
                warnings.warn(text, stacklevel=4)


def _warn_of_new_task(settings: dict[str, Any], layer: Layer) -> None:
    """A dotted key with a mistyped name would quietly add a task to every job."""
    known, changes = (
        workload.get("graph") if isinstance(workload := own.get("workload"), dict) else None
        for own in (settings, layer.settings)
    )
    if isinstance(changes, _DottedPart) and not names_graph_file(changes):
        known = known if isinstance(known, dict) else {}
        for name in changes.keys() - known.keys():
            if isinstance(changes[name], _DottedPart):
                warnings.warn(f"{layer.source}: this adds the task '{name}'.", stacklevel=4)


def _with_absolute_files(settings: dict[str, Any], folder: Path, above: Key = ()) -> dict[str, Any]:
    """A bundled data file is also found by its name, so that a printed scenario can be run."""
    settings = copy(settings)
    for name, section in settings.items():
        key = (*above, name)
        if names_file(section) and isinstance(section["file"], str | os.PathLike):
            written = os.path.expanduser(os.fspath(section["file"]).strip())  # noqa: PTH111
            places = [folder / written, folder / written.replace("\\", "/"), _bundled() / written]
            path = next(filter(os.path.exists, places), places[0])
            settings[name] = section = copy(section)
            section["file"] = os.path.abspath(path)  # noqa: PTH100
        leads_to_file = name in ("workload", "channel") or (key[0] == "groups" and len(key) < 3)
        if leads_to_file and len(key) <= 3 and isinstance(section, dict):
            settings[name] = _with_absolute_files(section, folder, key)
    return settings


def _without_replaced(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A file is used whole, unless a count is written beside it or after it."""
    if "periods" in changes:
        base = base | {"duration": None}
    for section, sources in COUNTED_BY_FILE.items():
        is_replaced = any(names_file(changes.get(name)) for name in sources)
        if is_replaced and isinstance(base.get(section), dict):
            base = base | {section: {k: v for k, v in base[section].items() if k != "count"}}
    return base


def _with_scaled_groups(settings: dict[str, Any], layer: Layer) -> dict[str, Any]:
    """A `users.count` that is written after all groups' counts scales those together."""
    groups, total = settings.get("groups"), value_at(layer.settings, "users.count")
    if not (isinstance(groups, dict) and groups and total is not None):
        return settings
    try:
        counts = [Group(count=own["count"]).count for own in groups.values()]
        total = Users(count=total).count or 0
    except (KeyError, TypeError, ValueError):  # they have shares, or will be refused
        return settings
    if None in counts or not any(counts) or total == sum(filter(None, counts)):
        return settings
    if any(layer.depth(("groups", name, "count")) == 3 for name in groups):
        where = layer.locate(("users", "count"))
        warnings.warn(
            f"{where}: users.count has no effect: the groups' counts set it.", stacklevel=4
        )
        return settings
    scaled = zip(groups.items(), divide(total, [count or 0 for count in counts]), strict=True)
    return settings | {"groups": {name: own | {"count": count} for (name, own), count in scaled}}


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], above: str = "") -> dict[str, Any]:
    """Sections merge key by key; a distribution or a graph of tasks replaces the one below it."""
    merged = dict(base)
    for key, value in changes.items():
        below = merged.get(key)
        merges = isinstance(below, Mapping) and isinstance(value, Mapping)
        if merges and (above, key) == ("workload", "graph"):
            is_file = names_graph_file(value)
            is_part = is_file or isinstance(value, _DottedPart)
            merges = is_part and is_file == names_graph_file(below)
        elif merges and names_distribution(value):
            merges = isinstance(value, _DottedPart) and value.keys() <= merged[key].keys()
        merged[key] = _merged(merged[key], value, key) if merges else value
    return merged
