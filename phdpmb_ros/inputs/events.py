"""What the inputs hand to the tracker."""

from __future__ import annotations

from dataclasses import dataclass

from phdpmb_ros.scan import Scan


@dataclass(frozen=True)
class Reset:
    """Time has jumped back: finalise what is open, and start a new epoch."""


Event = Scan | Reset
