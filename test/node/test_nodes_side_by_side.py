"""A whole tracker and a split one in two namespaces, reading one topic."""

import numpy as np
import pytest
from node_rig import NEVER, Rig
from std_srvs.srv import Trigger

from phdpmb_ros.evaluation.scenarios import demo
from phdpmb_ros.message_types import PMB, POSE_ARRAY
from phdpmb_ros.node.conversion import message_class
from phdpmb_ros.stamps import nanoseconds_of

SCENE = demo()
SCANS = SCENE.scans[:60]


class Link:
    """Carries the filter's messages to the smoother, but for the one that it is told to lose."""

    def __init__(self, graph):
        self.lose = None
        self._publisher = graph.advertise(PMB, "/base/filter/pmb")
        graph.subscribe(PMB, "/robot/filter/pmb", self._carry)

    def _carry(self, message):
        if nanoseconds_of(message.header.stamp) != self.lose:
            self._publisher.publish(message)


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


def test_the_filter_alone_publishes_nothing_with_ids(trackers, graph):
    topics = {topic for topic, _ in graph.node.get_publisher_names_and_types_by_node("filter", "/robot")}
    assert {topic for topic in topics if topic.startswith("/robot")} == {"/robot/filter/pmb"}
    trackers[-1].stop()
    assert trackers[-1].process.returncode == 0
    assert " 0 errors" in trackers[-1].log
