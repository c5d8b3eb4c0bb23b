"""What `phdpmb track` counts in a recording, and says at its end."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from phdpmb_ros.datatypes.drops import Drops, describe_drops, scans_dropped
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.files.recording import Recording


@dataclass
class Tally:
    scans: int = 0
    detections: int = 0
    resets: int = 0
    timeouts: int = 0
    ids: set[int] = field(default_factory=set)
    spans: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Each epoch's first stamp and its latest."""

    def add_scan(self, stamp: int, detections: int) -> None:
        self.scans += 1
        self.detections += detections
        first, last = self.spans.get(self.resets, (stamp, stamp))
        self.spans[self.resets] = min(first, stamp), max(last, stamp)


def summary(
    tally: Tally, recording: Recording, drops: Drops, contradictions: list[str], seconds: float
) -> Iterator[str]:
    """`drops` and `contradictions` are the tracker's."""
    duration = sum(last - first for first, last in tally.spans.values()) / NANOSECONDS
    yield (
        f"{_counted(tally.scans + scans_dropped(recording.drops), 'scan')} over {duration:,.1f} s, "
        f"{_counted(tally.detections, 'detection')}, {_counted(len(tally.ids), 'trajectory', 'trajectories')}"
    )
    yield f"took {seconds:.2f} s: {1e3 * seconds / tally.scans:.1f} ms a scan, {duration / seconds:,.1f} x real time"
    if tally.resets:
        yield f"time jumped back {_counted(tally.resets, 'time')}; each jump starts a new epoch"
    if tally.timeouts:
        yield f"the scans paused past `timeout` {_counted(tally.timeouts, 'time')}; each pause makes all states final"
    yield from recording.notes
    yield from describe_drops(recording.drops + drops) or ["nothing dropped"]
    yield from (f"warning: {text}" for text in [*recording.warnings, *contradictions])
    if contradictions:
        yield "The data contradict the parameters. `phdpmb fit` learns them from this recording."


def _counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or f'{one}s'}"
