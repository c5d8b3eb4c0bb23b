"""A buffer of transforms that answers as tf2 does, and also gives velocities."""

from __future__ import annotations

from math import dist, isfinite
from typing import Any

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.datatypes.stamps import NANOSECONDS, nanoseconds_of
from phdpmb_ros.inputs.rigid import STILL, Motion, Placement, PlacementHistory, at_rest, is_rotation

_SPAN = 10 * NANOSECONDS
_MOVED = 1e-3


class TransformBuffer:
    """Unlike in tf2, a stamp of zero is a time like any other, and never means the latest."""

    def __init__(self) -> None:
        self.longest_wait = 0
        """Of a scan, in nanoseconds. Transforms are kept for that much longer."""
        self._static: dict[str, tuple[str, Motion]] = {}
        self._moving: dict[str, list[PlacementHistory]] = {}
        """For each frame, its present run of stamps, and the one before the last jump in case that was a stray."""

    def add_message(self, transform: Any, static: bool) -> bool:
        """Takes a `TransformStamped`, and says whether it was valid."""
        offset, turn = transform.transform.translation, transform.transform.rotation
        parent = frame_name(transform.header.frame_id)
        placement = Placement(parent, (offset.x, offset.y, offset.z), (turn.x, turn.y, turn.z, turn.w))
        return self.add(
            frame_name(transform.child_frame_id), placement, None if static else nanoseconds_of(transform.header.stamp)
        )

    def add(self, frame: str, placement: Placement, stamp: int | None) -> bool:
        """With no stamp, the transform is static."""
        named = frame and placement.parent and frame != placement.parent
        if not (named and all(map(isfinite, placement.translation)) and is_rotation(placement.quaternion)):
            return False
        if stamp is None:
            self._moving.pop(frame, None)
            self._static[frame] = placement.parent, at_rest(placement)
            return True
        self._static.pop(frame, None)
        runs, span = self._moving.get(frame, []), _SPAN + self.longest_wait
        fitting = [run for run in runs if -NANOSECONDS <= stamp - run.stamps[-1] <= span]
        run = min(fitting, key=lambda run: abs(stamp - run.stamps[-1])) if fitting else PlacementHistory(span)
        run.span = span
        run.add(stamp, placement)
        self._moving[frame] = [run, *(other for other in runs if other is not run)][:2]
        return True

    def lookup(self, target: str, source: str, stamp: int, with_velocity: bool = False) -> SensorPose | None:
        """The source frame's pose in the target. `with_velocity` asks for two placements of each moving frame."""
        upward, downward = (self._chain(frame, stamp, 1 + with_velocity) for frame in (source, target))
        common = next((frame for frame in upward if frame in downward), None)
        if common is None:
            return None
        motion = _composed(upward, common)
        return (motion if common == target else _composed(downward, common).inverse().after(motion)).pose()

    def forget_moving(self, after: float) -> None:
        """Drops moving transforms, but for a present run that has not got past `after`."""
        self._moving = {frame: runs[:1] for frame, runs in self._moving.items() if runs[0].stamps[-1] <= after}

    def has_parent(self, frame: str) -> bool:
        return frame in self._static or frame in self._moving

    def frames(self) -> list[str]:
        return sorted({name for frame in (*self._static, *self._moving) for name in self._ancestry(frame)})

    def moves_in(self, frame: str) -> str | None:
        """The nearest frame above this one in which it has been seen to move."""
        for child in self._ancestry(frame):
            if child in self._moving:
                first, last = (self._moving[child][0].placements[end] for end in (0, -1))
                if dist(first.translation + first.quaternion, last.translation + last.quaternion) > _MOVED:
                    return last.parent
        return None

    def gaps(self, target: str, source: str, stamp: int) -> list[tuple[str, int, int]]:
        """The frames between the two whose transforms miss the stamp, each with the times that they do cover."""
        between = set(self._ancestry(source)) ^ set(self._ancestry(target))
        stamps = {frame: self._moving[frame][0].stamps for frame in sorted(between & self._moving.keys())}
        return [(frame, run[0], run[-1]) for frame, run in stamps.items() if not run[0] <= stamp <= run[-1]]

    def _ancestry(self, frame: str) -> list[str]:
        frames: list[str] = []
        while frame not in frames:
            frames.append(frame)
            if frame in self._static:
                frame = self._static[frame][0]
            elif frame in self._moving:
                frame = self._moving[frame][0].placements[-1].parent
        return frames

    def _chain(self, frame: str, stamp: int, placements: int) -> dict[str, Motion]:
        """Each frame from this one up, as far as is known at the stamp, with the motion in it of the one below."""
        chain = {frame: STILL}
        while True:
            runs = (run.at(stamp) for run in self._moving.get(frame, ()) if len(run.stamps) >= placements)
            link = self._static.get(frame) or next(filter(None, runs), None)
            if link is None or link[0] in chain:
                return chain
            frame, chain[link[0]] = link


def _composed(chain: dict[str, Motion], top: str) -> Motion:
    total = STILL
    for frame, motion in chain.items():
        total = motion if total is STILL else motion.after(total)
        if frame == top:
            break
    return total


def frame_name(frame_id: str) -> str:
    """ROS 1 allowed a leading slash, and tf2 strips it."""
    return frame_id.removeprefix("/")
