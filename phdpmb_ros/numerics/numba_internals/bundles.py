"""Many arrays as one argument of a kernel.

Numba passes a tuple by value, seven words for each array, and counts a reference to each. A bundle is one pointer.
"""

from __future__ import annotations

import struct
import zlib
from functools import cache, cached_property
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_WORDS = 3
"""For each field: a number or an address, and the lengths of up to two axes."""
_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}


class Bundle:
    """The base of a frozen dataclass of numbers, records and contiguous arrays. No kernel may return a view of one."""

    __dataclass_fields__: Any

    @cached_property
    def _values(self) -> list[Any]:
        """A record is an array with no axes."""
        values = (getattr(self, name) for name in self.__dataclass_fields__)
        return [np.asarray(value) if isinstance(value, np.void) else value for value in values]

    @cached_property
    def _numba_type_(self) -> Any:
        kinds: Any = ((each.dtype, each.ndim) if isinstance(each, np.ndarray) else type(each) for each in self._values)
        return _bundle_type(type(self).__name__, tuple(self.__dataclass_fields__), *kinds)

    @cached_property
    def _table(self) -> np.ndarray:
        words: list[int] = []
        for name, value in zip(self.__dataclass_fields__, self._values):
            if not isinstance(value, np.ndarray):
                words += *(struct.unpack("q", struct.pack("d", value)) if isinstance(value, float) else [value]), 0, 0
            elif value.flags.c_contiguous:
                words += (value.ctypes.data, *value.shape, 0, 0)[:_WORDS]
            else:
                raise ValueError(f"{name} is not contiguous")
        return np.array(words, np.int64)

    @cached_property
    def _address(self) -> int:
        return int(self._table.ctypes.data)


class _BundleType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}({', '.join(f'{field}: {kind}' for field, kind in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return "Bundle", (zlib.crc32(self.name.encode()),)


@cache
def _bundle_type(name: str, fields: tuple[str, ...], *kinds: Any) -> _BundleType:
    def numba_type(kind: Any) -> Any:
        if not isinstance(kind, tuple):
            return _NUMBERS[kind]
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C") if kind[1] else numba.from_dtype(kind[0])

    return _BundleType(name, dict(zip(fields, map(numba_type, kinds))))


register_model(_BundleType)(models.OpaqueModel)


@unbox(_BundleType)
def _unbox(kind: Any, bundle: Any, converter: Any) -> Any:
    python = converter.pyapi
    table = python.object_getattr_string(bundle, "_address")
    failed = cgutils.is_null(converter.builder, table)
    address = cgutils.alloca_once(converter.builder, cgutils.voidptr_t)
    with converter.builder.if_then(converter.builder.not_(failed)):
        converter.builder.store(python.long_as_voidptr(table), address)
        python.decref(table)
    return NativeValue(converter.builder.load(address), is_error=failed)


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
