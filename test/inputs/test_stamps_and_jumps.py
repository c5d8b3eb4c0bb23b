import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from message_makers import intake_with, ns, pose_array

from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.inputs import Reset


def steady(start, stop, sensor="a", step=0.1):
    return [(sensor, round(t, 3)) for t in np.arange(start, stop - 1e-6, step).tolist()]


def both(start, stop, offset=0):
    pairs = zip(steady(start, stop), steady(start + offset, stop + offset, "b"))
    return [scan for pair in pairs for scan in pair]


def feed(scans, interval=0.01, start=1000):
    """The events, and the drops. By default the scans come faster than their stamps say, as in a replay."""
    intake, events = intake_with(sensors=["a", "b"]), []
    for number, (sensor, seconds) in enumerate(scans):
        events += intake.add_message(sensor, POSE_ARRAY, pose_array(seconds), ns(start + number * interval))
        assert intake.waiting <= 8
    events += intake.flush()
    return ["reset" if isinstance(e, Reset) else (e.sensor, round(e.stamp / 1e9, 3)) for e in events], intake


def test_scans_a_little_out_of_order_do_not_wait():
    intake = intake_with(sensors=["a", "b"])
    for sensor, seconds in both(10, 12, offset=-0.13):
        assert len(intake.add_message(sensor, POSE_ARRAY, pose_array(seconds), ns(5))) == 1


@pytest.mark.parametrize("length", [1.5, 3.2, 10])
@pytest.mark.parametrize("start", [0, 50])
def test_a_loop_is_one_reset_and_loses_no_scan(start, length):
    lap = steady(start, start + length)
    assert feed(lap * 3)[0] == [*lap, "reset", *lap, "reset", *lap]


@pytest.mark.parametrize("ahead", [1, 3, 8])
def test_another_sensors_last_old_scans_do_not_reset_again(ahead):
    new = steady(50, 50 + ahead / 10)
    rest = steady(50, 50 + ahead / 10, "b") + both(50 + ahead / 10, 55)
    events, intake = feed(both(50, 60) + new + steady(60, 60.4, "b") + rest)
    assert events.count("reset") == 1
    assert sorted(events[events.index("reset") + 1 :]) == sorted(new + rest)
    assert intake.drops == ({("b", "before_reset"): 4} if ahead >= 3 else {})


@pytest.mark.parametrize("strays", [[9000], [1], [0], [9000, 9000], [9000, 50_000], [1, 1.1], [9000, 1]])
def test_stray_stamps_are_dropped_and_tracking_goes_on(strays):
    events, intake = feed(steady(5000, 5002) + [("a", t) for t in strays] + steady(5002, 5004))
    assert events == steady(5000, 5004)
    assert intake.drops.total() == len(strays)


def test_a_stray_at_the_very_end_is_dropped():
    events, intake = feed([*steady(1, 3), ("a", 9000)])
    assert (events, intake.drops) == (steady(1, 3), {("a", "stray_stamp"): 1})


@pytest.mark.parametrize("after", [steady(100, 102), both(100, 102), [("a", 20), ("a", 40), *steady(60, 61)]])
def test_a_real_pause_loses_no_scan(after):
    assert feed(both(1, 3) + after)[0] == both(1, 3) + after


def test_a_pause_that_the_clock_of_arrival_saw_is_believed_at_once():
    intake = intake_with()
    for seconds in (1, 1.1, 1.2, 60):
        assert len(intake.add_message("sensor", POSE_ARRAY, pose_array(seconds), ns(seconds + 1e8))) == 1


@pytest.mark.parametrize("offset", [-3.5, -4000, 4000])
def test_sensors_on_different_clocks_never_reset(offset):
    events, intake = feed(both(5000, 5020, offset))
    assert "reset" not in events
    assert max(sum(event[0] == sensor for event in events) for sensor in "ab") == 200
    assert sum(count for (_, cause), count in intake.drops.items() if cause == "other_clock") > 190


def test_stamps_that_stay_zero_become_the_time_of_arrival_with_one_warning():
    events, intake = feed([("a", 0)] * 20, interval=0.1)
    assert events == steady(1000, 1002)
    assert len(intake.warnings) == 1


@pytest.mark.parametrize("start", [0, 1000])
def test_a_recording_that_starts_at_zero_is_ordinary(start):
    events, intake = feed(both(0, 1), start=start)
    assert (events, intake.warnings) == (both(0, 1), [])


def test_a_lone_scan_at_zero_is_not_held_for_ever():
    intake = intake_with()
    assert intake.add_message("sensor", POSE_ARRAY, pose_array(0), ns(50)) == []
    assert [scan.stamp for scan in intake.poll(ns(52))] == [0]


def test_a_repeated_counts_once():
    events, intake = feed([scan for scan in steady(0, 1) for _ in range(2)])
    assert (events, intake.drops) == (steady(0, 1), {("a", "repeated"): 10})


@pytest.mark.parametrize("start", [0, 2e9])
def test_the_nodes_clock_may_be_stopped_or_years_off(start):
    assert feed(steady(1e8, 1e8 + 2), interval=0, start=start)[0] == steady(1e8, 1e8 + 2)


def test_after_a_reset_any_stamp_is_believed():
    _, intake = feed(steady(100, 101))
    intake.reset()
    assert [scan.stamp for scan in intake.add_message("a", POSE_ARRAY, pose_array(5), 0)] == [ns(5)]


RUNS = st.tuples(st.sampled_from("ab"), st.sampled_from([0, 1, 5, 6, 50, 9000]), st.integers(1, 5), st.integers(0, 2))


@given(st.lists(RUNS, max_size=12), st.sampled_from([0, 0.1, 5]))
def test_every_message_is_accounted_for(runs, interval):
    scans = [(sensor, start + n * step / 10) for sensor, start, count, step in runs for n in range(count)]
    events, intake = feed(scans, interval)
    assert intake.waiting == 0
    assert len(events) - events.count("reset") + intake.drops.total() == intake.received.total() == len(scans)
