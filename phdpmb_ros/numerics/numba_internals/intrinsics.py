"""What kernels may do with a record: make one on the stack, copy one, and fetch one early."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from phdpmb_ros.numerics.numba_internals import INTERPRETED


def record_on_stack(type_for: Callable[[np.dtype], np.dtype]) -> Any:
    """A kernel function that gives an uninitialised local record, whose type follows from that of its argument."""
    if INTERPRETED:
        return lambda like: np.zeros(1, type_for(like.dtype))[0]

    def allocate(typing_context: Any, like: Any) -> Any:
        made = numba.from_dtype(type_for(like.dtype))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = cgutils.alloca_once(builder, context.get_data_type(made))
            pointer.align = 8
            return pointer

        return made(like), generate

    return intrinsic(allocate)


def _copy(typing_context: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = context.get_constant(types.intp, source.size)
        cgutils.raw_memmove(builder, arguments[1], arguments[0], size, 1)
        return context.get_dummy_value()

    return (types.none(source, target), generate) if source == target else None


def _copy_fields(source: Any, target: Any) -> None:
    for name in source.dtype.names:
        target[name] = source[name]


copy_record: Any = _copy_fields if INTERPRETED else intrinsic(_copy)
"""`copy_record(source, target)`, of two records of one type."""


_CACHE_LINE = 64


def _prefetch(typing_context: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        start, (read, keep, data) = builder.bitcast(arguments[0], cgutils.voidptr_t), map(cgutils.int32_t, (0, 3, 1))
        for offset in [*range(0, record.size, _CACHE_LINE), record.size - 1]:
            builder.call(fetch, [builder.gep(start, [cgutils.intp_t(offset)]), read, keep, data])
        return context.get_dummy_value()

    return types.none(record), generate


prefetch: Any = (lambda record: None) if INTERPRETED else intrinsic(_prefetch)
"""Start loading a record that will soon be needed. Waiting for memory takes longer than a Kalman update."""
