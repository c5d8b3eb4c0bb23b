"""Loads the kernels, or compiles them, before the first real scan needs them."""

from __future__ import annotations

from functools import cache
from itertools import compress

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.parameters.automatic import may_segment
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.segmentation.segmenter import Segmenter
from phdpmb_ros.tracker import Tracker

_FURTHER_MODELS = {"motion.manoeuvre_noise": 5.0, "sensor.clutter_cell": 2.0, "sensor.extent": 0.1}
"""Each has kernels of its own."""


def load_kernels(parameters: Parameters, smoothing: bool = True) -> None:
    """The state's layout, the estimator and the models that are on decide which kernels run."""
    motion, sensors = parameters.motion, parameters.sensors.values()
    in_use = (
        motion.manoeuvre_noise or motion.still_share or any(sensor.outlier_probability for sensor in sensors),
        any(sensor.clutter_cell for sensor in sensors),
        any(sensor.extent for sensor in sensors),
    )
    _warm_up(
        smoothing,
        ("dimensions", parameters.dimensions),
        ("motion.model", motion.model),
        ("smoother.estimator", parameters.smoother.estimator),
        *compress(_FURTHER_MODELS.items(), in_use),
    )


@cache
def _warm_up(smoothing: bool, *values: tuple[str, object]) -> None:
    parameters = build_parameters(dict(values))
    # The jump makes the first particles find something new, and the two objects are close enough to be blended.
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


def load_segmentation(parameters: Parameters) -> None:
    """If any sensor may turn out to need it."""
    if any(may_segment(parameters, name, is_laser=True) for name in parameters.sensors):
        points = np.random.default_rng(0).uniform(1, 3, (400, 3))
        for beam_step in (0.0, 0.01):
            Segmenter().segment(RawScan(0, points, "sensor", indices=np.arange(400), beam_step=beam_step), Parameters())
