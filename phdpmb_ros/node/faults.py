"""Errors that nothing foresaw: each is logged and counted, and the node carries on."""

from __future__ import annotations

import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable
from math import inf
from typing import Any

from phdpmb_ros.errors import InputError

QUIET_SECONDS = 10.0
"""How long one complaint keeps its like out of the log, and stays in the diagnostics."""


class Faults:
    """Safe to use from any thread."""

    def __init__(self, log: Callable[[str], object]) -> None:
        self.count = 0
        self._log = log
        self._local = threading.local()
        self._lock = threading.Lock()
        self._in_a_row: Counter[str] = Counter()
        self._logged_at: dict[tuple[str, type], float] = {}
        self._last = (-inf, "")

    def guard(self, activity: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, but returning `None` where it would raise."""

        def guarded(*arguments: Any) -> Any:
            try:
                result = function(*arguments)
            except Exception as error:
                self._record(activity, error)
                return None
            with self._lock:
                self._in_a_row.pop(activity, None)
            return result

        return guarded

    @property
    def count_in_this_thread(self) -> int:
        return getattr(self._local, "count", 0)

    def recent(self) -> str:
        """The last error, if it was not long ago."""
        when, text = self._last
        return text if time.monotonic() - when < QUIET_SECONDS else ""

    def take_streak(self, activity: str, length: int) -> bool:
        """Whether the activity has failed this often in a row. If so, the count starts again."""
        with self._lock:
            return self._in_a_row[activity] >= length and bool(self._in_a_row.pop(activity))

    def _record(self, activity: str, error: Exception) -> None:
        now, kind = time.monotonic(), (activity, type(error))
        self._local.count = self.count_in_this_thread + 1
        with self._lock:
            self.count += 1
            self._in_a_row[activity] += 1
            self._last = (now, f"Error in {activity}: {type(error).__name__}: {error}")
            if now - self._logged_at.get(kind, -inf) >= QUIET_SECONDS:
                self._logged_at[kind] = now
                cause = (
                    f": {error}" if isinstance(error, InputError) else f". Please report it.\n{traceback.format_exc()}"
                )
                self._log(f"Error in {activity} ({self.count} so far){cause}")
