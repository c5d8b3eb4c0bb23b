"""Makes glibc give freed memory back to the system. With another C library, these do nothing."""

from __future__ import annotations

import ctypes
from contextlib import suppress

_MMAP_THRESHOLD = -3
"""The option of `mallopt` for the size from which a block goes back to the system when it is freed."""


def keep_no_large_blocks() -> None:
    """glibc would keep, for each thread, as much as that has ever used at once. With 2,000 objects that is 100 MB."""
    _call("mallopt", _MMAP_THRESHOLD, 1 << 18)


def trim_heap() -> None:
    """Gives back the free pages among those in use. A whole fit of a crowd leaves about 45 MB of them."""
    _call("malloc_trim", ctypes.c_size_t(0))


def _call(name: str, *arguments: object) -> None:
    with suppress(AttributeError, OSError, TypeError):
        getattr(ctypes.CDLL(None), name)(*arguments)
