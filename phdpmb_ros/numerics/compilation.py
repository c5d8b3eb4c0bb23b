"""How kernels are compiled and cached."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from phdpmb_ros.numerics.kernel_store import KernelStore
from phdpmb_ros.numerics.numba_internals.dispatch import jit

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_KERNEL_IMPORT = re.compile(
    r"^from phdpmb_ros\.((?:numerics|models|filtering|smoothing|segmentation)[\w.]*) import", re.MULTILINE
)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, allocates=True)


def leaf(function: Function) -> Function:
    """Compile a function that allocates nothing. It then counts no references, which would cost more than its work."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile a short leaf into its callers."""
    return _compile(function, inlined=True)


def algebra(function: Function) -> Function:
    """Compile arithmetic into its callers, where the products with the zeros of a known matrix drop out.

    It must not rely on NaN, or on the sign of a zero.
    """
    return _compile(function, inlined=True, liberties={"nnan", "nsz", "contract"})


def summing(function: Function) -> Function:
    """Compile a leaf whose long sums may be taken in any order, and so several terms at a time."""
    return _compile(function, liberties={"reassoc", "contract"})


def _compile(
    function: Function, allocates: bool = False, inlined: bool = False, liberties: set[str] | None = None
) -> Function:
    """Each option is given, as one that is not would be taken from whichever caller is compiled first."""
    store = KernelStore(function.__qualname__, _digest(function.__module__.partition(".")[2]))
    return cast(Function, jit(function, store, _nrt=allocates, forceinline=inlined, fastmath=liberties or False))


@cache
def _digest(module: str) -> str:
    """Of a module's source, and that of every kernel module that it imports, so that no stale code is ever run."""
    path = _PACKAGE.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text(encoding="utf-8")
    imported = "".join(_digest(name) for name in _KERNEL_IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]
