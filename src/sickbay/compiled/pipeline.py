"""Numba's compiler, less the work that kernels do not need.

Numba optimises each function and makes machine code of it, then does both again inside every
caller. Here a helper stays LLVM text, lightly tidied, and only the entry point is finished.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, types
from numba.core.compiler_lock import global_compiler_lock

# These serve closures, `with`, array expressions, literal dispatch and reference counts.
_UNUSED_PASSES = {
    *("with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function"),
    *("inline_inlinables", "find_literally", "literal_unroll", "LiteralPropagation"),
    *("rewrite_semantic_constants", "nopython_rewrites", "ir_legalization"),
    "dump_parfor_diagnostics",
}
_WRAPPER = "_ZN7cpython"  # how the name of the function that unpacks Python's arguments begins


@contextmanager
def without_repeats() -> Iterator[None]:
    """While one kernel compiles, the type of each operation on each type is worked out once.

    Numba tries every overload anew at each use, and writes an error message for each that fails.
    """
    resolve = types.functions.BaseFunction.get_call_type
    known: dict[tuple[Any, ...], Any] = {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    with global_compiler_lock:  # so nobody else's code is compiled meanwhile
        collecting = gc.isenabled()
        types.Function.get_call_type = remembered  # type: ignore[method-assign, assignment]
        gc.disable()
        try:
            yield
        finally:
            del types.Function.get_call_type  # it is inherited
            if collecting:
                gc.enable()


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        # Set before parsing: afterwards, older llvmlite puts attributes on the value returned.
        for wrapper in (each for each in module.functions if each.name.startswith(_WRAPPER)):
            wrapper.attributes.add("noinline")  # it is long, and runs once in a call
            wrapper.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Variables move from memory to registers, so that far less is copied and inlined."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        # LLVM may change how a private function is called, and trust what it finds out about it.
        # An `internal` one would keep its symbol, and other code would be linked to that copy.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.private
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> _HelperLibrary:
        """Numba asks for this only to call `set_env`, which would write into the machine code."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass


class KernelCompiler(compiler.CompilerBase):  # type: ignore[misc]
    library = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _UNUSED_PASSES]
        return [pipeline]


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary
