"""Gives each scan its pose in the fixed frame, holding it for a while if the transform is still to come."""

from __future__ import annotations

from dataclasses import replace

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.inputs.events import Arrival, Reset
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.inputs.transforms import TransformBuffer, frame_name
from phdpmb_ros.parameters import Parameters

MAX_WAITING = 200
# REP 105's frames of the world. Corrections shift one against another, which is not the robot's motion.
_WORLD_FRAMES = ("odom", "map", "earth", "world")


class FrameResolver:
    def __init__(self, parameters: Parameters, ledger: Ledger) -> None:
        self.frame = frame_name(parameters.frame)
        self.buffer = TransformBuffer()
        self.waiting: list[tuple[Arrival, int]] = []
        """Each with the time at which its wait began."""
        self._ledger = ledger
        self.configure(parameters)

    def configure(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.buffer.longest_wait = round(parameters.transform_timeout * NANOSECONDS)

    def add(self, arrival: Arrival, now: int) -> list[Scan]:
        sensor = arrival.scan.sensor
        self.frame = self.frame or arrival.frame
        if not arrival.frame:
            outcome = "its scans are dropped" if self.frame else "its positions are tracked as they are"
            self._ledger.warn(sensor, "no_frame", f"`frame_id` is empty, so {outcome}. Set `{sensor}.frame`.")
        if arrival.frame != self.frame and (arrival.in_pixels or not arrival.frame):
            self._ledger.drop(sensor, "pixels" if arrival.in_pixels else "no_frame")
            return []
        if not self._parameters.frame and not arrival.in_pixels and len(arrival.scan.positions):
            self._check_default_frame(sensor)
        self.waiting.append((arrival, now))
        return self.release(now)

    def release(self, now: int) -> list[Scan]:
        """The scans whose transforms are here. Those that have waited too long are dropped."""
        scans, still_waiting = [], []
        for index, (arrival, since) in enumerate(self.waiting):
            overdue = now - since > self.buffer.longest_wait
            last_chance = overdue or len(self.waiting) - index > MAX_WAITING
            if scan := self._placed(arrival, last_chance):
                scans.append(scan)
            elif not last_chance:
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

    def _placed(self, arrival: Arrival, last_chance: bool) -> Scan | None:
        if arrival.frame == self.frame:
            return arrival.scan
        with_velocity = arrival.scan.range_rates is not None and not last_chance
        pose = self.buffer.lookup(self.frame, arrival.frame, arrival.stamp, with_velocity)
        if pose is not None:
            return replace(arrival.scan, pose=pose)
        if last_chance:
            self._ledger.drop(arrival.scan.sensor, "no_transform")
            self._explain(arrival)
        return None

    def _explain(self, arrival: Arrival) -> None:
        gaps = self.buffer.gaps(self.frame, arrival.frame, arrival.stamp)
        kind = "transform_time" if gaps else "transform_frames"
        if self._ledger.has_warned(arrival.scan.sensor, kind):
            return
        covered = "".join(
            f" Those of `{frame}` cover {first / NANOSECONDS:.3f} to {last / NANOSECONDS:.3f} s."
            for frame, first, last in gaps
        )
        known = self.buffer.frames()
        remedy = (
            "Publish it on /tf or /tf_static, change `frame`, or raise `transform_timeout`"
            if known
            else "Nothing came on /tf or /tf_static. If the sensor never moves, set `frame` to the sensor's"
        )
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
