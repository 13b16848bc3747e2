"""Users' own policies and models, named as `module:function` or by an entry point."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any, cast

from hetnet_des.support.errors import InputError

REFERENCE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")

_ARGUMENTS = {"policies": 1, "path_loss": 1, "mobility": 3}  # positional, in a call of each kind


def installed(kind: str) -> dict[str, str]:
    """What packages offer in the entry-point group `hetnet_des.<kind>`, by name."""
    return {point.name: point.value for point in entry_points(group=f"hetnet_des.{kind}")}


def load(kind: str, name: str, options: Mapping[str, Any]) -> Callable[..., Any]:
    """The function with the options bound, or for a class an instance made with them.

    This imports the module, and so runs it. The working directory is searched last.
    """
    here = os.getcwd()  # noqa: PTH109
    if here not in sys.path:
        sys.path.append(here)
    try:
        target = resolve_name(name if REFERENCE.fullmatch(name) else installed(kind)[name])
    except (ImportError, AttributeError, KeyError, SyntaxError, ValueError) as error:
        raise InputError(
            f"'{name}' cannot be imported: {error}. "
            "Its module must be installed, on PYTHONPATH or in the working directory."
        ) from None
    if not callable(target):
        raise InputError(f"'{name}' is not a function or a class. Name one that is.")
    try:
        signature = inspect.signature(target)
        signature.bind(*[None] * (0 if inspect.isclass(target) else _ARGUMENTS[kind]), **options)
    except TypeError as error:
        raise InputError(f"'{name}' cannot be called so: {error}. Check its options.") from None
    plugin: Callable[..., Any] = (
        cast(Any, target)(**options) if inspect.isclass(target) else partial(target, **options)
    )
    return plugin
