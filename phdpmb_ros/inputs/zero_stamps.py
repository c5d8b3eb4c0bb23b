"""Tells a driver that never sets its stamps from a recording that starts at zero."""

from __future__ import annotations

from collections import Counter

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.inputs.events import Arrival
from phdpmb_ros.inputs.ledger import Ledger

# Two could be one message that came twice.
_ZEROS_TO_DECIDE = 3


class ZeroStamps:
    """Holds a scan stamped zero until later ones show which it is."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._zeros: Counter[str] = Counter()
        self.held: list[Arrival] = []

    def add(self, arrival: Arrival) -> list[Arrival]:
        sensor = arrival.scan.sensor
        if arrival.stamp:
            self._zeros[sensor] = 0
            starting = abs(arrival.stamp) <= NANOSECONDS
            known = [h for h in self.held if h.scan.sensor == sensor or (starting and self._zeros[h.scan.sensor] == 1)]
            return [*self._release(known), arrival]
        self._zeros[sensor] += 1
        if self._zeros[sensor] == 1 and arrival.time == 0:
            return [arrival]
        self.held.append(arrival)
        if self._zeros[sensor] < _ZEROS_TO_DECIDE:
            return []
        self._ledger.warn(
            sensor,
            "zero_stamps",
            "its stamps stay zero, so the time of arrival is used. Set `header.stamp` in the driver.",
        )
        return [h.stamped_on_arrival() for h in self._release([h for h in self.held if h.scan.sensor == sensor])]

    def expire(self, now: int) -> list[Arrival]:
        """A first scan that nothing has followed for a second is taken at its word."""
        alone = [held for held in self.held if self._zeros[held.scan.sensor] == 1]
        return self._release([held for held in alone if abs(now - held.time) > NANOSECONDS])

    def flush(self) -> list[Arrival]:
        return self._release(self.held)

    def _release(self, arrivals: list[Arrival]) -> list[Arrival]:
        self.held = [held for held in self.held if held not in arrivals]
        return arrivals
