"""When passes are due, and how far each makes things final. It goes by the scans' stamps alone."""

from __future__ import annotations

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.parameters.schema import SmootherParameters


class Schedule:
    def __init__(self) -> None:
        self.final_until: int | None = None
        self.newest: int | None = None
        self._due = 0

    def advance(self, stamp: int, settings: SmootherParameters) -> bool:
        """Note a scan, and return whether it calls for a pass."""
        period, lag = round(settings.period * NANOSECONDS), round(settings.lag * NANOSECONDS)
        if self.newest is None or self.final_until is None:
            # Many programs cannot hold a negative time, so there is one only if a stamp calls for it.
            self.newest, self._due, self.final_until = stamp, stamp, max(stamp - lag - 1, min(0, stamp - 1))
        if stamp < self.newest:
            return False
        self.newest = stamp
        # The slack keeps jitter from putting a pass off by a whole scan.
        if stamp < min(self._due, stamp + period) - period // 10:
            return False
        self._due = max(min(self._due, stamp) + period, stamp + period // 2)
        self.final_until = max(self.final_until, stamp - max(lag, 1))
        return True

    def close(self) -> bool:
        """Make everything final, and return whether anything was not."""
        if self.newest is None or self.final_until == self.newest:
            return False
        self.final_until = self._due = self.newest
        return True
