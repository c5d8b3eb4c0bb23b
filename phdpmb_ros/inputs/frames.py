"""Gives each scan its pose in the fixed frame, holding it for a while if the transform is still to come."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.inputs.calibrating import Calibrating
from phdpmb_ros.inputs.events import Arrival, Reset
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.inputs.mounts import placement_of
from phdpmb_ros.inputs.sweeps import knots_of, straightened
from phdpmb_ros.inputs.transforms import TransformBuffer, frame_name
from phdpmb_ros.parameters import Parameters

MAX_WAITING = 200
_PATIENCE_WITH_A_FILE, _WAITING_WITH_A_FILE = 10.0, 2000
"""Seconds, and scans. Nobody waits for the results of a bag, so its transforms may come as slowly as they do."""
# REP 105's frames of the world. Corrections shift one against another, which is not the robot's motion.
_WORLD_FRAMES = ("odom", "map", "earth", "world")


class FrameResolver:
    def __init__(self, parameters: Parameters, ledger: Ledger, from_file: bool = False) -> None:
        self._from_file, self.in_pixels = from_file, False
        self.frame = frame_name(parameters.frame)
        self.buffer = TransformBuffer()
        self.waiting: list[tuple[Arrival, int]] = []
        """Each with the time at which its wait began."""
        self.last_wait = 0.0
        """Of the scan that was last released, in seconds."""
        self.calibrating, self._ledger = Calibrating(ledger), ledger
        self.configure(parameters)

    def configure(self, parameters: Parameters) -> None:
        self._parameters = parameters
        is_patient = self._from_file and "transform_timeout" not in parameters.given
        seconds = _PATIENCE_WITH_A_FILE if is_patient else parameters.transform_timeout
        self.buffer.longest_wait = round(seconds * NANOSECONDS)
        self._most_waiting = _WAITING_WITH_A_FILE if is_patient else MAX_WAITING

    def add(self, arrival: Arrival, now: int) -> list[Scan]:
        sensor, arrival = arrival.scan.sensor, self._mounted(arrival)
        self.frame = self.frame or arrival.frame
        if self.calibrating.is_needed(arrival, self._parameters.sensors[sensor], self.frame):
            arrival = replace(arrival, needs_camera=True, in_pixels=False)
        elif not arrival.frame:
            outcome = "its scans are dropped" if self.frame else "its positions are tracked as they are"
            self._ledger.warn(sensor, "no_frame", f"`frame_id` is empty, so {outcome}. Set `{sensor}.frame`.")
            if self.frame:
                self._ledger.drop(sensor, "pixels" if arrival.in_pixels else "no_frame")
                return []
        if not self._parameters.frame and not arrival.may_be_boxes and len(arrival.scan.positions):
            self._check_default_frame(sensor)
        self.in_pixels = self.in_pixels or arrival.in_pixels
        self.waiting.append((arrival, now))
        return self.release(now)

    def release(self, now: int) -> list[Scan]:
        """The scans whose transforms are here. Those that have waited too long are dropped."""
        scans, still_waiting, held = [], [], set()
        for index, (arrival, since) in enumerate(self.waiting):
            overdue = now - since > self.buffer.longest_wait
            last_chance = overdue or len(self.waiting) - index > self._most_waiting
            if self._from_file and arrival.frame in held and not last_chance:
                still_waiting.append((arrival, min(since, now)))
            elif scan := self._placed(arrival, last_chance):
                scans.append(scan)
                self.last_wait = min(max(now - since, 0), self.buffer.longest_wait) / NANOSECONDS
            elif not last_chance:
                if not self._is_too_early(arrival):
                    held.add(arrival.frame)
                # A simulation's clock can go back.
                still_waiting.append((arrival, min(since, now)))
        self.waiting = still_waiting
        return scans

    def flush(self) -> list[Scan]:
        waiting, self.waiting = self.waiting, []
        return [scan for arrival, _ in waiting if (scan := self._placed(arrival, last_chance=True))]

    def restart(self, reset: Reset) -> list[Scan]:
        """Transforms of the new time may have come while the jump was being confirmed, and those stay."""
        scans = self.flush()
        self.buffer.forget_moving(after=(reset.before + reset.after) / 2)
        return scans

    def _is_too_early(self, arrival: Arrival) -> bool:
        """A scan from before the first transform must not hold up those after it."""
        return any(arrival.stamp < first for _, first, _ in self.buffer.gaps(self.frame, arrival.frame, arrival.stamp))

    def _mounted(self, arrival: Arrival) -> Arrival:
        """Puts the sensor's frame in the tree, unless tf has."""
        sensor = self._parameters.sensors[arrival.scan.sensor]
        if not (parent := frame_name(sensor.mount_frame)):
            return arrival
        if arrival.frame in ("", parent):
            arrival = replace(arrival, frame=f"{arrival.scan.sensor}_mount")
        if not self.buffer.has_parent(arrival.frame):
            self.buffer.add(arrival.frame, placement_of(sensor.mount, parent), None)
        self.frame = self.frame or parent
        return arrival

    def _placed(self, arrival: Arrival, last_chance: bool) -> Scan | None:
        if arrival.needs_camera:
            if not (calibrated := self._calibrated(arrival, last_chance)):
                return None
            arrival = calibrated
        if arrival.frame == self.frame and not arrival.origin:
            self._check_origin(arrival)
            return arrival.scan
        with_velocity = arrival.scan.range_rates is not None and not last_chance
        frames = dict.fromkeys([arrival.frame, arrival.origin or arrival.frame])
        poses = {frame: self.buffer.lookup(self.frame, frame, arrival.stamp, with_velocity) for frame in frames}
        if len(found := [pose for pose in poses.values() if pose]) == len(poses):
            if arrival.origin:
                return _seen_from(arrival.scan, *found)
            self._check_origin(arrival)
            return self._swept(replace(arrival.scan, pose=found[0]), arrival, last_chance)
        if last_chance:
            self._ledger.drop(arrival.scan.sensor, "no_transform")
            self._explain(replace(arrival, frame=next(frame for frame, pose in poses.items() if pose is None)))
        return None

    def _calibrated(self, arrival: Arrival, last_chance: bool) -> Arrival | None:
        sensor = arrival.scan.sensor
        calibrated = self.calibrating.calibrated(arrival, self._parameters.sensors[sensor], last_chance)
        if calibrated and self.frame in ("", calibrated.frame):
            if last_chance:
                self._ledger.drop(sensor, "pixels")
                self._ledger.warn(sensor, "own_frame", "a camera needs a `frame` whose z is up, such as `odom`.")
            return None
        return calibrated

    def _swept(self, scan: Scan, arrival: Arrival, last_chance: bool) -> Scan | None:
        """It waits for the pose at the end of its sweep. Without that, all its returns are as of the stamp."""
        if arrival.delays is None:
            return scan
        knots = knots_of(arrival.delays)
        stamps = [scan.stamp + round(knot * NANOSECONDS) for knot in knots]
        poses = [pose for stamp in stamps if (pose := self.buffer.lookup(self.frame, arrival.frame, stamp))]
        if len(poses) == len(knots):
            return straightened(scan, arrival.delays, knots, poses)
        return scan if last_chance or self.buffer.lookup(self.frame, arrival.frame, stamps[-1]) else None

    def _check_origin(self, arrival: Arrival) -> None:
        """Lidar odometry publishes its clouds in the fixed frame."""
        scan = arrival.scan
        if not isinstance(scan, RawScan) or scan.beam_step or self._ledger.has_warned(scan.sensor, "origin"):
            return
        if arrival.frame.endswith(_WORLD_FRAMES) or self._is_top_of_a_moving_tree(arrival.frame):
            known = ", ".join(self.buffer.frames()) or "none"
            self._ledger.warn(
                scan.sensor,
                "origin",
                f"its clouds are in `{arrival.frame}`, and their rays are taken to begin at that frame's origin. If "
                f"the sensor is elsewhere, walls will be tracked: set `{scan.sensor}.origin_frame` to its own frame. "
                f"Known frames: {known}.",
            )

    def _is_top_of_a_moving_tree(self, frame: str) -> bool:
        return not self.buffer.has_parent(frame) and any(
            self.buffer.moves_in(each) == frame for each in self.buffer.frames()
        )

    def _explain(self, arrival: Arrival) -> None:
        gaps = self.buffer.gaps(self.frame, arrival.frame, arrival.stamp)
        kind = "transform_time" if gaps else "transform_frames"
        if self._ledger.has_warned(arrival.scan.sensor, kind):
            return
        covered = "".join(
            f" Those of `{frame}` cover {first / NANOSECONDS:.3f} to {last / NANOSECONDS:.3f} s."
            for frame, first, last in gaps
        )
        known, sensor = self.buffer.frames(), arrival.scan.sensor
        is_alone = len(self._parameters.sensors) == 1
        if not known and is_alone:
            remedy = "Nothing came on /tf or /tf_static. If the sensor never moves, set `frame` to the sensor's"
        elif arrival.frame not in known or not (gaps or is_alone):
            remedy = f"Give the sensor's place with `{sensor}.mount_frame` and `{sensor}.mount`, or on /tf_static"
        elif self._from_file:
            remedy = "Change `frame`, or add the bag that has the transform, with --join"
        else:
            remedy = "Publish it on /tf or /tf_static, change `frame`, or raise `transform_timeout`"
        self._ledger.warn(
            arrival.scan.sensor,
            kind,
            f"no transform from `{arrival.frame}` to `{self.frame}` at {arrival.stamp / NANOSECONDS:.3f} s.{covered} "
            f"Known frames: {', '.join(known) or 'none'}. {remedy}.",
        )

    def _check_default_frame(self, sensor: str) -> None:
        if self._parameters.dimensions == 2 and "optical" in self.frame:
            self._ledger.warn(
                sensor,
                "optical",
                f"`{self.frame}` is an optical frame, whose z is the depth, and tracking in 2D discards it. "
                "Set `frame` to one whose z is up, or `dimensions` to 3.",
            )
        if not self.frame.endswith(_WORLD_FRAMES) and (parent := self.buffer.moves_in(self.frame)):
            self._ledger.warn(
                sensor,
                "moving",
                f"tracking is in `{self.frame}`, which moves, so parked things seem to. Set `frame` to `{parent}`.",
            )


def _seen_from(scan: Scan, given: SensorPose, origin: SensorPose) -> Scan:
    """A cloud whose points are in the first frame, in the second."""
    # Numba is imported this late so that bad input is refused without that wait.
    from phdpmb_ros.segmentation.placing import turned

    positions = turned(np.ascontiguousarray(scan.positions), origin.rotation.T @ given.rotation)
    return replace(scan, positions=positions + (given.translation - origin.translation) @ origin.rotation, pose=origin)
