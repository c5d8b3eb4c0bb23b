"""Hands raw scans, once they have their poses, to their sensors' segmenters."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from phdpmb_ros.datatypes.returns import HINDSIGHT, RawScan, Revision
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.inputs.events import Event, Reset
from phdpmb_ros.inputs.frames import FrameResolver
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.inputs.load import Load
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.segmentation.map_mask import MapMask

if TYPE_CHECKING:
    from phdpmb_ros.segmentation.segmenter import Mask, Segmenter

_SCANS_WITHOUT_MAP = 50


class Segmenting:
    def __init__(self, frames: FrameResolver, ledger: Ledger, load: Load, whole: bool = False) -> None:
        """With `whole`, nobody waits for the scans, so each is held until no later one can revise it."""
        self._whole = whole
        self._held: list[Scan] = []
        self._frames, self._ledger, self._load = frames, ledger, load
        self._segmenters: dict[str, Segmenter] = {}
        self._map: MapMask | None = None
        self._pose_in_map: SensorPose | None = None
        self._unplaced = 0

    def restart(self) -> None:
        self._segmenters.clear()
        self._pose_in_map = None

    def set_map(self, message: Any) -> None:
        try:
            self._map = MapMask(message)
        except (ValueError, AttributeError, TypeError) as error:
            self._ledger.warn("map", "unreadable", f"the map is not used: {error}.")

    def apply(self, events: Iterable[Event], parameters: Parameters) -> list[Event]:
        results: list[Event] = []
        for event in events:
            if isinstance(event, Reset):
                self.restart()
            results += self._segment(event, parameters) if isinstance(event, RawScan) else [event]
        return self._after_hindsight(results) if self._whole and (self._segmenters or self._held) else results

    def flush(self) -> list[Event]:
        held, self._held = self._held, []
        return [*held]

    def _after_hindsight(self, events: list[Event]) -> list[Event]:
        due: list[Event] = []
        for event in events:
            if isinstance(event, Revision):
                event.apply(self._held)
            elif isinstance(event, Reset):
                due += [*self.flush(), event]
            else:
                self._held.append(event)
                while event.stamp - self._held[0].stamp >= HINDSIGHT:
                    due.append(self._held.pop(0))
        return due

    def _segment(self, scan: RawScan, parameters: Parameters) -> list[Event]:
        # Numba is imported this late so that bad input is refused without that wait.
        from phdpmb_ros.segmentation.segmenter import Segmenter

        name = scan.sensor
        if not (np.abs(np.append(scan.pose.rotation, scan.pose.translation)) < 1e12).all():
            self._ledger.drop(name, "bad_pose")
            return []
        segmenter = self._segmenters.get(name) or self._segmenters.setdefault(name, Segmenter())
        legs = " or looks like a pair of legs," if scan.beam_step and parameters.sensors[name].standing_legs else ""
        self._ledger.note(
            name,
            "segmenting",
            f"its raw returns are segmented, so only what moves, or has moved,{legs} is tracked. To track everything, "
            f"set `{name}.segmentation` to never.",
        )
        with self._load.reading(name, "segmentation"):
            lag = math.inf if self._whole else parameters.smoother.lag
            events: list[Event] = [*segmenter.segment(scan, parameters.sensors[name], lag, self._mask(scan.stamp))]
        if segmenter.own_body.is_found:
            self._ledger.note(
                name, "own_body", "near returns that go along with it are left out, as the robot's own body."
            )
        if segmenter.is_unsteady:
            frame, parent = self._frames.frame, self._frames.buffer.moves_in(self._frames.frame)
            self._ledger.warn(
                name,
                "unsteady",
                f"its background does not stay put in `{frame}`, so walls may be tracked. If the sensor moves, set "
                f"`frame` to {f'`{parent}`' if parent else 'that of its odometry, such as `odom`'}. With no odometry, "
                f"set `{name}.segmentation` to never, and `{name}.cluster_distance`.",
            )
        return events

    def _mask(self, stamp: int) -> Mask | None:
        """Localisation comes seldom and changes slowly, so its last transform will do."""
        if self._map is None:
            return None
        self._pose_in_map = self._frames.buffer.lookup(self._map.frame, self._frames.frame, stamp) or self._pose_in_map
        if self._pose_in_map is None:
            self._unplaced += 1
            if self._unplaced == _SCANS_WITHOUT_MAP:
                between = f"`{self._frames.frame}` to `{self._map.frame}`"
                self._ledger.warn("map", "no_transform", f"it is not used while there is no transform from {between}.")
            return None
        self._ledger.note("map", "in_use", "returns at its walls count as background.")
        return partial(self._map.covers, pose=self._pose_in_map)
