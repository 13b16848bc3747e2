"""Numba's compiler, made to optimize a kernel and all that it calls once, as one piece.

Left to itself, Numba optimizes each function and makes its machine code, and does both again in
each of its callers, and in theirs. Here a function that compiled code calls is only translated to
LLVM's language. The kernel that Python calls links those parts in, and is optimized.
Both are cached, so a part is translated once for all kernels and processes.
"""

import itertools
import os
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.bytecode import FunctionIdentity
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, compile_result
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack

from hetnet_des.support.compiled.cache import Cache

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _number_functions_apart() -> None:
    """Numba tells functions of one name apart by a count, and LLVM merges those of equal names.

    Parts from several processes are linked together, so each process counts from elsewhere.
    """
    start = next(FunctionIdentity._unique_ids) + int.from_bytes(os.urandom(7))
    FunctionIdentity._unique_ids = itertools.count(start)


_number_functions_apart()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_number_functions_apart)


def _with_deep_stack(function: Callable[..., Any], *arguments: Any) -> Any:
    """CPython maps and unmaps a block of 16 kB whenever its frames cross the end of one.

    The compiler's recursion does that all the time. This frame claims just over 512 kB, for which
    it gets a block of twice that, and the frames above it fit into the rest.
    """
    return function(*arguments)


_with_deep_stack.__code__ = _with_deep_stack.__code__.replace(co_stacksize=2**16)


class _Claiming(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            if signature in self.overloads:
                return self.overloads[signature].entry_point
            with self._cache.claim(signature, self.targetctx):
                return super().compile(signature)


class Kernel(_Claiming):
    """What `numba.njit` returns. `plain` makes the function that stands in if this one fails."""

    _is_standing_in = False  # while it is, callees are plain too

    def __init__(
        self, function: Any, options: dict[str, object], is_scalar: bool, plain: Callable[..., Any]
    ) -> None:
        pipeline = _ScalarPipeline if is_scalar else _Pipeline
        super().__init__(function, targetoptions=_OPTIONS | options, pipeline_class=pipeline)
        self._cache, self._make_plain = Cache(function, (options, is_scalar)), plain

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            try:
                return _with_deep_stack(super().compile, signature)
            except Exception:  # an error in the function itself is raised again
                return self._compile_plainly(signature)

    def _compile_plainly(self, signature: Any) -> Any:
        Kernel._is_standing_in = True
        try:
            entry = self._plain.compile(signature)
        finally:
            Kernel._is_standing_in = False
        self.add_overload(self._plain.overloads[signature])
        return entry

    @property
    def _numba_type_(self) -> Any:
        """What compiled code sees in its place."""
        return numba.typeof(self._plain if Kernel._is_standing_in else self._callee)

    @cached_property
    def _plain(self) -> Any:
        return self._make_plain(self.py_func)

    @cached_property
    def _callee(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        callee = _Callee(self.py_func, targetoptions=options, pipeline_class=_Pipeline)
        callee._cache = _PartCache(self.py_func, options)
        return callee


class _Callee(_Claiming):
    def get_call_template(self, types: Any, named: Any) -> Any:
        # Numba would compile a callee once more for each constant that it is passed.
        return super().get_call_template(tuple(map(numba.types.unliteral, types)), named)

    def add_overload(self, result: Any) -> None:
        # Callers look a function up by its entry point. With no machine code, any key will do.
        result = result._replace(entry_point=result.fndesc)
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


class _PartCache(Cache):
    _suffix = ".part"

    def _reduced(self, result: Any) -> Any:
        description = copy(result.fndesc)
        description.typemap = description.calltypes = None  # large, and of no use to callers
        return result.library.serialize_using_bitcode(), description, result.signature

    def _rebuilt(self, context: Any, *reduced: Any) -> Any:
        (name, _, bitcode), description, signature = reduced
        library = _Part(context.codegen(), name)
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return compile_result(
            library=library,
            fndesc=description,
            entry_point=description,
            signature=signature,
            objectmode=False,
        )

    def _kind(self, signature: Any, context: Any) -> tuple[object, ...]:
        # Unless its options say, a part counts references only if its caller does.
        inherited = "_nrt" in self._options or ConfigStack().top().nrt
        return *super()._kind(signature, context), inherited


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        # Numba sets its passes up for those that are only declared too, which takes longer.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                builder = self._builder(expands_loops=True)
                builder.getFunctionPassManager().run(function, builder)

    def _builder(self, expands_loops: bool) -> Any:
        tuning = llvm.create_pipeline_tuning_options(speed_level=max(1, int(numba.config.OPT)))
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.loop_vectorization = expands_loops
        return llvm.create_pass_builder(self._codegen._tm, tuning)


class _Part(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Whole(_Library):
    def _optimize_final_module(self) -> None:
        # Nothing else calls these copies, so LLVM may drop the arguments that they do not use.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        self._run_passes()

    def _run_passes(self) -> None:
        super()._optimize_final_module()


class _ScalarWhole(_Whole):
    def _run_passes(self) -> None:
        builder = self._builder(expands_loops=False)
        builder.getModulePassManager().run(self._final_module, builder)


class _Pipeline(Compiler):  # type: ignore[misc]
    whole = _Whole

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = is_part = state.flags.no_cpython_wrapper
        library = _Part if is_part else self.whole
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _ScalarPipeline(_Pipeline):
    whole = _ScalarWhole
