"""The decorators that make kernels and their parts, and what kernels need that Numba lacks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from sickbay.compiled import compiling
from sickbay.compiled.pipeline import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. That lets them run without Numba's reference counting, which would
# otherwise cost an atomic operation for each array of each tuple passed to a helper.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}

# Casts for kernels. One type for whole numbers compiles each helper once; an unsigned index spares
# the test for a negative one.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


def kernel(function: Function) -> Function:
    """An entry point, called from Python."""
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if is_jitted(dispatcher):  # it is not under NUMBA_DISABLE_JIT
        compiling.manage(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """A part of a kernel, compiled into it and cached with it."""
    return cast(Function, numba.njit(forceinline=True, **_INNER, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """A helper that is long or seldom needed, so that copies of it would only slow compiling."""
    # Unless told, it would inherit `forceinline` from the helper that first calls it.
    return cast(Function, numba.njit(forceinline=False, **_INNER, **_OPTIONS)(function))


@helper
def natural(number: Any) -> int:
    """A signed index that the compiler knows to lie from 0 to 2³², so that it need not test it."""
    return signed(np.uint32(number))


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data

    return numba.void(array, index), generate


# Starts to bring an item of a flat array into the CPU's cache. An index past its end is harmless.
prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))
