"""Faults of time and of frames, on one node with two sensors. A reset ends each test."""

from dataclasses import replace

import numpy as np
import pytest
from node_rig import NEVER, SECOND, START, STEP, Rig, assert_one_walker, place, publish, walk
from rcl_interfaces.srv import DescribeParameters
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation

from phdpmb_ros.datatypes.message_types import POSE_ARRAY, TRANSFORMS
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.messages.detections import transform_fields
from phdpmb_ros.messages.markers import DELETE_ALL

STEPS = range(20)
LAST = START + STEPS[-1] * STEP
HOUR = 3600 * SECOND


@pytest.fixture(scope="module")
def rig(graph):
    values = {"sensors": ["front", "rear"], "front.topic": "front", "rear.topic": "rear", "rear.frame": "odom"}
    values |= {"frame": "odom", "timeout": NEVER, "transform_timeout": 60, "smoother.lag": 2}
    rig = Rig(graph, graph.start_node({**values, "learning": "never"}))
    rig.front, rig.rear = graph.advertise(POSE_ARRAY, "front"), graph.advertise(POSE_ARRAY, "rear")
    rig.transforms = graph.advertise(TRANSFORMS, "/tf")
    return rig


def test_scans_out_of_order_are_put_in_their_place(rig):
    scans = walk(STEPS)
    for late, early in zip(scans[::2], scans[1::2]):
        rig.send(rig.front, [early])
        rig.await_scan(early.stamp)
        count = len(rig.objects)
        rig.send(rig.rear, [late])
        rig.graph.spin_until(lambda count=count: len(rig.objects) > count)
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_a_scan_older_than_the_final_states_is_dropped_with_advice(rig):
    rig.send_in_step(rig.front, walk(range(30)))
    rig.send(rig.rear, walk([2]))
    assert "smoother.lag" in rig.await_value("input rear", "dropped late", 1).message
    assert "smoother.lag" in rig.await_log("from rear: 1 scan (late)")
    assert_one_walker(rig.conclude(START + 29 * STEP), range(30))


def test_two_sensors_share_a_stamp_and_a_repeat_counts_once(rig):
    for scan in walk(STEPS):
        rig.send(rig.front, [scan, scan])
        rig.send(rig.rear, [scan], frame="")
    rig.await_value("input front", "dropped repeated", len(STEPS))
    rig.graph.spin_until(lambda: len(rig.objects) == 2 * len(STEPS))
    states = rig.conclude(LAST)
    assert_one_walker(states, STEPS)
    assert (states.detections == 0).all()


def test_a_loop_is_one_reset_and_ids_carry_on(rig):
    rig.send(rig.front, walk(range(40)) + walk(STEPS))
    rig.graph.spin_until(lambda: rig.objects and rig.objects[-1].epoch == rig.objects[0].epoch + 1)
    states = rig.conclude(LAST)
    assert_one_walker(states[:40], range(40))
    assert_one_walker(states[40:], STEPS)
    assert states.ids[-1] > states.ids[0]


def test_a_loop_is_one_reset_though_another_sensors_old_scans_follow_and_old_transforms_do_not_linger(rig):
    def drive(steps, aside):
        for scan in walk(steps):
            pose = SensorPose(translation=np.array([0.0, aside, 0.0]))
            rig.send(rig.front, [replace(scan, positions=scan.positions - pose.translation)], frame="cart")
            rig.graph.spin_for(0.01)
            publish(rig.transforms, transform_fields(replace(scan, pose=pose), "odom", "cart"))

    drive(range(40), aside=5)
    rig.await_scan(START + 39 * STEP)
    rig.send(rig.rear, walk([39]))
    rig.graph.spin_until(lambda: len(rig.objects) == 41)
    drive(range(5), aside=-5)
    rig.await_scan(START + 4 * STEP)
    rig.send(rig.rear, walk([40, 41]))
    rig.await_value("input rear", "dropped before_reset", 2)
    drive(STEPS[5:], aside=-5)
    rig.await_scan(LAST)
    assert rig.objects[-1].epoch == rig.objects[0].epoch + 1
    assert_one_walker(rig.conclude(LAST)[40:], STEPS)


def test_a_sensors_second_scan_of_a_stamp_is_used_too(rig):
    for scan in walk(STEPS):
        rig.send(
            rig.front, [replace(scan, positions=scan.positions + np.array([0, side, 0])) for side in (-0.15, 0.15)]
        )
    rig.graph.spin_until(lambda: len(rig.objects) == 2 * len(STEPS))
    assert_one_walker(rig.conclude(LAST), STEPS)


@pytest.mark.parametrize("rate", [5, 10, 50])
def test_the_same_settings_work_at_any_rate_with_jitter(rig, rate):
    random = np.random.default_rng(0)
    steps = (np.arange(3 * rate) + random.uniform(0, 0.25, 3 * rate)) * 10 / rate
    hidden = (steps > 12) & (steps < 20)
    scans = [Scan(START + round(step * STEP), place(step)[None][: int(not gone)]) for step, gone in zip(steps, hidden)]
    for scan in scans:
        rig.send(rig.front, [scan])
        rig.await_scan(scan.stamp)
    states = rig.conclude(scans[-1].stamp)
    assert (len(set(states.ids)), len(states)) == (1, len(scans))
    np.testing.assert_allclose(states.positions, [place(step) for step in steps], atol=0.05)


def test_an_id_holds_from_one_view_into_the_other_and_ends_beyond_them(rig, change):
    views = {"front": [0, 6, -5, 5], "rear": [5.5, 8.05, -5.0, 5.0]}
    for name, region in views.items():
        change(f"{name}.region", region, [""])
        change(f"{name}.detection_probability", 0.999, 0.9)
    for step, scan in enumerate(walk(range(60))):
        for name, (low, high, *_) in views.items():
            visible = low <= place(step)[0] <= high
            rig.send(getattr(rig, name), [replace(scan, positions=scan.positions[: int(visible)])])
        rig.graph.spin_until(lambda step=step: len(rig.objects) == 2 * step + 2)
    assert not rig.objects[-1].ids
    assert_one_walker(rig.conclude(START + 59 * STEP), range(41))


def test_an_empty_frame_that_no_parameter_names_is_explained(rig):
    rig.send(rig.front, walk([0]), frame="")
    assert "`frame`" in rig.await_value("input front", "dropped no_frame", 1).message
    rig.await_log("Set `front.frame`")
    rig.reset()


def test_stray_stamps_are_dropped_and_tracking_goes_on(rig):
    scans = walk(STEPS)
    rig.send(rig.front, [*scans[:8], *walk([8], START + HOUR), *scans[8:14], *walk([14], START - HOUR), *scans[14:]])
    assert_one_walker(rig.conclude(LAST), STEPS)
    rig.await_value("input front", "dropped stray_stamp", 2)


def test_a_real_pause_loses_no_scan(rig):
    rig.send(rig.front, walk(STEPS) + walk(STEPS, START + HOUR))
    states = rig.conclude(LAST + HOUR)
    assert states.stamps[states.detections[:, 0] == 0].tolist() == [
        scan.stamp for scan in walk(STEPS) + walk(STEPS, START + HOUR)
    ]


def test_empty_arrays_are_misses(rig):
    empty = [Scan(START + step * STEP, np.empty((0, 3))) for step in range(20, 60)]
    rig.send_in_step(rig.front, walk(STEPS) + empty)
    assert [list(message.coasting) for message in rig.objects[19:21]] == [[False], [True]]
    assert not rig.objects[-1].ids
    assert_one_walker(rig.conclude(empty[-1].stamp)[:20], STEPS)


def test_silence_finalises_the_window_and_expires_objects(rig, change):
    markers = rig.graph.collect("visualization_msgs/msg/MarkerArray", "/tracker/markers")
    rig.status("node")
    rig.send_in_step(rig.front, walk(STEPS))
    assert len(rig.objects[-1].ids) == 1
    change("timeout", 0.2, NEVER)
    rig.await_final(LAST)
    rig.graph.spin_until(lambda: not rig.objects[-1].ids)
    rig.graph.spin_until(lambda: markers and [marker.action for marker in markers[-1].markers] == [DELETE_ALL])
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_a_parked_object_stands_still_though_each_transform_is_late(rig):
    parked, mount = np.array([500_008.0, 5_400_003.0, 0.0]), SensorPose(translation=np.array([0.5, 0.0, 0.0]))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = rig.graph.advertise(TRANSFORMS, "/tf_static", latched)
    publish(static, transform_fields(Scan(0, None, pose=mount), "base_link", "lidar"))
    for step in STEPS:
        rotation = Rotation.from_euler("z", 0.05 * step).as_matrix()
        robot = SensorPose(rotation, np.array([500_000 + 0.3 * step, 5_400_000.0, 0.0]))
        scan = Scan(START + step * STEP, (rotation.T @ (parked - robot.translation) - mount.translation)[None])
        rig.send(rig.front, [scan], frame="/lidar")
        rig.graph.spin_for(0.035)
        publish(rig.transforms, transform_fields(replace(scan, pose=robot), "odom", "base_link"))
    states = rig.conclude(LAST)
    assert len(states) == len(STEPS)
    np.testing.assert_allclose(states.positions - parked, 0, atol=1e-4)
    np.testing.assert_allclose(states.velocities, 0, atol=1e-4)


def test_a_transform_that_never_comes_is_named(rig, change):
    change("transform_timeout", 0.1, 60)
    publish(rig.transforms, transform_fields(Scan(START, None), "odom", "wheel"))
    rig.graph.spin_for(0.2)
    rig.send(rig.front, walk([0]), frame="nowhere")
    assert "wheel" in rig.await_log("from `nowhere` to `odom`")
    assert "transform_timeout" in rig.await_value("input front", "dropped no_transform", 1).message
    rig.reset()


def test_a_live_parameter_takes_effect(rig, change):
    change("smoother.lag", 0, 2)
    rig.send_in_step(rig.front, walk(STEPS))
    assert nanoseconds_of(rig.sets[-1].final_until) >= nanoseconds_of(rig.sets[-1].header.stamp) - STEP
    assert len(rig.conclude(LAST)) > 15


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("dimensions", 3, "read-only"),
        ("front.detection_probability", 1.5, "range"),
        ("front.detection_probability", 2, "0.001 to 1"),
        ("front.region", [1.0, 0.0, 0.0, 1.0], "lower limit"),
        ("smoother.lag", "soon", "number"),
    ],
)
def test_a_bad_change_is_refused_with_its_cause(rig, name, value, reason):
    result = rig.set(name, value)
    assert not result.successful
    assert name in result.reason
    assert reason in result.reason


def test_parameters_are_described(rig):
    request = DescribeParameters.Request(names=["rear.detection_probability", "rear.topic"])
    probability, topic = rig.call(DescribeParameters, "describe_parameters", request).descriptors
    assert probability.description
    assert probability.floating_point_range[0].to_value == 1
    assert (probability.read_only, topic.read_only) == (False, True)


def test_zero_stamps_give_way_to_the_time_of_arrival(rig):
    before = rig.graph.node.get_clock().now().nanoseconds
    for _ in STEPS:
        rig.send(rig.rear, [Scan(0, place(0)[None] + 0.01 * len(rig.objects))])
        rig.graph.spin_for(0.05)
    rig.graph.spin_until(lambda: len(rig.objects) == len(STEPS))
    states = rig.conclude(nanoseconds_of(rig.objects[-1].header.stamp))
    assert len(states) == len(STEPS)
    assert states.stamps.min() > before
    rig.await_log("arrival")
    assert rig.child.log.count("arrival") == 1
