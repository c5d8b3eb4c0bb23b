"""The spread of new objects' speeds, where short chains would mislead it.

A radar's echoes line up for a few scans, at several times the speed of what they mirror. Counted as one birth each,
they would set the spread, and then be tracked all the more.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.values import Values

_NAME = "birth.speed_std"
_LASTING = 15
"""Detections. On a ferry's radar, few echoes last so long."""
_COVERED = 3.5
"""Standard deviations. A fast object is soon out of view, so it counts for little, but it must still be found."""


def with_usual_speed(chains: Sequence[Chain], values: Values) -> Values:
    """Narrowed to the spread over all detections of movers, as far as that covers each one that lasts.

    Where clutter is uneven, only those that last count.
    """
    movers = [chain.velocities for chain in chains if chain.moves]
    lasting = [each for each in movers if len(each) >= _LASTING]
    if not lasting:
        return values
    has_echoes = any(sensor.clutter_cell for sensor in values.parameters.sensors.values())
    fastest = max(float(np.median(np.linalg.norm(each, axis=1))) for each in lasting)
    usual = max(float(np.sqrt(np.mean(np.vstack(lasting if has_echoes else movers) ** 2))), fastest / _COVERED)
    if usual >= values.flat[_NAME]:
        return values
    low, high = values.intervals.get(_NAME, (values.flat[_NAME],) * 2)
    return values.updated({_NAME: usual}, {_NAME: (low * usual / values.flat[_NAME], high)})
