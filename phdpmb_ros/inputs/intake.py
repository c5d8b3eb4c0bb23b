"""Everything between a message and the tracker, for the node and for bags alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.drops import TRANSFORM_SOURCE
from phdpmb_ros.datatypes.message_types import CAMERA_INFO, LASER_SCAN, POINT_CLOUD
from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import MAX_DETECTIONS, Scan, SensorPose
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.clouds import MOST_CENTROIDS, TooLargeError
from phdpmb_ros.inputs.conversion import Converter
from phdpmb_ros.inputs.events import Arrival, Event, Reset
from phdpmb_ros.inputs.frames import FrameResolver
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.inputs.load import Load
from phdpmb_ros.inputs.mounts import mount_of
from phdpmb_ros.inputs.pairing import Pairing
from phdpmb_ros.inputs.rigid import Motion
from phdpmb_ros.inputs.segmenting import Segmenting
from phdpmb_ros.inputs.timeline import Timeline
from phdpmb_ros.inputs.zero_stamps import ZeroStamps
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import dump_warning


class Intake:
    """Message, stamp, frame, segmentation. Nothing here blocks, and every message is returned, held or counted.

    `now` is the node's clock, or the bag's, in nanoseconds. `poses` gives the pose at a stamp in place of transforms.
    """

    def __init__(
        self,
        parameters: Parameters,
        poses: Callable[[int, Motion | None], SensorPose | None] | None = None,
        from_file: bool = False,
        whole: bool = False,
    ) -> None:
        self._parameters, self._poses = parameters, poses
        self._ledger = Ledger()
        self._converters = {sensor: Converter(sensor) for sensor in parameters.sensors}
        self._zero_stamps = ZeroStamps(self._ledger)
        self._pairing = Pairing(self._ledger)
        self._timeline = Timeline(parameters, self._ledger)
        self._frames = FrameResolver(parameters, self._ledger, from_file)
        self.load = Load(len(parameters.sensors))
        self._segmenting = Segmenting(self._frames, self._ledger, self.load, whole)
        self._previous: dict[str, Arrival] = {}
        self._heard: dict[str, Arrival] = {}
        self._warnings_taken = 0
        self.received: Counter[str] = Counter()
        self.drops = self._ledger.drops
        self.warnings, self.notes = self._ledger.warnings, self._ledger.notes
        for sensor, settings in parameters.sensors.items():
            if settings.mount and not (settings.mount_frame or poses):
                raise InputError(f"`{sensor}.mount` needs `{sensor}.mount_frame`, the frame in which it is given")
            if warning := dump_warning(parameters, sensor):
                self._ledger.warn(sensor, "dump", warning)

    @property
    def frame(self) -> str:
        """The fixed frame; empty until it is known."""
        return self._frames.frame

    @property
    def in_pixels(self) -> bool:
        """Whether boxes in an image have been seen."""
        return self._frames.in_pixels

    @property
    def waiting(self) -> int:
        return self._pairing.waiting + len(self._zero_stamps.held) + self._timeline.waiting + len(self._frames.waiting)

    @property
    def last_wait(self) -> float:
        """Seconds for which the newest scan was held for its transform."""
        return self._frames.last_wait

    @property
    def segmented(self) -> dict[str, bool]:
        """For each sensor that has been heard, whether its last message was segmented."""
        return {sensor: isinstance(arrival.scan, RawScan) for sensor, arrival in self._heard.items()}

    @property
    def camera_infos(self) -> dict[str, str]:
        """The topic of the CameraInfo that each camera uses."""
        return self._frames.calibrating.topics

    def frame_of(self, sensor: str) -> str:
        """Of its last message; empty before the first."""
        return self._heard[sensor].frame if sensor in self._heard else ""

    def returns_of(self, sensor: str) -> np.ndarray:
        """The points of its last message, in its own frame, if that is segmented."""
        return self._heard[sensor].scan.positions if self.segmented.get(sensor) else np.zeros((0, 3))

    def add_message(self, sensor: str, message_type: str, message: Any, now: int) -> list[Event]:
        timed = self.load.reading if message_type in (LASER_SCAN, POINT_CLOUD) else self.load.tracking
        try:
            with timed(sensor, "conversion"):
                arrival = self._converters[sensor].convert(message_type, message, now, self._parameters)
        except TooLargeError as error:
            self.received[sensor] += 1
            self._ledger.drop(sensor, "too_large")
            self._ledger.warn(sensor, "too_large", f"{error}. Thin it out, as with a voxel grid.")
            return []
        except (ValueError, AttributeError, TypeError) as error:
            # A bag brings its own definitions, so a message of the right name may have any fields.
            self.add_unreadable(sensor, message_type, error)
            return []
        self.received[sensor] += 1
        self._heard[sensor] = arrival
        count = 0 if isinstance(arrival.scan, RawScan) else len(arrival.scan.positions)
        clustered = self._parameters.sensors[sensor].cluster_distance > 0
        if count > MOST_CENTROIDS and not clustered and _has_raw_points(message_type, arrival):
            self._ledger.warn(
                sensor,
                "raw_points",
                f"each of {count:,} points is taken as one detection. If objects have several, "
                f"set `{sensor}.segmentation` to always, or `{sensor}.cluster_distance`.",
            )
        elif self._converters[sensor].leaves_dense_clouds:
            self._ledger.warn(
                sensor,
                "raw_points",
                "its clouds are dense, but with a model or a `cluster_` parameter given they are not segmented, so the "
                f"ground and the walls are tracked. Set `{sensor}.segmentation` to always, or to never to keep that.",
            )
        if count > MAX_DETECTIONS:
            self._ledger.drop(sensor, "too_large")
            return []
        return self._stamped(self._pairing.add(arrival, self._parameters), now)

    def add_embeddings(self, sensor: str, message: Any, now: int) -> list[Event]:
        try:
            self._pairing.add_embeddings(sensor, message)
        except (ValueError, AttributeError, TypeError) as error:
            self._ledger.warn(sensor, "embeddings", f"a message of embeddings cannot be read: {error}.")
        return self._stamped(self._pairing.release(now, self._parameters), now)

    def add_unreadable(self, sensor: str, message_type: str, error: Exception) -> None:
        """Counts a message that could not even be deserialised."""
        self.received[sensor] += 1
        self._ledger.drop(sensor, "unreadable")
        self._ledger.warn(sensor, "unreadable", f"a {message_type} cannot be read: {error}.")

    def add_transforms(self, message: Any, static: bool, now: int, more_follow: bool = False) -> list[Event]:
        """Under overload, scans wait for all the messages that are at hand, so that only the newest need be handled."""
        for transform in message.transforms:
            if not self._frames.buffer.add_message(transform, static):
                self._ledger.drop(TRANSFORM_SOURCE, "bad_transform")
                frames = f"`{transform.child_frame_id}` to `{transform.header.frame_id}`"
                self._ledger.warn(TRANSFORM_SOURCE, "bad_transform", f"a transform from {frames} is not valid.")
        if more_follow and any(map(self.load.is_overloading, self._converters)):
            return []
        return self._segmented(self._frames.release(now))

    def add_camera_info(self, topic: str, message: Any, now: int) -> list[Event]:
        try:
            self._frames.calibrating.calibrations.add(topic, message)
        except (ValueError, AttributeError, TypeError) as error:
            self.add_unreadable(topic, CAMERA_INFO, error)
        return self._segmented(self._frames.release(now))

    def add_map(self, message: Any) -> None:
        """An OccupancyGrid, which takes the place of any earlier one."""
        self._segmenting.set_map(message)

    def poll(self, now: int) -> list[Event]:
        """Ends the waits that have run out, when no message comes to do so."""
        events = self._stamped(self._pairing.release(now, self._parameters), now)
        return [*events, *self._admit(self._zero_stamps.expire(now), now), *self._segmented(self._frames.release(now))]

    def flush(self) -> list[Event]:
        """The input has ended: nothing is held any longer."""
        events = [
            event
            for held in self._pairing.release(None, self._parameters)
            for event in self._stamped([held], held.time)
        ]
        events += [event for held in self._zero_stamps.flush() for event in self._admit([held], held.time)]
        self._timeline.flush()
        return [*events, *self._segmented(self._frames.flush()), *self._segmenting.flush()]

    def reset(self) -> None:
        """Drops what is held, and believes the next stamp. Transforms stay, as time has not moved."""
        held = [*self._pairing.release(None, self._parameters), *self._zero_stamps.flush()]
        for arrival in [*held, *(arrival for arrival, _ in self._frames.waiting)]:
            self._ledger.drop(arrival.scan.sensor, "before_reset")
        self._frames.waiting.clear()
        self._timeline.restart()
        self._previous.clear()
        self._segmenting.restart()

    def configure(self, parameters: Parameters) -> None:
        self._parameters = self._timeline.parameters = parameters
        self._frames.configure(parameters)

    def take_warnings(self) -> list[str]:
        """Those that are new since the last call."""
        new, self._warnings_taken = self.warnings[self._warnings_taken :], len(self.warnings)
        return new

    def _stamped(self, arrivals: list[Arrival], now: int) -> list[Event]:
        return [event for arrival in arrivals for event in self._admit(self._zero_stamps.add(arrival), now)]

    def _admit(self, arrivals: list[Arrival], now: int) -> list[Event]:
        events: list[Event] = []
        for arrival in filter(self._is_new, arrivals):
            for believed in self._timeline.add(arrival):
                if isinstance(believed, Reset):
                    events += [*self._frames.restart(believed), believed]
                elif self._poses is None:
                    events += self._frames.add(believed, now)
                elif pose := self._poses(believed.stamp, mount_of(self._parameters.sensors[believed.scan.sensor])):
                    events.append(replace(believed.scan, pose=pose))
                else:
                    self._ledger.drop(believed.scan.sensor, "no_ego_pose")
        return self._segmented(events)

    def _segmented(self, events: Iterable[Event]) -> list[Event]:
        return self._segmenting.apply(self._in_time(list(events)), self._parameters)

    def _in_time(self, events: list[Event]) -> list[Event]:
        """Late transforms can free several scans at once. If they would make the present old, the last will do."""
        if len(events) < 2:
            return events
        sensors = [event.sensor if isinstance(event, Scan) else "" for event in events]
        last = {sensor: place for place, sensor in enumerate(sensors)}
        for sensor, count in Counter(filter(None, sensors)).items():
            if self.load.is_too_late(sensor, (count - 1) * self.load.cost(sensor)):
                self._ledger.drop(sensor, "overload", count - 1)
            else:
                del last[sensor]
        return [
            event
            for place, event in enumerate(events)
            if not sensors[place] or last.get(sensors[place], place) == place
        ]

    def _is_new(self, arrival: Arrival) -> bool:
        scan, previous = arrival.scan, self._previous.get(arrival.scan.sensor)
        self._previous[scan.sensor] = arrival
        if previous is None or previous.stamp != scan.stamp:
            return True
        if np.array_equal(previous.scan.positions, scan.positions, True):
            self._ledger.drop(scan.sensor, "repeated")
            return False
        self._ledger.warn(
            scan.sensor,
            "shared_stamp",
            "several messages have one stamp. Each counts as a whole scan, which missed all that it does not list. "
            "If they are parts of one scan, publish them as one message.",
        )
        return True


def _has_raw_points(message_type: str, arrival: Arrival) -> bool:
    """A cloud with range rates is a radar's, whose points are detections."""
    return message_type in (POINT_CLOUD, LASER_SCAN) and arrival.scan.range_rates is None
