"""Machine code on disk: one file for each kernel and its arguments' types.

A file begins with a digest of the code that it holds and of all that the code was made from. So
one check refuses a file that is stale, cut short, or being written by another process.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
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

from hetnet_des.support.compiled.fingerprint import fingerprint

_DIGEST_BYTES = hashlib.sha256().digest_size
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class Cache(NullCache):  # type: ignore[misc]
    """Whatever goes wrong in it, such as a full disk, only means that the kernel is compiled."""

    def __init__(self, function: FunctionType, options: object) -> None:
        self._function, self._options = function, repr(options)

    @cached_property
    def cache_path(self) -> str:
        """Numba's choice: `NUMBA_CACHE_DIR`, beside the source, or the user's cache folder."""
        return str(FunctionCache(self._function).cache_path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            path, key = self._place(signature, context)
            content = path.read_bytes()
            digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == hashlib.sha256(key + code).digest():
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # addresses, which hold in this process only
                path, key = self._place(signature, result.target_context)
                code = dumps(result._reduce())
                path.write_bytes(hashlib.sha256(key + code).digest() + code)

    def _place(self, signature: Any, context: Any) -> tuple[Path, bytes]:
        """The file and its key. An edit changes only the key: no files pile up."""
        function, machine = self._function, context.codegen().magic_tuple()
        kind = hashlib.sha256(f"{signature}{machine}{sys.version}".encode()).hexdigest()[:16]
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}-{kind}.nbc"
        made_from = function, self._options, signature, machine, _COMPILER, _settings()
        return Path(self.cache_path, name), fingerprint(made_from)


def _settings() -> list[str]:
    return [repr(getattr(numba.config, name, None)) for name in _SETTINGS]


_COMPILER = (
    sys.version,
    [package.__version__ for package in (numba, llvmlite, np)],
    [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))],
)
