import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from phdpmb_ros import Scan, SensorPose
from phdpmb_ros.inputs.sweeps import delays_from, knots_of, straightened

STAMP = 1_700_000_000_123_456_789
DELAYS = np.array([0.0, 0.025, 0.1])


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ((DELAYS * 1e9).astype(np.uint32), DELAYS),
        (DELAYS.astype(np.float32), DELAYS),
        ((DELAYS - 0.1).astype(np.float32), DELAYS - 0.1),
        (STAMP / 1e9 + DELAYS, DELAYS),
        (STAMP + DELAYS * 1e9, DELAYS),
    ],
    ids=["nanoseconds", "seconds", "before the stamp", "seconds of the epoch", "nanoseconds of the epoch"],
)
def test_each_drivers_times_are_read(times, expected):
    np.testing.assert_allclose(delays_from(times, STAMP), expected, atol=1e-6)


@pytest.mark.parametrize("times", [np.zeros(3), np.array([0.0, np.nan]), np.array([5e3, 5e3 + 0.1]), np.zeros(0)])
def test_what_are_no_times_are_not_used(times):
    assert delays_from(times, STAMP) is None


@pytest.mark.parametrize("seed", range(5))
def test_points_taken_along_a_screw_motion_come_back_to_where_they_are(seed):
    random = np.random.default_rng(seed)
    spin, velocity, start = random.normal(0, 1, 3), random.normal(0, 10, 3), Rotation.random(random_state=seed)
    places, delays = random.uniform(-20, 20, (200, 3)), random.uniform(-0.05, 0.05, 200)

    def pose(seconds):
        return SensorPose((Rotation.from_rotvec(spin * seconds) * start).as_matrix(), velocity * seconds)

    seen = np.array([(place - pose(delay).translation) @ pose(delay).rotation for place, delay in zip(places, delays)])
    knots = knots_of(delays)
    scan = straightened(Scan(0, seen, pose=pose(0)), delays, knots, [pose(knot) for knot in knots])
    np.testing.assert_allclose(start.apply(scan.positions), places, atol=0.02)
    assert np.abs(start.apply(seen) - places).max() > 0.3
