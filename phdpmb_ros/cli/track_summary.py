"""What `phdpmb track` counts in a recording, and says at its end."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from phdpmb_ros.cli.track_request import Job
from phdpmb_ros.datatypes.drops import Drops, describe_drops, scans_dropped
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.files.recording import Recording
from phdpmb_ros.parameters.automatic import learns
from phdpmb_ros.parameters.methods import why_smc


@dataclass
class Tally:
    scans: int = 0
    detections: int = 0
    used: int = 0
    background: int = 0
    """Detections of raw scans that free space does not vouch for, points of swarms beyond one a body, and aids'."""
    resets: int = 0
    timeouts: int = 0
    ids: set[int] = field(default_factory=set)
    movers: set[int] = field(default_factory=set)
    spans: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Each epoch's first stamp and its latest."""

    def add_states(self, states: States) -> None:
        """A trajectory's rows are together, so one of each run of like rows is enough."""
        is_last = np.ones(len(states), bool)
        is_last[:-1] = (states.ids[:-1] != states.ids[1:]) | (states.moving[:-1] != states.moving[1:])
        self.ids.update(states.ids[is_last].tolist())
        self.movers.update(states.ids[is_last & states.moving].tolist())

    def add_scan(self, stamp: int, detections: int) -> None:
        self.scans += 1
        self.detections += detections
        first, last = self.spans.get(self.resets, (stamp, stamp))
        self.spans[self.resets] = min(first, stamp), max(last, stamp)


def advice(tally: Tally, contradictions: list[str], job: Job) -> Iterator[str]:
    yield from (f"warning: {text}" for text in contradictions)
    is_wasteful = job.parameters.report == "all" and 2 * tally.used < tally.detections - tally.background
    if is_wasteful:
        share = 1 - tally.used / (tally.detections - tally.background)
        yield f"{'warning: ' * (not tally.ids)}{share:.0%} of the detections are in no trajectory, and count as clutter"
    could_learn = not (learns(job.parameters) or why_smc(job.parameters))
    if could_learn and (contradictions or (is_wasteful and not tally.ids)):
        yield "The data contradict the parameters. Give none, and they are learnt from this recording."
    if job.file_format == "mcap":
        yield "Humble's `ros2 bag` needs a plugin to read MCAP. For SQLite, give --format sqlite3, or a .db3 name."


def summary(tally: Tally, recording: Recording, drops: Drops, seconds: float) -> Iterator[str]:
    """`drops` are the tracker's."""
    duration = sum(last - first for first, last in tally.spans.values()) / NANOSECONDS
    yield (
        f"{_counted(tally.scans + scans_dropped(recording.drops), 'scan')} over {duration:,.1f} s, "
        f"{_counted(tally.detections, 'detection')}, {_counted(len(tally.ids), 'trajectory', 'trajectories')}"
    )
    yield f"took {seconds:.2f} s: {1e3 * seconds / tally.scans:.1f} ms a scan, {duration / seconds:,.1f} x real time"
    if still := len(tally.ids - tally.movers):
        yield f"{still:,} of the trajectories never moved; `--set report=moving` leaves those out"
    if tally.resets:
        yield f"time jumped back {_counted(tally.resets, 'time')}; each jump starts a new epoch"
    if tally.timeouts:
        yield f"the scans paused past `timeout` {_counted(tally.timeouts, 'time')}; each pause makes all states final"
    yield from recording.notes
    yield from describe_drops(recording.drops + drops) or ["nothing dropped"]
    yield from (f"warning: {text}" for text in recording.warnings)


def _counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or f'{one}s'}"
