"""A cache for what follows from the parameters alone, and is needed at every scan."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_KEPT = 64


def cached_by_identity(function: Function) -> Function:
    """Knows the first argument by identity: `Parameters` have no hash, and a sensor's is slow."""
    known: dict[tuple[Any, ...], tuple[Any, Any]] = {}

    @wraps(function)
    def cached(block: Any, *others: Any) -> Any:
        if (entry := known.get(key := (id(block), *others))) is None:
            if len(known) >= _MOST_KEPT:
                known.clear()
            entry = known[key] = block, function(block, *others)  # While the block is kept, no other gets its id.
        return entry[1]

    return cast(Function, cached)
