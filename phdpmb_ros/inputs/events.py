"""What passes through the inputs, and what they hand to the tracker."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan


@dataclass(frozen=True, eq=False)
class Arrival:
    """A scan that has no pose yet."""

    scan: Scan
    frame: str
    time: int
    """When it came, by the node's clock or the bag's."""
    in_pixels: bool = False
    delays: np.ndarray | None = None
    """If the message says: the seconds after the stamp at which each return was taken, and then each empty beam."""
    origin: str = ""
    """The frame in which a cloud's rays began, if that is another."""
    may_be_boxes: bool = False
    """Whether it is `in_pixels`, or would be if it were not empty."""
    needs_camera: bool = False

    @property
    def stamp(self) -> int:
        return self.scan.stamp

    def stamped_on_arrival(self) -> Arrival:
        return replace(self, scan=replace(self.scan, stamp=self.time))


@dataclass(frozen=True)
class Reset:
    """Time has jumped back: finalise what is open, and start a new epoch."""

    before: int
    """The newest stamp before the jump."""
    after: int
    """The first stamp after it."""


Event = Scan | Reset | Revision
