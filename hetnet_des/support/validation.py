"""Checking parsed input against a pydantic model, and wording what is wrong with it."""

import difflib
import reprlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from hetnet_des.support.errors import InputError

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_MOST_PROBLEMS_SHOWN = 8


class Section(BaseModel):
    """An immutable mapping that refuses keys it does not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, validate_default=True, allow_inf_nan=False
    )


class KeyedError(ValueError):
    """Raised by a check of a whole section, to blame one key within it."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


def validate(model: type[Model], data: object, locate: Callable[[Key], str]) -> Model:
    """The data as a model. `locate` says where a key was written, such as `file.yaml:12`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    # A later format has keys that this one lacks, and listing those would only mislead.
    problems = [problem for problem in problems if problem["loc"] == ("format",)] or problems
    lines = []
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        key = _blamed(problem)
        lines.append(f"{locate(key)}: {dotted(key) or 'top level'}: {_explain(model, problem)}")
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more.")
    raise InputError("\n".join(lines))


def validate_part(model: type[Model], data: object, key: Key = ()) -> Model:
    """For a field's own reader: the data under `key` as a model. Raises `KeyedError`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problem = error.errors(include_url=False)[0]
    raise KeyedError(key + _blamed(problem), _explain(model, problem))


def dotted(key: Key) -> str:
    """`users[3].gain` for ("users", 3, "gain")."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def shown(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    return "an empty value" if value is None else reprlib.repr(value)


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence offering the closest choice, if one is close, and all of them."""
    choices = list(choices)
    close = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return (f"Did you mean '{close[0]}'? " if close else "") + f"Choose from: {', '.join(choices)}."


def known_format(number: object) -> int:
    """Validator for the `format` key of every file."""
    if str(number).strip() not in ("1", "1.0"):
        raise ValueError(
            f"this version reads format 1, not {shown(number)}. "
            "Upgrade hetnet-des if a later version wrote the file."
        )
    return 1


def _blamed(problem: ErrorDetails) -> Key:
    return problem["loc"] + getattr(problem.get("ctx", {}).get("error"), "key", ())


def _explain(model: type[BaseModel], problem: ErrorDetails) -> str:
    """What is wrong with one key, and what would work."""
    key, value = problem["loc"], problem["input"]
    match problem["type"]:
        case "value_error":
            return str(problem["ctx"]["error"])
        case "extra_forbidden" | "invalid_key":
            return _explain_unknown_key(model, key)
        case "missing":
            return "missing. Add this key."
        case "literal_error":
            choices = get_args(_section_at(model, key[:-1]).model_fields[str(key[-1])].annotation)
            choices = get_args(choices[0]) or choices  # of a key that may be left out
            return f"{shown(value)} is not known. {suggest(value, choices)}"
        case "tuple_type":
            return f"found {shown(value)}. Write a list, in square brackets."
        case "model_type":
            keys = ", ".join(_section_at(model, key).model_fields)
            return f"found {shown(value)}. Write a mapping, with keys from: {keys}."
    return f"found {shown(value)}. {problem['msg'].replace('Input should', 'It should')}."


def _explain_unknown_key(model: type[BaseModel], key: Key) -> str:
    name = str(key[-1])
    homes = [path for path in _all_keys(model) if name == path or path.endswith(f".{name}")]
    if "." in name and homes:
        nested = name.replace(".", ": {") + ": ..." + "}" * name.count(".")
        return f"unknown key. In a file, nest it: {nested}"
    if homes:
        return f"unknown key here. Did you mean {' or '.join(homes)}?"
    return f"unknown key. {suggest(name, _section_at(model, key[:-1]).model_fields)}"


def _section_in(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, also if it is optional, a list or a mapping of them."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None


def _section_at(model: type[BaseModel], key: Key) -> type[BaseModel]:
    """The section that this key leads to."""
    parts = iter(key)
    for part in parts:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            model = _section_in(annotation) or model
            if get_origin(annotation) is dict:
                next(parts, None)  # a name of the user's choice
    return model


def _all_keys(model: type[BaseModel]) -> Iterator[str]:
    """The dotted name of every key and section, but for those within lists and named entries."""
    for name, field in model.model_fields.items():
        yield name
        section = _section_in(field.annotation)
        if section and get_origin(field.annotation) not in (dict, tuple):
            yield from (f"{name}.{inner}" for inner in _all_keys(section))
