"""Says why a program stands still while it compiles kernels, and how far it has come."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable

COMPILING_KERNELS = "Compiling kernels"
_SECONDS_BETWEEN_LINES = 5.0


class Progress:
    def __init__(self) -> None:
        self.has_begun = False
        """Whether any kernel has been missing from the cache."""
        self._depth = self._count = 0
        self._started = self._told = 0.0

    @property
    def is_busy(self) -> bool:
        return self._depth > 0

    def begin(self) -> None:
        self._depth += 1
        if not self.has_begun:
            self.has_begun = True
            self._started = self._told = time.monotonic()
            logging.getLogger("phdpmb_ros").warning(f"{COMPILING_KERNELS}, once. That can take a few minutes.")

    def end(self, function: Callable[..., object]) -> None:
        self._depth -= 1
        if (function.__module__ or "").startswith("phdpmb_ros."):
            self._count += 1
            if (now := time.monotonic()) - self._told >= _SECONDS_BETWEEN_LINES:
                self._told, part = now, function.__module__.split(".")[1]
                logging.getLogger("phdpmb_ros").warning(
                    f"{COMPILING_KERNELS}: {self._count} done after {now - self._started:.0f} s, now in {part}"
                )


PROGRESS = Progress()
