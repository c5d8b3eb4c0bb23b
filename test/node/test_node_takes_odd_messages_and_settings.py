"""One node that reads boxes. A reset ends each test."""

from dataclasses import replace

import numpy as np
import pytest
from node_rig import NEVER, SECOND, START, STEP, Rig, assert_one_walker, place, publish, walk
from rclpy.qos import DurabilityPolicy, QoSProfile

from phdpmb_ros.datatypes.message_types import DETECTIONS_3D, OBJECT_SET
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.messages.fields import header_fields, vector_fields
from phdpmb_ros.node.conversion import message_class

STEPS = range(15)
LAST = START + STEPS[-1] * STEP


@pytest.fixture(scope="module")
def rig(graph):
    rig = Rig(graph, graph.start_node({"timeout": NEVER}))
    rig.boxes = graph.advertise(DETECTIONS_3D, "detections")
    return rig


def send(rig, scans, **columns):
    for scan in scans:
        publish(rig.boxes, scan_fields(DETECTIONS_3D, replace(scan, **columns), "odom"))
        rig.await_scan(scan.stamp)


def track_walker(rig, **columns):
    send(rig, walk(STEPS), **columns)
    states = rig.conclude(LAST)
    assert_one_walker(states, STEPS)
    return states


def test_a_covariance_is_used_only_if_it_can_be(rig):
    def last_covariance(given):
        return track_walker(rig, covariances=np.array([given])).covariances[-1]

    configured = last_covariance(0.2**2 * np.eye(3))
    assert last_covariance(0.05**2 * np.eye(3))[0, 0] < configured[0, 0] / 4
    lopsided = [[0.01, 0.009, 0], [0, 0.01, 0], [0, 0, 0.01]]
    for unusable in (np.zeros((3, 3)), -np.eye(3), lopsided, np.full((3, 3), np.nan), 1e6 * np.eye(3)):
        np.testing.assert_allclose(last_covariance(unusable), configured, atol=1e-9)


def test_a_box_with_no_hypothesis_size_or_quaternion_is_tracked_and_one_at_infinity_is_counted(rig):
    for step in STEPS:
        centres = [{"position": vector_fields(at), "orientation": {"w": 0.0}} for at in ([np.inf, 0, 0], place(step))]
        boxes = [{"bbox": {"center": centre}} for centre in centres]
        publish(rig.boxes, {"header": header_fields(START + step * STEP, "odom"), "detections": boxes})
    assert_one_walker(rig.conclude(LAST), STEPS)
    rig.await_value("input sensor", "dropped not_finite", len(STEPS))


@pytest.mark.parametrize("gain", [0, 2])
@pytest.mark.parametrize("score", [0.0, 87.0])
def test_scores_of_zero_and_percentages_are_tracked(rig, change, score, gain):
    change("sensor.score_gain", gain, 0)
    track_walker(rig, scores=[score])
    if score and gain:
        assert "sensor.score_scale" in rig.status("model").message


def test_scores_that_are_all_below_the_limit_are_named(rig, change):
    change("sensor.min_score", 0.5, -1e9)
    send(rig, walk(STEPS), scores=[0.0])
    assert len(rig.conclude(LAST)) == 0
    assert "min_score" in rig.await_log("(low_score)")


def test_an_object_that_stands_for_minutes_and_one_that_appears_far_away_have_one_id_each(rig):
    places = np.array([[3.0, 4.0], [5000.0, -900.0]])
    scans = [Scan(START + k * SECOND // 2, places[: 1 + (k >= 200)]) for k in range(250)]
    send(rig, scans)
    assert np.unique(rig.conclude(scans[-1].stamp).ids, return_counts=True)[1].tolist() == [250, 50]


def test_over_the_cap_and_with_weights_that_underflow_the_heaviest_object_stays(rig, change):
    change("filter.max_components", 3, 0)
    change("filter.prune_threshold", 0, 1e-4)
    change("sensor.score_gain", 100, 0)
    random = np.random.default_rng(0)
    scans = [replace(s, positions=np.vstack([s.positions, random.uniform(-50, 50, (9, 3))])) for s in walk(STEPS)]
    send(rig, scans, scores=[0.9, *[1e-300] * 3, *[0.5] * 6])
    states = rig.conclude(LAST)
    assert np.isfinite(states.covariances).all()
    assert_one_walker(states, STEPS)
    assert "filter.max_components" in rig.await_log("(over_cap)")


@pytest.mark.parametrize(
    ("name", "value", "usual"),
    [("sensor.detection_probability", 1.0, 0.9), ("sensor.clutter_rate", 0.0, 1), ("smoother.lag", 0.0, 2)],
)
def test_the_ends_of_a_range_work(rig, change, name, value, usual):
    change(name, value, usual)
    send(rig, walk(STEPS))
    states = rig.conclude(LAST)
    assert len(states) >= len(STEPS) - 2
    assert_one_walker(states, STEPS[-len(states) :])


def test_a_subscriber_that_can_get_nothing_is_warned_of(rig):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    subscription = rig.graph.node.create_subscription(message_class(OBJECT_SET), "/tracker/objects", print, latched)
    assert "DURABILITY" in rig.await_log("requesting incompatible QoS")
    rig.graph.node.destroy_subscription(subscription)


def test_one_ctrl_c_publishes_the_window_and_exits_cleanly(rig):
    send(rig, walk(STEPS))
    rig.child.interrupt()
    rig.await_final(LAST)
    rig.graph.spin_until(lambda: rig.child.ended)
    assert_one_walker(rig.final_states(), STEPS)
    assert rig.child.process.returncode == 0
    assert " 0 errors" in rig.child.log
