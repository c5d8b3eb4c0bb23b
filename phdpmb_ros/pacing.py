"""Lets a fit that runs beside live scans rest between its steps."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_REST_PER_WORK = 3.0
"""A fit that never rests doubles the time of a scan, since they share the interpreter. This leaves it a quarter."""
_LONGEST_REST = 0.5
"""In seconds. A step that had to compile should not be paid for three times more."""
_rest: ContextVar[Callable[[], None]] = ContextVar("rest", default=lambda: None)


def give_way() -> None:
    """Call it between two steps. Outside `paced` it does nothing."""
    _rest.get()()


def paced(task: Callable[[], T], is_pressed: Callable[[], bool], sleep: Callable[[float], object] = time.sleep) -> T:
    """Runs the task, which rests for as long as other work is pressed for time."""
    resumed = time.thread_time()

    def rest() -> None:
        nonlocal resumed
        if is_pressed():
            sleep(min(_REST_PER_WORK * (time.thread_time() - resumed), _LONGEST_REST))
        resumed = time.thread_time()

    token = _rest.set(rest)
    try:
        return task()
    finally:
        _rest.reset(token)
