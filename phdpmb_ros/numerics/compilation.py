"""How kernels are compiled and cached."""

from __future__ import annotations

import hashlib
import logging
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_KERNEL_IMPORT = re.compile(r"^from phdpmb_ros\.((?:numerics|models|filtering|smoothing)[\w.]*) import", re.MULTILINE)


class _Kernel(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Pass every integer as int64. Numba would compile again for each width, and for each constant."""
        plain = [types.unliteral(argument) for argument in args]
        return super().get_call_template(tuple(types.int64 if each == types.int32 else each for each in plain), kws)


class _Inner(_Kernel):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} can only be called from a kernel")


class _Notice(event.Listener):
    """Says once why the program stands still, whichever call finds that a kernel is not cached."""

    given = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.given and isinstance(compiling.data["dispatcher"], _Kernel):
            self.given = True
            logging.getLogger("phdpmb_ros").warning("Compiling kernels, once. That can take a few minutes.")

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """Compile a function that allocates nothing. It then counts no references, which would cost more than its work."""
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a leaf that only kernels call. With no wrapper for Python, it compiles several times as fast."""
    return _compile(function, _Inner, _nrt=False, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a short inner function into its callers. Passing it a tuple of arrays would cost more than its work."""
    return _compile(function, _Inner, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, kind: type = _Kernel, **options: bool) -> Function:
    # Numba's cache notices a change to a kernel's own file, but not to a kernel that it calls. A folder for each
    # state of all those files keeps an upgrade from running stale code.
    configuration: Any = numba.config
    chosen = configuration.CACHE_DIR
    base = chosen or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "phdpmb_ros"
    configuration.CACHE_DIR = str(Path(base) / _digest(function.__module__.partition(".")[2]))
    try:
        decorate = cast(Any, numba.njit)(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        compiled = decorate(function)
        compiled.__class__ = kind
        return cast(Function, compiled)
    finally:
        configuration.CACHE_DIR = chosen


@cache
def _digest(module: str) -> str:
    """Of a module's source, and that of every kernel module that it imports."""
    path = _PACKAGE.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text(encoding="utf-8")
    imported = "".join(_digest(name) for name in _KERNEL_IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]
