"""Compiled code on disk: one file for each function and its arguments' types.

A file begins with a digest of the code that it holds and of all that the code was made from. So
one check refuses a file that is stale, cut short, or being written by another process.
"""

import hashlib
import pickle
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from hetnet_des.support.compiled.claims import claimed
from hetnet_des.support.compiled.fingerprint import fingerprint

_DIGEST_BYTES = hashlib.sha256().digest_size
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class Cache(NullCache):  # type: ignore[misc]
    """Whatever goes wrong in it, such as a full disk, only means that the kernel is compiled."""

    _suffix = ".nbc"

    def __init__(self, function: FunctionType, options: object) -> None:
        self._function, self._options = function, repr(options)

    @cached_property
    def cache_path(self) -> str:
        """Numba's choice: `NUMBA_CACHE_DIR`, beside the source, or the user's cache folder."""
        return str(FunctionCache(self._function).cache_path)

    def claim(self, signature: Any, context: Any) -> AbstractContextManager[None]:
        """While this is held, other processes wait for the code and do not compile it too."""
        with suppress(Exception):
            return claimed(self._path(signature, context))
        return nullcontext()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            content = self._path(signature, context).read_bytes()
            digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if code and digest == self._digest(signature, context, code):
                return self._rebuilt(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # addresses, which hold in this process only
                context, code = result.target_context, dumps(self._reduced(result))
                digest = self._digest(signature, context, code)
                self._path(signature, context).write_bytes(digest + code)

    def _reduced(self, result: Any) -> Any:
        return result._reduce()

    def _rebuilt(self, context: Any, *reduced: Any) -> Any:
        return CompileResult._rebuild(context, *reduced)

    def _kind(self, signature: Any, context: Any) -> tuple[object, ...]:
        """What tells the files of one function apart."""
        return signature, context.codegen().magic_tuple(), sys.version

    def _path(self, signature: Any, context: Any) -> Path:
        """An edit changes only the digest: no files pile up."""
        kind = hashlib.sha256(str(self._kind(signature, context)).encode()).hexdigest()[:16]
        module = Path(self._function.__code__.co_filename).stem
        return Path(self.cache_path, f"{module}.{self._function.__name__}-{kind}{self._suffix}")

    def _digest(self, signature: Any, context: Any, code: bytes) -> bytes:
        kind = self._kind(signature, context)
        made_from = self._function, self._options, kind, _COMPILER, _settings()
        return hashlib.sha256(fingerprint(made_from) + code).digest()


def _settings() -> list[str]:
    return [repr(getattr(numba.config, name, None)) for name in _SETTINGS]


_COMPILER = (
    sys.version,
    [package.__version__ for package in (numba, llvmlite, np)],
    [
        hashlib.sha256(path.read_bytes()).digest()
        for path in sorted(Path(__file__).parent.glob("*.py"))
    ],
)
