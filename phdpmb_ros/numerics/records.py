"""The record types that kernels work on.

A state's size is part of each type, so every kernel is compiled for it with loops of fixed length.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, cast

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

Record = Any
"""One element of a structured array. In a kernel it is a reference, and its fields are attributes."""

# Numba names compiled functions after a per-process counter for each record type, so kernels that two processes cached
# for different state sizes could get one name and be mixed up by a third. Name them after the layout instead.
types.Record.mangling_args = property(lambda self: ("Record", (zlib.crc32(self.name.encode()),)))  # type: ignore


def record_type(**fields: Any) -> np.dtype:
    """A structured type from `name=type` or, for floats, `name=shape`."""
    return np.dtype([(n, float, t) if isinstance(t, tuple) else (n, t) for n, t in fields.items()], align=True)


@cache
def gaussian_type(size: int) -> np.dtype:
    """exp(log_weight) N(x; mean, covariance)."""
    return record_type(mean=(size,), covariance=(size, size), log_weight=float)


@cache
def evidence_type(size: int) -> np.dtype:
    """The likelihood exp(log_scale - |values - rows x|^2 / 2), over the first `count` rows."""
    return record_type(values=(size,), rows=(size, size), log_scale=float, count=np.int64)


@cache
def step_type(size: int) -> np.dtype:
    """Motion, linearised at a state x0: x' = moved + jacobian (x - x0) + N(0, noise)."""
    return record_type(moved=(size,), jacobian=(size, size), noise=(size, size))


def join(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate structured arrays of one type, without NumPy's slow field-by-field copy."""
    return np.frombuffer(bytearray().join(cast(Any, arrays)), arrays[0].dtype)


def _on_stack(type_for: Callable[[int], np.dtype]) -> Any:
    """A kernel function that gives an uninitialised local record, sized like the first field of its argument."""

    def allocate(typing_context: Any, like: Any) -> Any:
        made = numba.from_dtype(type_for(like.dtype[0].shape[0]))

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


local_gaussian = _on_stack(gaussian_type)
local_evidence = _on_stack(evidence_type)
local_step = _on_stack(step_type)
copy: Any = intrinsic(_copy)
