"""What the node does about each fault of time, `phdpmb track` does for a bag."""

import numpy as np
import pytest
from bag_makers import write_bag
from rosbags.highlevel import AnyReader

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.message_types import POSE_ARRAY, TRANSFORMS
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.messages.detections import scan_fields, transform_fields
from phdpmb_ros.messages.estimates import final_states_of
from phdpmb_ros.messages.markers import DELETE_ALL

SECOND, STEP = 10**9, 10**8
START, HOUR = 1_700_000_000 * SECOND, 3600 * SECOND
TWO = ["sensors=front,rear", "front.topic=front", "rear.topic=rear"]


def seen(since, sensor="front", start=START, time=None, aside=0.0, frame="odom"):
    """A walker at 1 m/s, `since` nanoseconds after the start."""
    scan = Scan(start + since, np.array([[since / SECOND, aside]]))
    return f"/{sensor}", POSE_ARRAY, START + (since if time is None else time), scan_fields(POSE_ARRAY, scan, frame)


def walk(steps, delay=0, **options):
    return [seen(step * STEP, time=step * STEP + delay, **options) for step in steps]


@pytest.fixture
def run(tmp_path, capsys):
    class Run:
        def __init__(self, messages, settings=()):
            bag = write_bag(tmp_path, "mcap", sorted(messages, key=lambda message: message[2]))
            assert main(["track", str(bag), "-o", str(tmp_path / "out"), *(f"--set={s}" for s in settings)]) == 0
            self.summary, self.topics = capsys.readouterr().out, {}
            with AnyReader([tmp_path / "out"]) as results:
                for connection, time, data in results.messages():
                    by_time = self.topics.setdefault(connection.topic.removeprefix("/tracker/"), [])
                    by_time.append((time, results.deserialize(data, connection.msgtype)))
            self.states = States.concatenate(final_states_of(message) for _, message in self.topics["trajectories"])

    return Run


def assert_one_walker(states, since, start=START, tolerance=0.1):
    assert len(set(states.ids)) == 1
    assert (states.stamps - start).tolist() == list(since)
    np.testing.assert_allclose(states.positions[:, 0], np.divide(since, SECOND), atol=tolerance)


def test_two_sensors_out_of_order(run):
    delays = (np.random.default_rng(0).integers(20, 130, 40) * 10**6).tolist()
    rear = [seen(k * STEP + STEP // 2, "rear", time=k * STEP + STEP // 2 + delays[k]) for k in range(40)]
    result = run([*walk(range(40)), *rear, seen(1, "rear", time=28 * STEP)], TWO)
    assert_one_walker(result.states, range(0, 40 * STEP, STEP // 2))
    assert "dropped from rear: 1 scan (late)" in result.summary


@pytest.mark.parametrize("length", [15, 40])
def test_a_loop_is_one_reset_that_keeps_static_transforms(run, length):
    mount = transform_fields(Scan(0, None, pose=SensorPose(translation=np.array([0, 3.0, 0]))), "odom", "lidar")
    laps = [message for lap in (0, 1) for message in walk(range(length), lap * length * STEP, frame="lidar")]
    result = run([("/tf_static", TRANSFORMS, START - 1, mount), *laps], ["frame=odom"])
    assert_one_walker(result.states[:length], range(0, length * STEP, STEP))
    assert_one_walker(result.states[length:], range(0, length * STEP, STEP))
    assert result.states.ids[-1] > result.states.ids[0]
    np.testing.assert_allclose(result.states.positions[:, 1], 3)
    assert "jumped back 1 time;" in result.summary


def test_stray_stamps_are_dropped_and_a_real_pause_loses_nothing(run):
    strays = [seen(8 * STEP + 1, start=START + HOUR), seen(14 * STEP + 1, start=START - HOUR)]
    result = run([*walk(range(20)), *strays, *walk(range(20), HOUR, start=START + HOUR)])
    assert_one_walker(result.states[:20], range(0, 20 * STEP, STEP))
    assert_one_walker(result.states[20:], range(0, 20 * STEP, STEP), START + HOUR)
    assert "2 scans (stray_stamp)" in result.summary


def test_zero_stamps_give_way_to_the_bags_time(run):
    result = run([seen(step * STEP, start=-step * STEP) for step in range(20)])
    assert_one_walker(result.states, range(0, 20 * STEP, STEP))
    assert result.summary.count("stamps stay zero") == 1


@pytest.mark.parametrize("start", [0, START - 10**17])
def test_stamps_may_start_at_zero_or_years_from_the_bags_time(run, start):
    result = run(walk(range(20), start=start))
    assert_one_walker(result.states, range(0, 20 * STEP, STEP), start)
    assert "warning" not in result.summary


def test_shared_and_repeated_stamps(run):
    again = walk(range(20), 1) + walk(range(20), 2, aside=0.1)
    result = run(walk(range(20)) + again + walk(range(20), sensor="rear"), TWO)
    assert_one_walker(result.states, range(0, 20 * STEP, STEP))
    assert result.states.detections.tolist() == [[1, 0]] * 20
    np.testing.assert_allclose(result.states.positions[:, 1], 0.1 / 3, atol=0.01)
    assert "dropped from front: 20 scans (repeated)" in result.summary


def test_empty_arrays_are_misses(run):
    stamps = range(START + 20 * STEP, START + 60 * STEP, STEP)
    empty = [("/front", POSE_ARRAY, t, scan_fields(POSE_ARRAY, Scan(t, np.zeros((0, 2))), "odom")) for t in stamps]
    present = [message.coasting.tolist() for _, message in run(walk(range(20)) + empty).topics["objects"]]
    assert (present[19], present[20], present[-1]) == ([False], [True], [])


def test_a_silence_finalises_the_window_and_expires_objects_and_markers(run):
    result = run(walk(range(20)) + walk(range(600, 620)))
    last = {name: dict(messages)[START + 39 * STEP] for name, messages in result.topics.items()}
    assert nanoseconds_of(last["trajectories"].final_until) == START + 19 * STEP
    assert len(last["objects"].ids) == 0
    assert [marker.action for marker in last["markers"].markers] == [DELETE_ALL]
    assert "`timeout` 1 time;" in result.summary


def test_a_sensor_slower_than_the_timeout_is_not_silent(run):
    since = range(0, 60 * SECOND, 5 * SECOND)
    result = run(
        map(seen, since), ["smoother.lag=30", "motion.noise=0.05", "birth.speed_std=1", "sensor.clutter_rate=0.01"]
    )
    assert_one_walker(result.states, since)
    assert "`timeout`" not in result.summary


@pytest.mark.parametrize("rate", [5, 10, 50])
def test_the_same_settings_work_at_any_rate_with_jitter(run, rate):
    since = np.arange(4 * rate) * SECOND // rate + np.random.default_rng(0).integers(0, SECOND // rate // 4, 4 * rate)
    result = run(map(seen, since.tolist()))
    assert_one_walker(result.states, since.tolist())
    assert 16 <= len(result.topics["trajectories"]) <= 22


def thrice(step, start=START):
    return [seen(step * STEP, start=start, time=step * STEP + k, aside=k / 100) for k in range(3)]


@pytest.mark.parametrize("hours", [1, -1])
def test_a_stray_stamp_does_not_confirm_itself(run, hours):
    result = run([*walk(range(20)), *thrice(20, START + hours * 3600 * SECOND), *walk(range(21, 40))])
    assert_one_walker(result.states, [step * STEP for step in range(40) if step != 20])
    assert "3 scans (stray_stamp)" in result.summary


def test_scans_that_share_a_stamp_are_all_used_and_reported(run):
    result = run(message for step in range(40) for message in thrice(step))
    assert_one_walker(result.states, range(0, 40 * STEP, STEP))
    assert "nothing dropped" in result.summary
    assert "several messages have one stamp" in result.summary


def test_a_clock_that_has_stopped_is_named_even_after_the_timeout(run):
    stopped = [seen(19 * STEP, time=(19 + k) * STEP, aside=k / 1000) for k in range(1, 60)]
    summary = run([*walk(range(20)), *stopped]).summary
    assert "50 scans (same_stamp)" in summary
    assert "(late)" not in summary
