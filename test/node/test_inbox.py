"""Which waiting scans are skipped, with costs and times of arrival that are made up."""

import time
from collections import Counter
from types import SimpleNamespace

import pytest

from phdpmb_ros.inputs.load import Load
from phdpmb_ros.node.inbox import Entry, Inbox

COSTS = {"lidar": 0.1, "radar": 0.001}


class KnownLoad(Load):
    def cost(self, sensor):
        return COSTS.get(sensor, 0.0)


@pytest.fixture
def inbox():
    load, drops = KnownLoad(2), Counter()
    inbox = Inbox(load, drops)
    inbox.drops = drops

    def arrive(source, count, rate, size=0, ago=0.0):
        for number in range(count):
            when = time.monotonic() - ago - (count - 1 - number) / rate
            load.note_arrival(source, when)
            inbox.put(Entry(source, lambda number=number: (source, number), when, size))

    inbox.arrive, inbox.handled = arrive, lambda: [entry.handle() for entry in iter(inbox.take, None)]
    return inbox


def test_only_the_dear_sensor_is_skipped_and_the_rest_keep_their_order_of_arrival(inbox):
    inbox.arrive("lidar", 30, 30, ago=0.26)
    inbox.arrive("radar", 40, 10)
    handled = inbox.handled()
    assert handled == [*(("radar", k) for k in range(37)), ("lidar", 29), *(("radar", k) for k in range(37, 40))]
    assert inbox.drops == {("lidar", "overload"): 29}


def test_what_came_while_compiling_is_never_skipped_but_a_lasting_overload_is(inbox):
    inbox.hold()
    inbox.arrive("lidar", 100, 30, ago=1)
    inbox.resume()
    time.sleep(0.01)
    inbox.arrive("lidar", 5, 1e4)
    assert inbox.handled() == [*(("lidar", k) for k in range(100)), ("lidar", 4)]
    assert not inbox.is_catching_up


def test_clouds_that_wait_for_the_compiler_cannot_fill_the_memory(inbox):
    inbox.hold()
    inbox.arrive("lidar", 900, 30, size=6_400_000)
    assert 50 < len(inbox) == 900 - inbox.drops["lidar", "compiling"] < 100


def test_a_full_inbox_otherwise_keeps_the_newest(inbox):
    inbox.arrive("lidar", 300, 30, size=6_400_000)
    assert inbox.handled() == [("lidar", 299)]
    assert inbox.drops == {("lidar", "overload"): 299}


def timed_load(monkeypatch, costs):
    load, clock = Load(1), [0.0]
    monkeypatch.setattr("phdpmb_ros.inputs.load.time", SimpleNamespace(perf_counter=lambda: clock[0]))
    for cost in costs:
        with load.reading("lidar", "segmentation"):
            clock[0] += cost
    return load


def test_a_cost_that_varies_counts_but_one_long_pause_does_not(monkeypatch):
    assert timed_load(monkeypatch, [0.2, 0.2, 0.005] * 5).cost("lidar") > 0.1
    assert timed_load(monkeypatch, [0.002, 0.002, 30.0]).cost("lidar") == pytest.approx(0.002)


def test_nothing_of_a_recording_is_too_late_however_dear(monkeypatch):
    load = timed_load(monkeypatch, [5.0] * 9)
    assert not load.is_too_late("lidar", 100.0)
    load.note_arrival("lidar", 0.0)
    assert load.is_too_late("lidar", 100.0)


def test_it_is_pressed_only_once_it_skips(inbox):
    inbox.arrive("radar", 40, 10)
    inbox.handled()
    assert not inbox.is_pressed()
    inbox.arrive("lidar", 30, 30, ago=0.26)
    inbox.handled()
    assert inbox.is_pressed()
