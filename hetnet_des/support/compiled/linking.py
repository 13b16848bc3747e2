"""Numba's compiler, made to optimize a kernel and all that it calls once, as one piece.

Left to itself, Numba optimizes each function and makes its machine code, and does both again in
each of its callers, and in theirs. Here a function that compiled code calls is only translated to
LLVM's language. The kernel that Python calls links those parts in, and is optimized and cached.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from hetnet_des.support.compiled.cache import Cache

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel(CPUDispatcher):  # type: ignore[misc]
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
                return super().compile(signature)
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
        return _Callee(self.py_func, targetoptions=options, pipeline_class=_Pipeline)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, types: Any, named: Any) -> Any:
        # Numba would compile a callee once more for each constant that it is passed.
        return super().get_call_template(tuple(map(numba.types.unliteral, types)), named)

    def add_overload(self, result: Any) -> None:
        # Callers look a function up by its entry point. With no machine code, any key will do.
        result = result._replace(entry_point=result.fndesc)
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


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
