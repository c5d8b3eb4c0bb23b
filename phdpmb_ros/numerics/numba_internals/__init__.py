"""All that leans on Numba beyond its documented interface. A version that lacks any of it is refused by name."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import numpy as np

from phdpmb_ros.errors import InputError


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
def _without_coverage() -> Iterator[None]:
    """Numba imports `coverage` if it is there. That is slow, and fails with colcon's on Ubuntu 24.04."""
    modules: dict[str, Any] = sys.modules
    loaded, modules["coverage"] = modules.get("coverage"), None
    try:
        yield
    finally:
        modules["coverage"] = loaded
        if loaded is None:
            del modules["coverage"]


try:
    with _without_coverage():
        import numba
    from numba.core import caching, cgutils, codegen, types
    from numba.core.cpu import CPUTargetOptions
    from numba.core.registry import CPUDispatcher
# A Numba that was built for another NumPy raises SystemError.
except Exception as error:
    raise _unusable(f"importing it fails with {type(error).__name__}: {error}") from None

for _owner, _names in (
    (CPUDispatcher, ("compile", "add_overload", "get_call_template", "_numba_type_")),
    (CPUTargetOptions, ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")),
    (types.Record, ("mangling_args",)),
    (caching, ("FunctionCache",)),
    (caching.Cache, ("load_overload", "_load_overload", "_save_overload", "_impl_class")),
    (codegen.JITCodeLibrary, ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")),
    (cgutils, ("alloca_once", "raw_memmove")),
):
    for _name in _names:
        if not hasattr(_owner, _name):
            raise _unusable(f"it has no {_owner.__name__}.{_name}")

CONFIGURATION: Any = numba.config
INTERPRETED = bool(CONFIGURATION.DISABLE_JIT)
"""With NUMBA_DISABLE_JIT=1 the kernels are plain Python, for a debugger or a coverage tool."""
