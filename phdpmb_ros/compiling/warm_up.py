"""Loads the kernels, or compiles them, before the first real scan needs them."""

from __future__ import annotations

from functools import cache

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.parameters.schema import MotionParameters, Parameters, SmootherParameters
from phdpmb_ros.tracker import Tracker


def load_kernels(parameters: Parameters, smoothing: bool = True) -> None:
    """Only the state's layout and the estimator decide which kernels run."""
    _warm_up(smoothing, parameters.dimensions, parameters.motion.model, parameters.smoother.estimator)


@cache
def _warm_up(smoothing: bool, dimensions: int, model: str, estimator: str) -> None:
    parameters = Parameters(
        dimensions=dimensions, motion=MotionParameters(model=model), smoother=SmootherParameters(estimator=estimator)
    )
    # The jump makes the first particles find something new, and the length calls for a second round in one pass.
    scans = [
        Scan(k * NANOSECONDS // 10, np.array([[0.1 * k + 50 * (k > 15), y, 0.0] for y in (0.0, 0.5)]))
        for k in range(32)
    ]
    if not smoothing:
        PhdFilter(parameters).add(scans[0])
        return
    for whole in (False, True):
        tracker = Tracker(parameters, whole=whole)
        for scan in scans:
            tracker.update(scan)
            tracker.objects()
        tracker.finish()
