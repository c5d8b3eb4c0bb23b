import numpy as np
import pytest

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.segmentation.free_space import Raster
from phdpmb_ros.segmentation.keyframes import Keyframes, pose_of

BEAMS = np.linspace(-np.pi, np.pi, 720, endpoint=False)


def empty_scan(stamp, x, y):
    pose = SensorPose(np.eye(3), np.array([x, y, 0.0]))
    return RawScan(stamp, np.zeros((0, 3)), "sensor", pose, beam_step=BEAMS[1] - BEAMS[0], empty_beams=BEAMS)


@pytest.mark.parametrize(
    ("place", "least", "most"),
    [((0, 0), 1, 1), ((2, 0), 1, 1), ((-0.3, 0), 0.7, 0.95), ((-4, 0), 0, 0.15), ((2, 3), 0, 0.1), ((6, 0), 0, 0)],
    ids=["same place", "nearer", "a step back", "far back", "from the side", "from behind"],
)
def test_a_beam_that_hit_nothing_counts_as_far_as_the_thing_would_have_shown_from_there(place, least, most):
    keyframes = Keyframes(Raster(1, len(BEAMS), 0.0), is_laser=True)
    keyframes.add(keyframes.sight_of(empty_scan(0, *place)), np.zeros((0, 3)))
    (vote,) = keyframes.votes(np.array([[4.0, 0, 0]]), pose_of(empty_scan(10**9, 0, 0)))
    assert least <= vote <= most
