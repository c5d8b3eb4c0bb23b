"""Compiling a function when it is first called, and keeping the result."""

from __future__ import annotations

import gc
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, cached_property, wraps
from operator import attrgetter
from typing import Any

import numba
import numpy as np
from numba.core import caching, event, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from phdpmb_ros.numerics.compile_progress import PROGRESS
from phdpmb_ros.numerics.kernel_store import KernelStore
from phdpmb_ros.numerics.numba_internals import CONFIGURATION, INTERPRETED
from phdpmb_ros.numerics.numba_internals.linking import FragmentCompiler, ProgramCompiler


class _Notice(event.Listener):
    """Tells `PROGRESS` of each kernel that is not cached, whichever call finds that."""

    def on_start(self, _: event.Event) -> None:
        PROGRESS.begin()

    def on_end(self, compiled: event.Event) -> None:
        PROGRESS.end(compiled.data["dispatcher"].py_func)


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


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes millions of objects. Searching them for cycles would take a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _noticed() -> Iterator[None]:
    """A kernel's callees are compiled inside its own compilation, under the same listener."""
    with nullcontext() if PROGRESS.is_busy else event.install_listener("numba:compile", _Notice()):
        yield


@cache
def interned(kind: np.dtype) -> np.dtype:
    """One object for all equal record types. NumPy compares two objects field by field, at each call of a kernel."""
    return kind


class _Compiled(CPUDispatcher):
    """Numba's dispatcher, with our names for records, our notices of progress, and our record types in its results."""

    def add_overload(self, result: Any) -> None:
        constants = result.environment.consts
        constants[:] = [interned(each) if isinstance(each, np.dtype) else each for each in constants]
        super().add_overload(result)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _records_named_by_layout(), _without_collections(), _noticed():
            return super().compile(signature)


class _Callee(_Compiled):
    """A function as kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Pass every integer as int64. Numba would compile again for each width, and for each constant."""
        plain = [types.unliteral(argument) for argument in args]
        return super().get_call_template(tuple(types.int64 if each == types.int32 else each for each in plain), kws)


class _Kernel:
    """Numba's dispatchers are slow to make, and with a full cache nine in ten are never needed."""

    def __init__(self, function: Callable[..., Any], store: KernelStore, options: dict[str, Any]) -> None:
        self._function, self._store, self._options = function, store, options

    __call__ = property(attrgetter("_program"))  # A method would add a call in Python to each.

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    @cached_property
    def _program(self) -> Any:
        program = _dispatcher(_Compiled, self._function, ProgramCompiler, **self._options)
        program._cache = _Cache(self._store)
        return program

    @cached_property
    def _callee(self) -> Any:
        return _dispatcher(_Callee, self._function, FragmentCompiler, no_cpython_wrapper=True, **self._options)


class _Cache(caching.FunctionCache):
    """Numba's own goes by a file's path and time, and two processes that write to it at once can mix up its entries."""

    def __init__(self, store: KernelStore) -> None:
        kind: Any = self._impl_class
        self._impl, self._store, self._enabled = kind.__new__(kind), store, True
        self._name = self._cache_path = store.name

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that a compiler needs, and SciPy with it."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def _load_overload(self, signature: Any, context: Any) -> Any:
        data = self._store.read(self._variant(signature, context.codegen()))
        return None if data is None else self._impl.rebuild(context, pickle.loads(data))

    def _save_overload(self, signature: Any, result: Any) -> None:
        """The last part has the Python globals of each function inside the kernel. They are slow to load, and only
        code that Python calls reads its own."""
        if not result.library.has_dynamic_globals:
            *parts, _ = self._impl.reduce(result)
            self._store.write(self._variant(signature, result.library.codegen), serialize.dumps((*parts, ())))

    @staticmethod
    def _variant(signature: Any, codegen: Any) -> str:
        """The magic tuple names the processor and its features, so code for another one is never run."""
        return repr((str(signature), codegen.magic_tuple(), numba.__version__, CONFIGURATION.BOUNDSCHECK))


def jit(function: Callable[..., Any], store: KernelStore, **options: Any) -> Any:
    """`numba.njit`, cached in the given store."""
    if INTERPRETED:

        @wraps(function)
        def silent(*arguments: Any) -> Any:
            with np.errstate(all="ignore"):
                return function(*arguments)

        return silent
    return _Kernel(function, store, options)


def _dispatcher(kind: type, function: Callable[..., Any], compiler: type, **options: Any) -> Any:
    njit: Any = numba.njit
    made = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=compiler, **options)(function)
    made.__class__ = kind
    return made
