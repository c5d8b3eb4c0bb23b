import numpy as np
import pytest

from phdpmb_ros import Scan, build_parameters
from phdpmb_ros.datatypes.returns import SegmentedScan
from phdpmb_ros.fitting.online import OnlineLearner
from phdpmb_ros.fitting.values import Values


@pytest.mark.parametrize("estimate", [np.nan, np.float32("nan"), np.inf, -1.0])
def test_no_estimate_makes_a_value_invalid(estimate):
    values = Values({}).updated({"sensor.extent": 0.4, "sensor.range_limits": [0.0, 9.0]})
    values = values.updated({"sensor.extent": estimate, "sensor.range_limits": [np.nan, 3.0]})
    sensor = values.parameters.sensors["sensor"]
    assert sensor.range_limits == (0, 9)
    assert sensor.extent == (0.4 if np.isnan(estimate) else np.clip(estimate, 0, 1e9))


@pytest.mark.parametrize("segmented", [1, 30, 59])
def test_a_sensor_whose_segmentation_ends_half_way_is_still_learnt(segmented):
    learner, random = OnlineLearner(build_parameters()), np.random.default_rng(0)
    for k in range(60):
        points = random.normal([[k / 10, 2, 0]], [0.05, 0.05, 0])
        clusters = {"sizes": np.full((1, 3), 0.4), "mover_odds": np.array([9.0]), "horizon": np.full(360, 20.0)}
        learner.add(SegmentedScan(k * 10**8, points, **clusters) if k < segmented else Scan(k * 10**8, points))
    learnt = learner.take_task()()
    assert learnt.found
    assert learnt.values.parameters.sensors["sensor"].noise_std == pytest.approx(0.3 * 0.4)
