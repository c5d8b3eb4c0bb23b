import pytest
from message_makers import ns

from phdpmb_ros.inputs.watchdog import Watchdog


def after(scans):
    watchdog = Watchdog()
    for sensor, seconds in scans:
        watchdog.hear(sensor, round(seconds, 1), ns(seconds))
    return watchdog


@pytest.mark.parametrize(
    ("scans", "expiry"),
    [
        ([("a", 1)], 3),
        ([("a", 1), ("a", 1.1)], 3.1),
        ([("a", 10), ("a", 20)], 45),
        ([("a", 10), ("b", 10), ("a", 20), ("b", 20)], 45),
        ([("a", 10), ("a", 10.1), ("a", 20), ("a", 30)], 32),
        ([("a", 1), ("a", 1.1), ("b", 10), ("b", 20)], 45),
        ([("a", 10), ("a", 10.01), ("a", 20), ("a", 20.01)], 45.01),
    ],
    ids=["one scan", "fast", "slow", "two slow ones", "fast but seldom", "the fast one has stopped", "repeated stamps"],
)
def test_a_silence_is_the_timeout_unless_the_sensors_are_slower(scans, expiry):
    assert after(scans).expiry(ns(expiry - 0.01), 2.0) is None
    assert after(scans).expiry(ns(99), 2.0) == ns(expiry)


def test_the_wait_starts_again_when_the_clock_goes_back():
    watchdog = after([("a", 50), ("a", 50.1)])
    assert [watchdog.expiry(ns(now), 2.0) for now in (5, 6.9, 7.1)] == [None, None, ns(7)]
