"""All that leans on Numba beyond its documented interface. A version that lacks any of it is refused by name."""

from __future__ import annotations

import logging
import pickle
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from importlib import metadata
from typing import Any

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.numerics.kernel_store import KernelStore


def _unusable(cause: str) -> InputError:
    try:
        version = f"Numba {metadata.version('numba')}"
    except metadata.PackageNotFoundError:
        version = "Numba, which is not installed,"
    return InputError(
        f"{version} cannot be used beside NumPy {np.__version__}: {cause}. "
        f"Install one that suits it: pip install 'numba>=0.55,<0.69' numpy=={np.__version__}"
    )


@contextmanager
def _without_old_coverage() -> Iterator[None]:
    """Numba imports `coverage` if it is there, and fails on one before 7.6.1, which colcon brings on Ubuntu 24.04."""
    try:
        is_old = tuple(map(int, re.findall(r"\d+", metadata.version("coverage"))[:3])) < (7, 6, 1)
    except metadata.PackageNotFoundError:
        is_old = False
    modules: dict[str, Any] = sys.modules
    loaded = modules.get("coverage")
    if is_old:
        modules["coverage"] = None
    try:
        yield
    finally:
        if is_old and loaded is None:
            del modules["coverage"]
        elif is_old:
            modules["coverage"] = loaded


try:
    with _without_old_coverage():
        import numba
    from numba.core import caching, cgutils, event, serialize, types
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.cpu import CPUTargetOptions
    from numba.core.registry import CPUDispatcher
    from numba.extending import intrinsic
# A Numba that was built for another NumPy raises SystemError.
except Exception as error:
    raise _unusable(f"importing it fails with {type(error).__name__}: {error}") from None

for _owner, _names in (
    (CPUDispatcher, ("compile", "get_call_template")),
    (CPUTargetOptions, ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")),
    (types.Record, ("mangling_args",)),
    (caching, ("FunctionCache",)),
    (caching.Cache, ("_load_overload", "_save_overload", "_impl_class")),
    (cgutils, ("alloca_once", "raw_memmove")),
):
    for _name in _names:
        if not hasattr(_owner, _name):
            raise _unusable(f"it has no {_owner.__name__}.{_name}")

_CONFIGURATION: Any = numba.config
INTERPRETED = bool(_CONFIGURATION.DISABLE_JIT)
"""With NUMBA_DISABLE_JIT=1 the kernels are plain Python, for a debugger or a coverage tool."""


class _Notice(event.Listener):
    """Says once why the program stands still, whichever call finds that a kernel is not cached."""

    given = False

    def on_start(self, _: event.Event) -> None:
        if not _Notice.given:
            _Notice.given = True
            logging.getLogger("phdpmb_ros").warning("Compiling kernels, once. That can take a few minutes.")

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def _records_named_by_layout() -> Iterator[None]:
    """Numba names compiled functions after a per-process counter for each record type, so kernels that two processes
    cached for different layouts could get one name, and be mixed up by a third. Other code cannot see this change: it
    lasts only while one of our kernels holds the compiler's lock."""
    record: Any = types.Record
    original = record.__dict__["mangling_args"]
    record.mangling_args = property(lambda self: ("Record", (zlib.crc32(self.name.encode()),)))
    try:
        yield
    finally:
        record.mangling_args = original


class _Kernel(CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _records_named_by_layout(), event.install_listener("numba:compile", _Notice()):
            return super().compile(signature)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Pass every integer as int64. Numba would compile again for each width, and for each constant."""
        plain = [types.unliteral(argument) for argument in args]
        return super().get_call_template(tuple(types.int64 if each == types.int32 else each for each in plain), kws)


class _Inner(_Kernel):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} can only be called from a kernel")


class _Cache(caching.FunctionCache):
    """Numba's own goes by a file's path and time, and two processes that write to it at once can mix up its entries."""

    def __init__(self, store: KernelStore) -> None:
        kind: Any = self._impl_class
        self._impl, self._store, self._enabled = kind.__new__(kind), store, True
        self._name = self._cache_path = store.name

    def _load_overload(self, signature: Any, context: Any) -> Any:
        data = self._store.read(self._variant(signature, context.codegen()))
        return None if data is None else self._impl.rebuild(context, pickle.loads(data))

    def _save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            self._store.write(
                self._variant(signature, result.library.codegen), serialize.dumps(self._impl.reduce(result))
            )

    @staticmethod
    def _variant(signature: Any, codegen: Any) -> str:
        """The magic tuple names the processor and its features, so code for another one is never run."""
        return repr((str(signature), codegen.magic_tuple(), numba.__version__, _CONFIGURATION.BOUNDSCHECK))


def is_compiling() -> bool:
    """Whether any kernel has been missing from the cache."""
    return _Notice.given


def jit(function: Callable[..., Any], store: KernelStore, **options: bool) -> Any:
    """`numba.njit`, cached in the given store."""
    if INTERPRETED:

        @wraps(function)
        def silent(*arguments: Any) -> Any:
            with np.errstate(all="ignore"):
                return function(*arguments)

        return silent
    njit: Any = numba.njit
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compiled._cache = _Cache(store)
    compiled.__class__ = _Inner if options.get("no_cpython_wrapper") else _Kernel
    return compiled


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
