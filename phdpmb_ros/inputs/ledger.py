"""What the inputs have dropped, and what they have warned of."""

from __future__ import annotations

from collections import Counter

from phdpmb_ros.datatypes.drops import Drops


class Ledger:
    """Counts drops, and keeps the first warning of each kind for each sensor."""

    def __init__(self) -> None:
        self.drops: Drops = Counter()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._warned: set[tuple[str, str]] = set()

    def drop(self, sensor: str, cause: str, count: int = 1) -> None:
        if count:
            self.drops[sensor, cause] += count

    def has_warned(self, sensor: str, kind: str) -> bool:
        return (sensor, kind) in self._warned

    def warn(self, sensor: str, kind: str, text: str) -> None:
        if not self.has_warned(sensor, kind):
            self._warned.add((sensor, kind))
            self.warnings.append(f"{sensor}: {text}")

    def note(self, sensor: str, kind: str, text: str) -> None:
        """Like `warn`, for what is as it should be."""
        if not self.has_warned(sensor, kind):
            self._warned.add((sensor, kind))
            self.notes.append(f"{sensor}: {text}")
