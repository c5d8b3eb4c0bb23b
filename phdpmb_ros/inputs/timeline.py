"""Decides which stamps to believe. Scans that are merely out of order pass straight through to the tracker."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass, field
from statistics import median_high

from phdpmb_ros.datatypes.scan import MAX_SCANS_AT_A_STAMP
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.inputs.events import Arrival, Reset
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.parameters import Parameters

_INTERVALS_IN_A_JUMP = 10
_SCANS_TO_CONFIRM = 3


@dataclass
class _SensorClock:
    last: int | None = None
    """The stamp of its last scan that was not a stray."""
    intervals: deque[int] = field(default_factory=lambda: deque(maxlen=9))
    recent: deque[int] = field(default_factory=deque)
    """Its stamps that are too near the newest to be a jump by their distance alone."""
    held: list[Arrival] = field(default_factory=list)
    """All ahead of the newest scan, or all behind it."""
    left_behind: Reset | None = None
    """Another sensor's jump back, which this one has yet to follow."""

    @property
    def reach(self) -> int:
        """The longest step that is not a jump."""
        usual = median_high(self.intervals) if self.intervals else NANOSECONDS
        return max(_INTERVALS_IN_A_JUMP * usual, NANOSECONDS // 10)

    def jumps_back(self, stamp: int) -> bool:
        return self.last is not None and stamp < self.last - NANOSECONDS


class Timeline:
    def __init__(self, parameters: Parameters, ledger: Ledger) -> None:
        self.parameters = parameters
        self._ledger = ledger
        self._clocks: defaultdict[str, _SensorClock] = defaultdict(_SensorClock)
        self._newest: Arrival | None = None

    @property
    def waiting(self) -> int:
        return sum(len(clock.held) for clock in self._clocks.values())

    @property
    def _lateness(self) -> int:
        """The furthest back that a stamp can be without being a jump."""
        return round((self.parameters.smoother.lag + 1) * NANOSECONDS)

    def add(self, arrival: Arrival) -> list[Arrival | Reset]:
        clock, newest = self._clocks[arrival.scan.sensor], self._newest
        if newest is None:
            return self._accept([arrival])
        if self._is_left_behind(arrival, clock, newest):
            return []
        if self._is_behind(arrival, clock, newest):
            return self._hold_behind(arrival, clock, newest)
        # A pause that the clock of arrival saw too needs no other proof.
        if arrival.stamp - newest.stamp > max(clock.reach, 1.5 * (arrival.time - newest.time)):
            return self._hold_ahead(arrival, clock, newest)
        self._discard(clock, keep=[held for held in clock.held if newest.stamp < held.stamp <= arrival.stamp])
        return self._accept([arrival])

    def flush(self) -> None:
        """Nothing more will come to confirm what is held."""
        for clock in self._clocks.values():
            self._discard(clock)

    def restart(self) -> None:
        """Believe the next stamp, whatever it is."""
        self.flush()
        self._clocks.clear()
        self._newest = None

    def _is_left_behind(self, arrival: Arrival, clock: _SensorClock, newest: Arrival) -> bool:
        reset = clock.left_behind
        ahead = arrival.stamp > newest.stamp + NANOSECONDS
        if reset is None or not ahead or clock.jumps_back(arrival.stamp) or self._is_silent(newest, arrival):
            clock.left_behind = None
            return False
        clock.last = arrival.stamp
        lingers = arrival.stamp > reset.before + 2 * NANOSECONDS
        self._ledger.drop(arrival.scan.sensor, "other_clock" if lingers else "before_reset")
        return True

    def _is_behind(self, arrival: Arrival, clock: _SensorClock, newest: Arrival) -> bool:
        if arrival.stamp < newest.stamp - self._lateness:
            return True
        # A bag that is shorter than that shows that it has looped by bringing the same stamps.
        if clock.jumps_back(arrival.stamp) and arrival.stamp in clock.recent:
            return True
        # After a jump to just past that limit, the scans that confirm it lie within it.
        held = clock.held[-1].stamp if clock.held else newest.stamp
        return held < newest.stamp and abs(arrival.stamp - held) < min(clock.reach, newest.stamp - arrival.stamp)

    def _is_silent(self, newest: Arrival, arrival: Arrival) -> bool:
        return arrival.time - newest.time > self.parameters.timeout * NANOSECONDS

    def _hold_ahead(self, arrival: Arrival, clock: _SensorClock, newest: Arrival) -> list[Arrival | Reset]:
        self._discard(
            clock, keep=[held for held in clock.held if newest.stamp < held.stamp <= arrival.stamp + clock.reach]
        )
        near = any(0 < abs(arrival.stamp - held.stamp) <= clock.reach for held in clock.held)
        stamps = self._hold(arrival, clock)
        if near:
            return self._accept(self._take(clock, len(clock.held)))
        # A detector that seldom reports makes one jump after another.
        first = stamps.count(stamps[0])
        return self._accept(self._take(clock, first)) if len(set(stamps)) >= _SCANS_TO_CONFIRM else []

    def _hold_behind(self, arrival: Arrival, clock: _SensorClock, newest: Arrival) -> list[Arrival | Reset]:
        reach = _SCANS_TO_CONFIRM * clock.reach
        self._discard(
            clock, keep=[h for h in clock.held if h.stamp < newest.stamp and abs(h.stamp - arrival.stamp) <= reach]
        )
        if len(set(self._hold(arrival, clock))) < _SCANS_TO_CONFIRM:
            return []
        alone = newest.scan.sensor == arrival.scan.sensor or self._is_silent(newest, arrival)
        if not (alone or clock.jumps_back(clock.held[0].stamp)):
            # Its own stamps run on evenly, so it is the sensors that disagree; resetting would never end.
            self._ledger.drop(arrival.scan.sensor, "other_clock")
            clock.last = clock.held.pop(0).stamp
            return []
        confirmed = self._take(clock, len(clock.held))
        reset = Reset(newest.stamp, confirmed[0].stamp)
        for other in self._clocks.values():
            self._discard(other, keep=[held for held in other.held if abs(held.stamp - arrival.stamp) <= reach])
            other.recent.clear()
            other.left_behind = None if other is clock or other.held else reset
            confirmed += self._take(other, len(other.held))
        self._newest = None
        return [reset, *self._accept(confirmed)]

    def _hold(self, arrival: Arrival, clock: _SensorClock) -> list[int]:
        """Returns the stamps that are held. A stamp does not confirm itself by coming again."""
        if sum(held.stamp == arrival.stamp for held in clock.held) < MAX_SCANS_AT_A_STAMP:
            clock.held.append(arrival)
        else:
            self._ledger.drop(arrival.scan.sensor, "same_stamp")
        return [held.stamp for held in clock.held]

    def _accept(self, arrivals: list[Arrival]) -> list[Arrival | Reset]:
        """These, and with them any scan held ahead that time has now come near."""
        latest = max(arrival.stamp for arrival in arrivals)
        for clock in self._clocks.values():
            while clock.held and self._newest and self._newest.stamp < clock.held[0].stamp <= latest + clock.reach:
                arrivals.append(clock.held.pop(0))
        arrivals.sort(key=lambda arrival: arrival.stamp)
        for arrival in arrivals:
            clock = self._clocks[arrival.scan.sensor]
            if clock.last is not None and arrival.stamp > clock.last:
                clock.intervals.append(arrival.stamp - clock.last)
            clock.last = arrival.stamp
            clock.recent.append(arrival.stamp)
            while clock.recent[0] < arrival.stamp - self._lateness:
                clock.recent.popleft()
        if self._newest is None or arrivals[-1].stamp >= self._newest.stamp:
            self._newest = arrivals[-1]
        return [*arrivals]

    @staticmethod
    def _take(clock: _SensorClock, count: int) -> list[Arrival]:
        taken, clock.held = clock.held[:count], clock.held[count:]
        return sorted(taken, key=lambda arrival: arrival.stamp)

    def _discard(self, clock: _SensorClock, keep: list[Arrival] | None = None) -> None:
        for held in clock.held:
            if held not in (keep or ()):
                self._ledger.drop(held.scan.sensor, "stray_stamp")
        clock.held = keep or []
