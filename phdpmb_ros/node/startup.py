"""Loads the kernels on a thread of its own, so that the node can answer while some are being compiled."""

from __future__ import annotations

import threading
from collections.abc import Callable

from phdpmb_ros.numerics.compile_progress import PROGRESS


class Startup:
    def __init__(self, load: Callable[[], bool | None]) -> None:
        """`load` says whether it succeeded, and must not raise."""
        self.succeeded = False
        self._load = load
        self._thread: threading.Thread | None = None

    @property
    def is_loading(self) -> bool:
        """It stays so until `poll` has told of the end."""
        return self._thread is not None

    def begin(self) -> None:
        """Returns once all is loaded, or as soon as the cache turns out to lack a kernel."""
        self._thread = thread = threading.Thread(target=self._run, name="compiler", daemon=True)
        thread.start()
        while thread.is_alive() and not PROGRESS.has_begun:
            thread.join(0.05)

    def poll(self) -> bool:
        """True once, when loading has ended."""
        if self._thread is None or self._thread.is_alive():
            return False
        self._thread = None
        return True

    def _run(self) -> None:
        self.succeeded = bool(self._load())
