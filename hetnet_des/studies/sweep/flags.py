"""A study from the command line: a scenario or a study, changed by flags."""

import hashlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hetnet_des.scenario.loading import Layer, bundled_scenarios, split_assignment
from hetnet_des.studies.sweep.study import Study
from hetnet_des.studies.sweep.study_file import (
    anchored,
    build_study,
    bundled_studies,
    find_study,
    is_study,
    load_study,
    read_study,
)
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import Key
from hetnet_des.support.yaml_text import flow_text, parse_yaml

_DIGEST_LENGTH = 6


def study_from_flags(
    name: str,
    varied: Sequence[str],
    fixed: Sequence[str],
    replications: int | None,
    policies: Sequence[str] = (),
) -> Study:
    """From the texts of `--vary`, `--set` and `--policy`. Raises `InputError`.

    The study's name, and so its default folder, ends in a digest of those flags. The same
    command then resumes, and another does not replace its tables.
    """
    if not (varied or fixed or policies or replications is not None):
        return load_study(name)
    file, folder, stem = _start(name)
    settings, places = dict(file.settings), dict[Key, str]()
    for part, key, value, flag in _changes(varied, fixed):
        places[part, key] = flag
        for section in ("set", "vary"):
            if isinstance(values := settings.get(section) or {}, dict):  # or else refused later
                values = {k: v for k, v in values.items() if k != key or section == part}
                if section == part:  # paths are relative to the working directory, not the study
                    values[key] = value if folder == Path() else anchored(key, value, Path())
                settings[section] = values

    def built() -> Study:
        return build_study(stem, settings, lambda at: places.get(at[:2]) or file.locate(at), folder)

    if policies:
        with warnings.catch_warnings(action="ignore"):  # they come again below
            key, values = _with_policies(built(), policies)
        settings["vary"] = (settings.get("vary") or {}) | {key: values}
        settings["set"], places["vary", key] = settings.get("set") or {}, "--policy"
    if places:
        changes = flow_text([settings["vary"], settings["set"], settings.get("scenario")])
        stem += "-" + hashlib.sha256(changes.encode()).hexdigest()[:_DIGEST_LENGTH]
    if replications is not None:
        settings["replications"], places["replications",] = replications, "--replications"
    return built()


def _with_policies(study: Study, names: Sequence[str]) -> tuple[str, list[Any]]:
    """The key that chooses the study's policies, and its values with these added."""
    if "policy" in study.vary and "policy.name" not in study.vary:
        return "policy", [*study.vary["policy"], *({"name": name} for name in names)]
    own = dict.fromkeys(point.scenario.policy.name for point in study.points)
    if len(own) > 1 and "policy.name" not in study.vary:
        raise InputError(
            "--policy: this study's cases choose its policies. Add a case to its file."
        )
    return "policy.name", [*own, *names]


def _start(name: str) -> tuple[Layer, Path, str]:
    """The study that the flags change, the folder that its paths start from, and its name."""
    path = find_study(name, bundled_scenarios() | bundled_studies(), "scenario or study")
    file = read_study(path)
    if is_study(file):
        return file, path.parent, path.stem
    return Layer(name, {"scenario": name}), Path(), f"{path.stem}-sweep"


def _changes(varied: Sequence[str], fixed: Sequence[str]) -> list[tuple[str, str, Any, str]]:
    """For each flag: the study's section, the key, its value or values, and the flag as typed."""
    changes: list[tuple[str, str, Any, str]] = []
    for part, texts in (("vary", varied), ("set", fixed)):
        for text in texts:
            flag = f"--{part} {text}"
            example = "KEY=A,B,C, such as --vary users.count=10,20" if part == "vary" else None
            key, value = split_assignment(flag, text, example)
            if any(earlier[:2] == ("vary", key) for earlier in changes):
                raise InputError(f"{flag}: {key} is varied already. List its values in one --vary.")
            value = f"[{value}]" if part == "vary" else value
            changes.append((part, key, parse_yaml(value, flag)[0], flag))
    return changes
