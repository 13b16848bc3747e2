"""JSON as plain Python values. Lines are looked up only when an error needs one."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hetnet_des.support.errors import InputError
from hetnet_des.support.text import read_text
from hetnet_des.support.validation import Key, Model, dotted, validate

_SEPARATORS = re.compile(r"[\s,:]*")
_DECODER = json.JSONDecoder()


class _DuplicateKeyError(Exception):
    pass


def load_json(path: str | os.PathLike[str], model: type[Model], max_bytes: int) -> Model:
    """A file's content as a model. Raises `InputError`."""
    text = read_text(Path(path), max_bytes)
    return validate(
        model, parse_json(text, os.fspath(path)), lambda key: f"{path}:{line_of(text, key)}"
    )


def parse_json(text: str, source: str) -> Any:
    """The value that the text holds. Unlike `json.loads`, this refuses a duplicate key."""
    try:
        try:
            return json.loads(text, object_pairs_hook=_unique)
        except _DuplicateKeyError:
            json.loads(text)  # a syntax error further on would derail the search
            key, position = next(_duplicates(text, _skip(text, 0), ()))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}:{error.lineno}: not valid JSON at column {error.colno}: {error.msg}. "
            "Check the commas, quotes and brackets, and that the file is complete."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: nested too deeply, or a number is too long.") from None
    raise InputError(
        f"{source}:{_line(text, position)}: {dotted(key)}: duplicate key. Keep one of them."
    )


def line_of(text: str, key: Key) -> int:
    """The line of the key's value in valid JSON or, if it is missing, of what should hold it."""
    position = _skip(text, 0)
    for part in key:
        position = next((at for name, at in _members(text, position) if name == part), position)
    return _line(text, position)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _DuplicateKeyError
    return mapping


def _duplicates(text: str, start: int, key: Key) -> Iterator[tuple[Key, int]]:
    seen = set()
    for name, position in _members(text, start):
        if name in seen:
            yield (*key, name), position
        seen.add(name)
        yield from _duplicates(text, position, (*key, name))


def _members(text: str, start: int) -> Iterator[tuple[str | int, int]]:
    """The key or index, and the position, of each value in the object or array at `start`."""
    if text[start] not in "{[":
        return
    position, index = _skip(text, start + 1), 0
    while text[position] not in "}]":
        name: str | int = index
        if text[start] == "{":
            name, end = _DECODER.raw_decode(text, position)
            position = _skip(text, end)
        yield name, position
        position, index = _skip(text, _DECODER.raw_decode(text, position)[1]), index + 1


def _skip(text: str, position: int) -> int:
    separators = _SEPARATORS.match(text, position)
    return separators.end() if separators else position


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
