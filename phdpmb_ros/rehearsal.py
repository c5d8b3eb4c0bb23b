"""A few made-up scans that call every kernel which a tracker with given parameters will need."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.parameters.schema import MotionParameters, Parameters, SmootherParameters
from phdpmb_ros.scan import Scan
from phdpmb_ros.stamps import NANOSECONDS


def rehearsal(parameters: Parameters) -> tuple[Parameters, list[Scan]]:
    """Only the state's size and the estimator decide which kernels run."""
    plain = Parameters(
        dimensions=parameters.dimensions,
        motion=MotionParameters(model=parameters.motion.model),
        smoother=SmootherParameters(estimator=parameters.smoother.estimator),
    )
    # The jump makes the first particles find something new, and the length calls for a second round in one pass.
    return plain, [Scan(k * NANOSECONDS // 10, np.array([[0.1 * k + 50 * (k > 15), 0.0, 0.0]])) for k in range(32)]
