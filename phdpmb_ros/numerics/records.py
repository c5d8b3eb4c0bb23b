"""The record types that kernels work on.

A state's layout is part of each type, so every kernel is compiled for it with loops of fixed length.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel
from phdpmb_ros.numerics.numba_internals import INTERPRETED
from phdpmb_ros.numerics.numba_internals.dispatch import interned
from phdpmb_ros.numerics.numba_internals.intrinsics import copy_record, record_on_stack

Record = Any
"""One element of a structured array. In a kernel it is a reference, and its fields are attributes."""


class StateLayout(NamedTuple):
    """A state is its position, then its velocity, and then whatever else its motion model needs."""

    dimensions: int
    extras: int = 0

    @property
    def size(self) -> int:
        return 2 * self.dimensions + self.extras


class _InterpretedRecord(np.void):  # type: ignore[misc]
    """Gives a record's fields as attributes, as Numba does, even those that share a name with a method of NumPy's."""

    def __getattribute__(self, name: str) -> Any:
        if name != "dtype" and name in self.dtype.fields:  # type: ignore[operator]
            return self[name]
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def record_type(**fields: Any) -> np.dtype:
    """A structured type from `name=type` or, for floats, `name=shape`."""
    kind = np.dtype([(n, float, t) if isinstance(t, tuple) else (n, t) for n, t in fields.items()], align=True)
    return np.dtype((_InterpretedRecord, kind)) if INTERPRETED else interned(kind)


def state_record_type(layout: StateLayout, **fields: Any) -> np.dtype:
    """A record about a state. Two fields that take no room carry the layout in their lengths."""
    return record_type(**fields, axes=(layout.dimensions, 0), elements=(layout.size, 0))


@cache
def layout_of(kind: np.dtype) -> StateLayout:
    dimensions, size = kind["axes"].shape[0], kind["elements"].shape[0]
    return StateLayout(dimensions, size - 2 * dimensions)


@inline
def dimensions_of(record: Record) -> int:
    """Of any record about a state. In a kernel it is a constant."""
    return len(record.axes)


@cache
def gaussian_type(layout: StateLayout) -> np.dtype:
    """exp(log_weight) N(x; mean, covariance)."""
    return state_record_type(layout, mean=(layout.size,), covariance=(layout.size,) * 2, log_weight=float)


@cache
def likelihood_type(layout: StateLayout) -> np.dtype:
    """The function exp(log_scale - |values - rows x|^2 / 2), over the first `count` rows."""
    return state_record_type(layout, values=(layout.size,), rows=(layout.size,) * 2, log_scale=float, count=np.int64)


@cache
def step_type(layout: StateLayout) -> np.dtype:
    """Motion, linearised at a state x0: x' = moved + jacobian (x - x0) + N(0, noise)."""
    return state_record_type(layout, moved=(layout.size,), jacobian=(layout.size,) * 2, noise=(layout.size,) * 2)


def join(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate structured arrays of one type, without NumPy's slow field-by-field copy."""
    return np.frombuffer(bytearray().join(cast(Any, arrays)), arrays[0].dtype)


def blank(length: int, kind: np.dtype) -> np.ndarray:
    """As `np.zeros`, which spends most of its time on a small array in looking through the fields."""
    return np.frombuffer(bytearray(length * kind.itemsize), kind)


# Each gives a kernel an uninitialised local record, with the layout of its argument.
local_gaussian = record_on_stack(lambda like: gaussian_type(layout_of(like)))
local_likelihood = record_on_stack(lambda like: likelihood_type(layout_of(like)))
local_step = record_on_stack(lambda like: step_type(layout_of(like)))
copy = copy_record


@kernel
def with_room(records: np.ndarray, needed: int) -> np.ndarray:
    """The same array or, if it is too short, a longer copy."""
    if needed <= len(records):
        return records
    larger = np.empty(2 * needed, records.dtype)
    for i, record in enumerate(records):
        copy(record, larger[i])
    return larger


_FRESH_BYTES = 2**18
"""Up to about here, the allocator has memory at hand."""


class Scratch:
    """Arrays that are used again and again, as fresh memory costs more than the work that is done in it."""

    def __init__(self) -> None:
        self._memory: dict[str, np.ndarray] = {}

    def empty(self, name: str, length: int, kind: np.dtype) -> np.ndarray:
        """It takes the place of the last array of that name."""
        size, memory = length * kind.itemsize, self._memory.get(name)
        if memory is None or not size <= len(memory) <= 4 * size:
            memory = self._memory[name] = np.empty(2 * size, np.uint8)
        return np.frombuffer(memory, kind, length)

    def join(self, name: str, arrays: Sequence[np.ndarray], room: int = 0) -> np.ndarray:
        """With so many uninitialised records after them."""
        length = sum(map(len, arrays))
        if not room and length * arrays[0].itemsize < _FRESH_BYTES:
            return join(arrays)
        joined = self.empty(name, length + room, arrays[0].dtype)
        filled = self._memory[name][: length * joined.itemsize]
        np.concatenate([np.frombuffer(array, np.uint8) for array in arrays], out=filled)
        return joined
