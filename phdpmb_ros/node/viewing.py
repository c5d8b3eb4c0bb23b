"""Frames the scene from the first scans, for the markers' sizes and for RViz's view."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.inputs import Intake
from phdpmb_ros.messages.framing import Framing, frame_points
from phdpmb_ros.messages.rviz import ShownSensor, fitted_configuration
from phdpmb_ros.node import announcements
from phdpmb_ros.node.subscription import MatchedSubscription
from phdpmb_ros.parameters import Parameters

_SURVEY = NANOSECONDS
"""For how long detections are gathered. One raw scan shows the scene at once."""
_MOST_POINTS = 2000
_LEAST_NOISES = 40
"""A lone object is shown with room to move: this many times the noise, which is 8 m by default."""
_PATIENCE_SECONDS = 8.0
"""With no scan by then, RViz opens all the same. It may show what is wrong with the frames."""


class Viewing:
    def __init__(self, intake: Intake, announce: Callable[[str], object]) -> None:
        self.framing: Framing | None = None
        self._intake, self._announce = intake, announce
        self._points: list[np.ndarray] = []
        self._first_stamp: int | None = None
        self._sensor, self._position = "", np.zeros(3)
        self._file = os.environ.get(announcements.RVIZ_FILE)
        self._waiting_since: float | None = None

    def add(self, posterior: PmbPosterior, parameters: Parameters) -> Framing | None:
        """The framing, if this scan has settled it."""
        if self.framing is not None or posterior.conditions["is_aid"][0]:
            return None
        view = posterior.views[posterior.sensors.index(posterior.sensor)]
        returns = self._intake.returns_of(posterior.sensor)
        returns = returns[:: len(returns) // _MOST_POINTS + 1] @ view["rotation"].T + view["translation"]
        edge = posterior.outline()[: 0 if posterior.conditions["measures"][0] else None]  # A camera sees very far.
        seen = returns if len(returns) else np.vstack([posterior.positions[:_MOST_POINTS], edge])
        if len(seen):
            self._points.append(seen)
            self._first_stamp = posterior.stamp if self._first_stamp is None else self._first_stamp
        if self._first_stamp is None or not (len(returns) or abs(posterior.stamp - self._first_stamp) >= _SURVEY):
            return None
        noise = min(sensor.noise_std for sensor in parameters.sensors.values())
        self._sensor, self._position = posterior.sensor, view["translation"].copy()
        least = (_LEAST_NOISES / 4 if len(returns) else _LEAST_NOISES) * noise
        self.framing, self._points = frame_points(np.vstack(self._points), self._position, least), []
        return self.framing

    def poll(self, sources: Mapping[str, MatchedSubscription], frame: str) -> None:
        """Fit the launch file's RViz configuration, if it has one, as soon as that can be done."""
        self._waiting_since = self._waiting_since or time.monotonic()
        if not (self._file and frame and (self.framing or time.monotonic() - self._waiting_since > _PATIENCE_SECONDS)):
            return
        path, self._file = Path(self._file), None
        sensors = [
            ShownSensor(
                source.topic, source.type_name, source.is_reliable, self._intake.frame_of(name) * bool(self.framing)
            )
            for name, source in sorted(sources.items(), key=lambda pair: pair[0] != self._sensor)
        ]
        try:
            text = fitted_configuration(path.read_text(encoding="utf-8"), frame, sensors, self.framing, self._position)
            path.write_text(text, encoding="utf-8")
        finally:
            self._announce(announcements.VIEW + frame)
