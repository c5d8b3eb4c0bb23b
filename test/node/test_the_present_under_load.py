"""The real node, with one of its parts held back."""

import numpy as np
import pytest
from node_rig import NEVER, START, STEP, Rig, assert_one_walker, publish, start, values_of, walk
from raw_scenes import laser_message, laser_ranges, legs, pose_message

from phdpmb_ros.datatypes.message_types import LASER_SCAN, POSE_ARRAY, TRANSFORMS
from phdpmb_ros.datatypes.stamps import nanoseconds_of

SLOWED_NODE = """
import importlib, sys, threading, time
from phdpmb_ros.node.main import main

module, owner, name, seconds = sys.argv[1:5]
owner = getattr(importlib.import_module(f"phdpmb_ros.{module}"), owner)

def slowed(*arguments, usual=getattr(owner, name)):
    thread, until = threading.current_thread().name, time.monotonic() + float(seconds)
    while name == "_fit" and time.monotonic() < until:
        pass
    time.sleep(float(seconds) * (thread in ("MainThread", "smoother")))
    return usual(*arguments)

setattr(owner, name, slowed)
sys.exit(main(sys.argv[5:]))
"""
SEGMENTER = ("segmentation.segmenter", "Segmenter", "segment", 0.15)
SCANS = 90


def slowed_rig(graph, name, part, **values):
    child = start(graph, name, {"timeout": NEVER, **values}, program=("-c", SLOWED_NODE, *part))
    return Rig(graph, graph.await_ready(child), f"/{name}/tracker")


def laser_scans():
    random = np.random.default_rng(0)
    return [laser_message(k, laser_ranges(random, legs(k / 20 - 3, 2, k / 10)))[2:] for k in range(SCANS)]


@pytest.mark.parametrize("transforms_behind", [None, 8])
def test_a_slow_segmenter_skips_to_the_newest_scan_and_says_so(graph, transforms_behind):
    name, scans = f"slow_{transforms_behind}", laser_scans()
    values = {"frame": "odom", "transform_timeout": 60} if transforms_behind else {}
    rig = slowed_rig(graph, name, SEGMENTER, learning="never", **values)
    publisher = graph.advertise(LASER_SCAN, f"/{name}/detections")
    transforms = graph.advertise(TRANSFORMS, "/tf") if transforms_behind else None
    for step in range(SCANS + (transforms_behind or 0)):
        if step < SCANS:
            publish(publisher, scans[step][1])
        if transforms and step >= transforms_behind:
            publish(transforms, pose_message(step - transforms_behind, 0j)[3])
        graph.spin_for(0.02)
    rig.await_scan(scans[-1][0])
    status = rig.status("input sensor", lambda status: values_of(status)["received"] == str(SCANS))
    skipped = int(values_of(status)["dropped overload"])
    assert skipped == SCANS - len(rig.objects) > SCANS / 3
    assert status.level == status.WARN
    assert "skips to the newest" in rig.await_log("(overload)")
    stamps = [nanoseconds_of(each.header.stamp) for each in rig.objects]
    assert stamps == sorted(set(stamps))
    rig.child.stop()


def test_a_late_answer_is_reported_though_nothing_is_skipped(graph):
    rig = slowed_rig(graph, "late", (*SEGMENTER[:3], 0.7), learning="never")
    assert values_of(rig.status("node"))["delay"] == "0"
    publish(graph.advertise(LASER_SCAN, "/late/detections"), laser_scans()[0][1])
    status = rig.status("node", lambda status: float(values_of(status)["delay"]) >= 0.7)
    assert (status.level, "late" in status.message) == (status.WARN, True)
    rig.child.stop()


@pytest.mark.parametrize(
    "part",
    [
        ("smoothing.fixed_lag.smoother", "FixedLagSmoother", "run", 1.0),
        ("fitting.online", "OnlineLearner", "_fit", 4.0),
    ],
    ids=["smoother", "learner"],
)
def test_cheap_detections_are_never_skipped_for_another_thread(graph, part):
    name, steps = f"slow{part[2]}", range(260)
    rig = slowed_rig(graph, name, part)
    publisher = graph.advertise(POSE_ARRAY, f"/{name}/detections")
    for scan in walk(steps):
        rig.send(publisher, [scan])
        graph.spin_for(0.02)
    assert_one_walker(rig.conclude(START + steps[-1] * STEP), steps)
    assert [key for key in values_of(rig.status("input sensor")) if "dropped" in key] == []
    rig.child.stop()
