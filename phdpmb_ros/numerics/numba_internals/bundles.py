"""Many arrays as one argument of a kernel.

Numba passes a tuple by value, seven words for each array, and counts a reference to each. A bundle is one pointer.
"""

from __future__ import annotations

import ctypes
import struct
import zlib
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

from phdpmb_ros.datatypes.frozen import with_fields
from phdpmb_ros.numerics.numba_internals import INTERPRETED

_WORDS = 3
"""For each field: a number or an address, and the lengths of up to two axes."""
_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}
_ARRAY = struct.Struct("qq")
_FIRST_WORD = ctypes.cast(object.__basicsize__, ctypes.POINTER(ctypes.c_size_t))
"""Of the object whose id is this many words."""
_WORD = ctypes.sizeof(ctypes.c_size_t)
Same = TypeVar("Same", bound="Bundle")


class Bundle:
    """The base of a frozen dataclass of numbers, records and contiguous arrays. No kernel may return a view of one."""

    __dataclass_fields__: Any

    def __post_init__(self) -> None:
        """Gives it its type for Numba, and the table of words that kernels read."""
        if INTERPRETED:
            return
        kinds: list[Any] = []
        words: list[Any] = []
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise ValueError(f"{name} is not contiguous")
                kinds.append((value.dtype, value.ndim))
                words += _data_of(value), len(value), value.shape[-1]
            elif type(value) in _NUMBERS:
                kinds.append(type(value))
                words += value, 0, 0
            elif isinstance(value, np.void):  # A record is an array with no axes.
                kinds.append((value.dtype, 0))
                words += _data_of(np.asarray(value)), 0, 0
            else:
                raise TypeError(f"{name} is a {type(value).__name__}, and no plain number, record or array")
        kind, layout = _bundle_type(type(self), *kinds)  # type: ignore[arg-type]
        vars(self).update(_numba_type_=kind, _table=layout.pack(*words))

    def with_fields(self: Same, **changes: Any) -> Same:
        """As `dataclasses.replace`, for numbers and contiguous arrays that keep their types, in a tenth of the time."""
        other = with_fields(self, **changes)
        if not INTERPRETED:
            table, places = bytearray(vars(self)["_table"]), _places(type(self))  # type: ignore[arg-type]
            for name, value in changes.items():
                if type(value) is not np.ndarray:
                    struct.pack_into("d" if type(value) is float else "q", table, places[name], value)
                elif value.flags.c_contiguous:
                    _ARRAY.pack_into(table, places[name], _data_of(value), len(value))
                else:
                    raise ValueError(f"{name} is not contiguous")
            vars(other)["_table"] = bytes(table)
        return other


@cache
def _places(bundle: type[Bundle]) -> dict[str, int]:
    return {name: 8 * _WORDS * place for place, name in enumerate(bundle.__dataclass_fields__)}


def _data_of(array: np.ndarray) -> int:
    """NumPy's C interface has the address first in an array's object. `array.ctypes.data` takes ten times as long."""
    return _FIRST_WORD[id(array) // _WORD]


class _BundleType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}({', '.join(f'{field}: {kind}' for field, kind in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return "Bundle", (zlib.crc32(self.name.encode()),)


@cache
def _bundle_type(bundle: type[Bundle], *kinds: Any) -> tuple[_BundleType, struct.Struct]:
    def numba_type(kind: Any) -> Any:
        if not isinstance(kind, tuple):
            return _NUMBERS[kind]
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C") if kind[1] else numba.from_dtype(kind[0])

    layout = struct.Struct("".join("dqq" if kind is float else "qqq" for kind in kinds))
    return _BundleType(bundle.__name__, dict(zip(bundle.__dataclass_fields__, map(numba_type, kinds)))), layout


register_model(_BundleType)(models.OpaqueModel)


@unbox(_BundleType)
def _unbox(kind: Any, bundle: Any, converter: Any) -> Any:
    python = converter.pyapi
    table = python.object_getattr_string(bundle, "_table")
    failed = cgutils.is_null(converter.builder, table)
    address = cgutils.alloca_once(converter.builder, cgutils.voidptr_t)
    with converter.builder.if_then(converter.builder.not_(failed)):
        converter.builder.store(_contents(converter.builder, table), address)
        python.decref(table)
    return NativeValue(converter.builder.load(address), is_error=failed)


def _contents(builder: Any, table: Any) -> Any:
    """Of a `bytes`. They start at the last byte of its basic size, which counts their closing zero."""
    return builder.gep(builder.bitcast(table, cgutils.voidptr_t), [cgutils.intp_t(bytes.__basicsize__ - 1)])


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> Any:  # type: ignore[override]
        return kind.fields.get(name)


@lower_getattr_generic(_BundleType)
def _field(context: Any, builder: Any, kind: _BundleType, table: Any, name: str) -> Any:
    field, first = kind.fields[name], _WORDS * list(kind.fields).index(name)

    def word(place: int, held: Any) -> Any:
        address = builder.gep(table, [cgutils.intp_t(8 * (first + place))])
        loaded = builder.load(builder.bitcast(address, held.as_pointer()))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if field == types.boolean:
        return cgutils.is_not_null(builder, word(0, cgutils.intp_t))
    if not isinstance(field, types.Array):
        return word(0, context.get_value_type(field))
    array, element = context.make_array(field)(context, builder), context.get_data_type(field.dtype)
    shape, size = [word(1 + axis, cgutils.intp_t) for axis in range(field.ndim)], context.get_abi_sizeof(element)
    strides = [*(builder.mul(length, cgutils.intp_t(size)) for length in shape[1:]), cgutils.intp_t(size)]
    context.populate_array(
        array, data=word(0, element.as_pointer()), shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
