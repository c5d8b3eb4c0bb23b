"""Notices boxes that do not fit their camera's calibration or its pose."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.parameters.schema import Parameters

_LEAST_BOXES, _MEMORY = 20, 500
_MANY, _MOST = 0.2, 0.5
"""Shares of the boxes. A detector that guesses at what the border cuts off overruns it with far fewer."""


class CameraChecks:
    def __init__(self) -> None:
        self._counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(3))
        self._heights: dict[str, float] = {}

    def note(self, scan: SightingScan, is_on_ground: bool, parameters: Parameters) -> None:
        if scan.boxes is not None:
            boxes, height = scan.boxes, float(scan.pose.translation[2])
            is_low = height <= parameters.sensors[scan.sensor].ground_height
            floating = is_on_ground * np.count_nonzero((boxes["feet"] >= 0) | is_low)
            kept = self._counts[scan.sensor] * _MEMORY / (_MEMORY + len(boxes))
            self._counts[scan.sensor] = kept + np.array([len(boxes), np.count_nonzero(boxes["overruns"]), floating])
            self._heights[scan.sensor] = height

    def warnings(self, parameters: Parameters) -> list[str]:
        found = []
        for name, (boxes, overrunning, floating) in self._counts.items():
            if boxes >= _LEAST_BOXES and overrunning > _MANY * boxes:
                found.append(
                    f"Many boxes of '{name}' reach far beyond its image, whose size may be wrong. Set "
                    f"{name}.image_size to that of the image that the detector saw."
                )
            if boxes >= _LEAST_BOXES and floating > _MOST * boxes:
                found.append(
                    f"Most boxes of '{name}' do not stand on the ground, at z = "
                    f"{parameters.sensors[name].ground_height:g}. The camera is at z = {self._heights[name]:.1f}. "
                    f"Check its pose, whose frame must be an optical one, or set {name}.ground_height."
                )
        if self._counts and parameters.motion.reference_size:
            found.append("Boxes are tracked in metres, but motion.reference_size is for pixels. Give no such preset.")
        return found
