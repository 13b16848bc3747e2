"""A digest of all that goes into a kernel's machine code.

Numba compiles in the functions that a kernel calls, and the values of the globals that any of them
read. The digest is of those objects as they are in memory, and not of files. So it follows a
constant however it was imported or computed, and does not change with a comment or a neighbour.
"""

import dis
import hashlib
import pickle
import sys
from collections.abc import Iterator
from enum import EnumType
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba

_LIBRARIES = {"numpy", "numba", *sys.stdlib_module_names}  # their versions stand for them

_first_seen: dict[FunctionType, bytes] = {}


class ChangedError(Exception):
    """A global was changed in this process, where compiled code may still hold its old value."""


def fingerprint(value: object) -> bytes:
    """Of a value, and of every function that can be reached from it."""
    functions: list[FunctionType] = []
    digests = [_digest(value, functions)]
    for function in functions:  # which grows meanwhile
        digests.append(_digest(_contents(function), functions))
        own = _digest(_contents(function), [])
        if _first_seen.setdefault(function, own) != own:
            raise ChangedError(function.__qualname__)
    return hashlib.sha256(b"".join(digests)).digest()


def _digest(value: object, functions: list[FunctionType]) -> bytes:
    return hashlib.sha256(repr(_described(value, functions)).encode()).digest()


def _described(value: Any, functions: list[FunctionType]) -> object:
    """In plain values. A function is given by its place in the list, which it joins if new."""
    parts: Any
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if numba.extending.is_jitted(value):
        parts = value.py_func, sorted(value.targetoptions.items())
    elif isinstance(value, FunctionType) and not _is_library(value.__module__):
        if value not in functions:
            functions.append(value)
        parts = [functions.index(value)]
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_consts, value.co_names, value.co_exceptiontable
        parts += value.co_varnames, value.co_argcount, value.co_flags
    elif isinstance(value, tuple | list):
        parts = getattr(value, "_fields", None), *value
    elif isinstance(value, frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, ModuleType):
        parts = [value.__name__]
    elif isinstance(value, EnumType):
        parts = [(name, value[name].value) for name in value.__members__]
    elif isinstance(value, type):
        defaults = list(getattr(value, "_field_defaults", {}).items())
        parts = value.__module__, value.__qualname__, getattr(value, "_fields", None), defaults
    elif isinstance(value, numba.types.BaseTuple):  # whose name leaves the fields' names out
        parts = getattr(value, "instance_class", None), value.types
    elif isinstance(value, numba.types.Type):
        parts = [str(value)]
    else:
        parts = [pickle.dumps(value)]
    return type(value).__name__, [_described(part, functions) for part in parts]


def _contents(function: FunctionType) -> list[object]:
    """Its code, and the values that it takes from outside."""
    code, namespace = function.__code__, function.__globals__
    values = [namespace[name] for name in _names(code, "LOAD_GLOBAL") if name in namespace]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in values:  # which grows by what is read as `module.name`
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            found = [vars(value)[name] for name in _names(code, "LOAD_") if name in vars(value)]
            values += [one for one in found if not any(one is known for known in values)]
            values.append(tuple(found))
    return [code, function.__defaults__, values]


@cache
def _names(code: CodeType, operation: str) -> tuple[str, ...]:
    """The names that it loads with operations that begin so, also in its inner functions."""

    def loaded(code: CodeType) -> Iterator[str]:
        for step in dis.get_instructions(code):
            if isinstance(step.argval, CodeType):
                yield from loaded(step.argval)
            elif step.opcode in dis.hasname and step.opname.startswith(operation):
                yield step.argval

    return tuple(dict.fromkeys(loaded(code)))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
