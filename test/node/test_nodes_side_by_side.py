"""A whole tracker and a split one in two namespaces, reading one topic."""

import numpy as np
import pytest
from node_rig import NEVER, Rig, publish
from rosbags.rosbag2 import Writer
from std_srvs.srv import Trigger

from phdpmb_ros import build_parameters, track
from phdpmb_ros.datatypes.message_types import PMB, POSE_ARRAY
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.evaluation.metrics import idf1
from phdpmb_ros.evaluation.scenarios import demo
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.pmb import pmb_fields
from phdpmb_ros.node.conversion import message_class

SCENE = demo()
SCANS = SCENE.scans[:60]


class Link:
    """Carries the filter's messages to the smoother, but for the one that it is told to lose."""

    def __init__(self, graph):
        self.lose = None
        self.publisher = graph.advertise(PMB, "/base/filter/pmb")
        graph.subscribe(PMB, "/robot/filter/pmb", self._carry)

    def _carry(self, message):
        if nanoseconds_of(message.header.stamp) != self.lose:
            self.publisher.publish(message)


@pytest.fixture(scope="module")
def trackers(graph):
    path = graph.write_parameters({**SCENE.parameters, "timeout": NEVER})

    def start(namespace, *role):
        remappings = ["-r", f"__ns:={namespace}", "-r", "detections:=/people"]
        return graph.start("-m", "phdpmb_ros.node", *role, "--ros-args", "--params-file", path, *remappings)

    nodes = [start("/whole"), start("/robot", "--only", "filter"), start("/base", "--only", "smoother")]
    whole, forward, backward = map(graph.await_ready, nodes)
    publisher = graph.node.create_publisher(message_class(POSE_ARRAY), "/people", 100)
    graph.spin_until(lambda: publisher.get_subscription_count() == 2)
    link = Link(graph)
    return publisher, link, Rig(graph, whole, "/whole/tracker"), Rig(graph, backward, "/base/smoother"), forward


def run(trackers):
    """The final states of the whole tracker and of the split one."""
    publisher, link, whole, split, _ = trackers
    for scan in SCANS:
        whole.send(publisher, [scan])
        for rig in (whole, split) if scan.stamp != link.lose else (whole,):
            rig.await_scan(scan.stamp)
            rig.await_pass(scan.stamp - 300_000_000, SCANS[0].stamp)
    assert split.set("timeout", 0.1).successful
    split.await_final(SCANS[-1].stamp)
    assert split.set("timeout", NEVER).successful
    states = split.final_states()
    split.sets.clear()
    assert whole.call(Trigger, "/robot/filter/reset", Trigger.Request()).success
    return whole.conclude(SCANS[-1].stamp), states


def test_split_nodes_give_the_trajectories_of_one(trackers):
    whole, split = run(trackers)
    assert len(whole) > 150
    for column in ("ids", "stamps", "positions", "covariances", "detections", "existence"):
        np.testing.assert_array_equal(getattr(split, column), getattr(whole, column))


def test_a_lost_message_is_survived_and_reported(trackers):
    _, link, _, rig, _ = trackers
    link.lose = SCANS[30].stamp
    whole, split = run(trackers)
    assert len(set(split.ids)) == len(set(whole.ids))
    assert len(split) >= len(whole) - 8
    assert "Check the link" in rig.await_log("1 scan (lost)")


def test_a_bag_of_the_filters_output_is_played_into_the_smoother(trackers, graph):
    _, _, _, rig, _ = trackers
    forward, store = PhdFilter(build_parameters(SCENE.parameters)), standard_types()
    with Writer(graph.folder / "pmb", version=8) as writer:
        connection = writer.add_connection("/base/filter/pmb", PMB, typestore=store)
        for scan in SCANS:
            message = to_typestore(store, PMB, pmb_fields(forward.add(scan)[0], "map"))
            writer.write(connection, scan.stamp, store.serialize_cdr(message, PMB))
    player = graph.start("-m", "phdpmb_ros.cli", "play", graph.folder / "pmb", "--rate", 4, "--set", "timeout=0.1")
    graph.spin_until(lambda: player.ended)
    rig.graph.spin_until(lambda: rig.objects[-1].header.frame_id == "map")
    rig.await_scan(SCANS[-1].stamp)
    assert rig.set("timeout", 0.1).successful
    rig.await_final(SCANS[-1].stamp)
    expected = track(SCANS, build_parameters(SCENE.parameters))
    assert idf1(expected, rig.final_states(), 0.3).f1 > 0.97


def test_an_epochs_last_states_keep_its_frame(trackers):
    _, link, _, rig, _ = trackers
    assert rig.set("timeout", NEVER).successful
    rig.sets.clear()
    for frame in ("cellar", "attic"):
        forward = PhdFilter(build_parameters(SCENE.parameters))
        for scan in SCANS[:10]:
            publish(link.publisher, pmb_fields(forward.add(scan)[0], frame))
    rig.graph.spin_until(lambda: rig.sets and rig.sets[-1].header.frame_id == "attic" and rig.sets[-1].trajectories)
    frames = {
        each.epoch: {other.header.frame_id for other in rig.sets if other.epoch == each.epoch} for each in rig.sets
    }
    assert list(frames.values())[-2:] == [{"cellar"}, {"attic"}]


def test_a_malformed_message_is_counted_and_is_no_error(trackers, graph):
    _, link, _, rig, _ = trackers
    link.publisher.publish(link.publisher.msg_type())
    rig.await_value("input filter", "dropped unreadable", 1)
    rig.await_value("node", "errors", 0)


def test_the_filter_alone_publishes_nothing_with_ids(trackers, graph):
    topics = {topic for topic, _ in graph.node.get_publisher_names_and_types_by_node("filter", "/robot")}
    assert {topic for topic in topics if topic.startswith("/robot")} == {
        "/robot/filter/pmb",
        "/robot/filter/pmb_extended",
        "/robot/filter/clutter_sensor",
    }
    trackers[-1].stop()
    assert trackers[-1].process.returncode == 0
    assert " 0 errors" in trackers[-1].log
