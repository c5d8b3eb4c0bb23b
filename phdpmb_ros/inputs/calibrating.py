"""Gives boxes in an image their camera, so that they can be tracked in another frame."""

from __future__ import annotations

from dataclasses import replace

from phdpmb_ros.datatypes.sightings import CameraScan
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.camera_info import Calibrations, camera_of
from phdpmb_ros.inputs.events import Arrival
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.parameters.schema import SensorParameters


class Calibrating:
    def __init__(self, ledger: Ledger) -> None:
        self.calibrations = Calibrations()
        self.topics: dict[str, str] = {}
        """The CameraInfo that each sensor uses."""
        self._ledger = ledger
        self._cameras: set[str] = set()

    def is_needed(self, arrival: Arrival, sensor: SensorParameters, fixed_frame: str) -> bool:
        """An empty message does not show whether its detector gives boxes or positions."""
        if not arrival.may_be_boxes or sensor.projection:
            return False
        if sensor.model == "camera" or sensor.camera_info:
            return True
        if arrival.frame in ("", fixed_frame):
            return False
        if arrival.in_pixels:
            self._cameras.add(arrival.scan.sensor)
        return arrival.scan.sensor in self._cameras or bool(self.calibrations.topics_for(sensor, arrival.frame))

    def calibrated(self, arrival: Arrival, sensor: SensorParameters, last_chance: bool) -> Arrival | None:
        """In its CameraInfo's frame. None if it has to wait for one or, at its last chance, has been dropped."""
        name, topics, faults = arrival.scan.sensor, self.calibrations.topics_for(sensor, arrival.frame), []
        for topic in sorted(topics, key=lambda topic: topic != self.topics.get(name)):
            calibration = self.calibrations.at(topic, arrival.stamp)
            try:
                camera = camera_of(calibration, sensor.rectified, sensor.image_size)
            except InputError as error:
                faults.append(f"the CameraInfo on {topic} cannot be used: {error}")
                continue
            self._note_choice(name, topic, topics, arrival.stamp)
            scan = CameraScan(**vars(arrival.scan), camera=camera)
            return replace(arrival, scan=scan, frame=calibration.frame or arrival.frame)
        if last_chance:
            self._ledger.drop(name, "bad_calibration" if faults else "pixels")
            self._ledger.warn(
                name, *(("bad_calibration", f"{faults[0]}.") if faults else self._missing(arrival, sensor))
            )
        return None

    def _note_choice(self, name: str, topic: str, topics: list[str], stamp: int) -> None:
        self.topics[name] = topic
        self._ledger.note(name, "camera", f"its boxes are tracked in metres, by the CameraInfo on {topic}")
        if len({self.calibrations.at(each, stamp) for each in topics}) > 1:
            text = (
                f"{' and '.join(topics)} all fit its boxes, and differ. Name the right one with `{name}.camera_info`."
            )
            self._ledger.warn(name, "cameras", text)

    def _missing(self, arrival: Arrival, sensor: SensorParameters) -> tuple[str, str]:
        name = arrival.scan.sensor
        wanted = f"on {sensor.camera_info}" if sensor.camera_info else f"with the frame `{arrival.frame}`"
        return "no_calibration", (
            f"its boxes are in pixels, and no CameraInfo has come {wanted}. Those that have: "
            f"{self.calibrations.listing() or 'none'}. Set `{name}.camera_info` or `{name}.projection`, or leave "
            "`frame` empty to track in pixels."
        )
