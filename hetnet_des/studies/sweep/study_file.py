"""Reading a study file, and checking every scenario of its grid."""

import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
import numpy as np
from pydantic import Field, PlainValidator, field_validator

from hetnet_des.report.figures.series import CASE
from hetnet_des.scenario import fields
from hetnet_des.scenario.graph import as_mapping
from hetnet_des.scenario.loading import (
    MAX_FILE_BYTES,
    Layer,
    bundled_scenarios,
    override,
    resolve,
)
from hetnet_des.scenario.schema import Scenario
from hetnet_des.scenario.unused import unused_keys
from hetnet_des.studies.sweep.study import Point, Study, described
from hetnet_des.support.errors import InputError
from hetnet_des.support.text import read_text
from hetnet_des.support.validation import (
    Key,
    KeyedError,
    Section,
    known_format,
    shown,
    suggest,
    validate,
)
from hetnet_des.support.yaml_text import flow_text, parse_yaml

MAX_POINTS = 2_000
MAX_RUNS = 200_000

StudySource = str | os.PathLike[str] | Mapping[str, Any]
_Locate = Callable[[Key], str]

_VARY_ADVICE = "To sweep a scenario without a study, add --vary KEY=A,B,C to the command."


class _StudyFile(Section):
    format: Annotated[int, PlainValidator(known_format)] = 1
    scenario: str = "paper"
    set: dict[str, Any] = Field(default={})
    vary: dict[str, Any] = Field(default={})
    replications: fields.PeriodCount = 10

    @field_validator("set", "vary", mode="before")
    @classmethod
    def _is_mapping(cls, written: object) -> object:
        if not isinstance(written, dict | None):
            raise ValueError(f"found {shown(written)}. Write `key: value` lines under it.")
        return written or {}

    @field_validator("vary")
    @classmethod
    def _lists_values(cls, vary: dict[str, Any]) -> dict[str, Any]:
        for key, values in vary.items():
            if key == CASE:
                _require_named_cases(values)
            elif not isinstance(values, list) or not values:
                raise KeyedError(
                    (key,),
                    f"found {shown(values)}. Give a dotted key and a list of values, such as "
                    "users.count: [10, 20]. A fixed value goes under `set`.",
                )
        return vary


def _require_named_cases(cases: object) -> None:
    for name, changes in cases.items() if isinstance(cases, dict) and cases else [("", None)]:
        if not (isinstance(name, str) and isinstance(changes, dict)):
            raise KeyedError(
                (CASE,),
                f"found {shown(cases)}. Give each case a name and its changes, such as "
                "`crowded: {users.count: 80, period: 1 s}`.",
            )


def require_replications(count: object) -> None:
    """Raises `InputError`."""
    if type(count) is not int or not 1 <= count <= MAX_RUNS:
        raise InputError(f"--replications: found {shown(count)}. Use 1 to {MAX_RUNS:,}.")


def require_share(flag: str, share: object, highest: float = 0.999999) -> float | None:
    """Raises `InputError`. None stays."""
    if share is None:
        return None
    if isinstance(share, int | float) and not isinstance(share, bool) and 0 < share <= highest:
        return float(share)
    raise InputError(
        f"{flag}: found {shown(share)}. Give a share above 0 and up to {highest}, such as 0.99."
    )


def bundled_studies() -> dict[str, Path]:
    """The files of the studies that come with the package, by name."""
    folder = Path(str(files("hetnet_des.bundled"))) / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_study(source: StudySource) -> Study:
    """A study from a path, a bundled name or a mapping with a file's keys. Raises `InputError`."""
    if isinstance(source, Mapping):
        return build_study("study", _plain(source), lambda _: "study", Path())
    name = os.fspath(source)
    if name in bundled_scenarios() and not Path(name).is_file():
        raise InputError(f"'{name}' is a scenario, not a study. {_VARY_ADVICE}")
    path = find_study(name, bundled_studies(), "study")
    file = read_study(path)
    return build_study(path.stem, file.settings, file.locate, path.parent)


def find_study(name: str, bundled: Mapping[str, Path], kind: str) -> Path:
    """A file, or else one of `bundled`, which are of this kind."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (False for an impossible name)
        return path
    if name in bundled:
        return bundled[name]
    advice = suggest(name, bundled) if bundled else "Check the path."
    raise InputError(f"'{name}' is neither a file nor a bundled {kind}. {advice}")


def read_study(path: Path) -> Layer:
    """What the file says, not yet checked."""
    settings, lines = parse_yaml(read_text(path, MAX_FILE_BYTES), str(path))
    if not isinstance(settings, dict):
        found = "nothing" if settings is None else shown(settings)
        raise InputError(
            f"{path}:1: found {found}, not a study. Write, say, `vary: {{users.count: [10, 20]}}`."
        )
    return Layer(str(path), settings, lines)


def is_study(file: Layer) -> bool:
    """Whether it has a key that only a study has."""
    return bool(
        file.settings.keys() & _StudyFile.model_fields.keys() - Scenario.model_fields.keys()
    )


def build_study(name: str, settings: dict[str, Any], locate: _Locate, folder: Path) -> Study:
    """`locate` says where each key was written, and paths are relative to `folder`."""
    for key in settings:
        if key not in _StudyFile.model_fields and key in (*Scenario.model_fields, "extends"):
            raise InputError(
                f"{locate((key,))}: {key}: this is a scenario's key. A study names its "
                "scenario with `scenario:`, and changes it under `set:` and `vary:`. "
                + _VARY_ADVICE
            )
    written = validate(_StudyFile, settings, locate)
    cases = written.vary.get(CASE, {})
    written = written.model_copy(update={"vary": {k: list(v) for k, v in written.vary.items()}})
    count = math.prod(map(len, written.vary.values()))
    if count > MAX_POINTS or count * written.replications > MAX_RUNS:
        key = "vary" if count > MAX_POINTS else "replications"
        raise InputError(
            f"{locate((key,))}: {key}: {count:,} points of {written.replications:,} "
            f"replications are past the limit of {MAX_POINTS:,} points or {MAX_RUNS:,} runs. "
            "Split the study."
        )
    for key, values in written.vary.items():
        texts = [flow_text(value) for value in values]
        for index, value in enumerate(values):
            if texts[index] in texts[:index] or value in values[:index]:
                where = locate(("vary", key))
                raise InputError(f"{where}: {key}: {texts[index]} is listed twice. Keep one.")
    base = _base(written.scenario, folder, locate)
    resolved = [
        _point(
            base, written.set, dict(zip(written.vary, values, strict=True)), cases, (folder, locate)
        )
        for values in itertools.product(*written.vary.values())
    ]
    points = [point for point, _ in resolved]
    _warn_of_unused(points, {key: text for _, unused in resolved for key, text in unused.items()})
    return Study(
        name=name,
        scenario=written.scenario,
        set=written.set,
        vary=written.vary,
        replications=written.replications,
        points=points,
        cases=cases,
    )


def _warn_of_unused(points: list[Point], texts: dict[Key, str]) -> None:
    """A setting that some points ignore, as a baseline may, is no mistake if another uses it."""
    for point in points if texts else ():
        unused = unused_keys(point.scenario)
        texts = {key: text for key, text in texts.items() if key in unused}
    for text in texts.values():
        warnings.warn(text, stacklevel=2)


def _base(name: str, folder: Path, locate: _Locate) -> str:
    """The scenario, as the command line would name it."""
    path, bundled = folder / os.path.expanduser(name), bundled_scenarios()  # noqa: PTH111
    if os.path.isfile(path):  # noqa: PTH113
        return str(path)
    if name in bundled:
        # A file of the same name in the working directory would take the bundled one's place.
        return str(bundled[name]) if Path(name).is_file() else name
    raise InputError(
        f"{locate(('scenario',))}: scenario: '{name}' is neither a file beside the study nor a "
        f"bundled scenario. {suggest(name, bundled)}"
    )


def _point(
    base: str,
    fixed: dict[str, Any],
    varied: dict[str, Any],
    cases: dict[str, Any],
    file: tuple[Path, _Locate],
) -> tuple[Point, dict[Key, str]]:
    """The scenario `base` with the fixed values and one set of varied ones, and its unused keys."""
    (folder, locate), case = file, varied.get(CASE, "")
    parts = {
        ("set",): fixed,
        ("vary", CASE, case): cases.get(case, {}),
        ("vary",): {key: value for key, value in varied.items() if key != CASE},
    }
    changes = [
        (locate((*part, key)), key, anchored(key, values[key], folder))
        for part, values in parts.items()
        for key in _sections_first(values)
    ]
    try:
        scenario, unused = resolve(base, [override(*change) for change in changes])
    except InputError as error:
        raise InputError(
            f"{error}\nAt the point {described(varied)}." if varied else error
        ) from None
    point = Point(
        values=varied,
        scenario=scenario,
        base=base,
        changes=[(key, value) for _, key, value in changes],
    )
    return point, unused


def _sections_first(keys: Iterable[str]) -> list[str]:
    """`mobility` before `mobility.speed`, so that the narrower key wins."""
    return sorted(keys, key=lambda key: key.count("."))


def anchored(key: str, value: Any, folder: Path) -> Any:
    """The value with its paths, which the keys named `file` hold, taken from the study's folder."""
    if isinstance(value, dict):
        return {inner: anchored(inner, item, folder) for inner, item in value.items()}
    if isinstance(value, list):
        return [anchored(key, item, folder) for item in value]
    if isinstance(value, str) and value and key.split(".")[-1].strip() == "file":
        return str((folder / os.path.expanduser(value)).absolute())  # noqa: PTH111
    return value


def _plain(value: Any) -> Any:
    """A value from Python, as YAML would have given it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, nx.Graph):
        try:
            return _plain(as_mapping(value))
        except ValueError as error:
            raise InputError(f"study: workload.graph: {error}") from None
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(f"study: found {shown(value)}. Use text, numbers, lists and mappings.")
    return value
