"""One run of the demo scene through the node, ended by Ctrl-C twice."""

import re
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from node_rig import NEVER, Rig

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.evaluation.scenarios import demo
from phdpmb_ros.files import open_recording, read_tracks, write_detections
from phdpmb_ros.messages.markers import DELETE_ALL, NAMESPACES
from phdpmb_ros.parameters import build_parameters

MANUAL = Path(__file__).parents[2] / "docs" / "topics.md"


@pytest.fixture(scope="module")
def run(graph):
    scene = demo()
    recording = graph.folder / "detections.csv"
    write_detections(recording, scene.scans)
    with open_recording(recording, build_parameters(scene.parameters)) as events:
        scans = list(events)
    example = graph.start("-u", "-c", re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    node = graph.start_node({**scene.parameters, "timeout": NEVER})
    graph.spin_until(lambda: graph.node.count_subscribers("/tracker/trajectories"))
    markers = graph.collect("visualization_msgs/msg/MarkerArray", "/tracker/markers")
    posteriors = graph.collect("phdpmb_ros/msg/Pmb", "/tracker/pmb")
    rig = Rig(graph, node)
    rig.send_in_step(graph.advertise(POSE_ARRAY, "detections"), scans)
    model = rig.status("model")
    node.interrupt()
    time.sleep(0.02)
    node.interrupt()
    graph.spin_until(lambda: node.ended)
    rig.await_final(scans[-1].stamp)
    graph.spin_until(lambda: len(markers) == len(rig.sets))
    return SimpleNamespace(**locals())


def test_final_states_equal_those_of_the_command(run, tmp_path):
    parameters = run.graph.write_parameters(run.scene.parameters)
    assert main(["track", str(run.recording), "--params", str(parameters), "-o", str(tmp_path / "tracks.csv")]) == 0
    expected, live = read_tracks(tmp_path / "tracks.csv"), run.rig.final_states()
    live = live[np.lexsort((live.ids, live.stamps))]
    assert len(live) > 400
    assert live.ids.tolist() == expected.ids.tolist()
    assert live.stamps.tolist() == expected.stamps.tolist()
    np.testing.assert_allclose(live.positions, expected.positions, atol=1e-6)
    np.testing.assert_allclose(live.velocities, expected.velocities, atol=1e-6)
    np.testing.assert_allclose(live.covariances[:, :2, :2], expected.covariances, atol=1e-9)


def test_no_later_message_speaks_of_a_final_stamp(run):
    assert len(run.rig.sets) > 50
    for earlier, later in zip(run.rig.sets, run.rig.sets[1:]):
        final_until = nanoseconds_of(earlier.final_until)
        assert nanoseconds_of(later.covers_from) == final_until <= nanoseconds_of(later.final_until)
        assert all(min(trajectory.stamps) > final_until for trajectory in later.trajectories)


def test_ctrl_c_twice_publishes_the_window_and_exits_cleanly(run):
    assert run.node.process.returncode == 0
    assert "Traceback" not in run.node.log
    assert "120 messages" in run.node.log
    assert run.rig.final_states().stamps.max() == run.scans[-1].stamp


def test_each_scan_gives_objects_under_the_trajectories_ids(run):
    assert [nanoseconds_of(message.header.stamp) for message in run.rig.objects[:120]] == run.scene.stamps.tolist()
    states, present = run.rig.final_states(), run.rig.objects[80]
    then = states[states.stamps == run.scans[80].stamp]
    positions = dict(zip(present.ids, np.reshape(present.positions, (-1, 3))))
    assert len(then) == 5
    assert all(np.linalg.norm(positions[id] - position) < 1 for id, position in zip(then.ids, then.positions))


def test_each_scan_gives_a_pmb(run):
    assert [nanoseconds_of(message.header.stamp) for message in run.posteriors] == run.scene.stamps.tolist()
    assert {message.header.frame_id for message in run.posteriors} == {"odom"}


def test_markers_show_the_scene_and_go_with_the_node(run):
    assert {marker.ns for marker in run.markers[40].markers} == set(NAMESPACES) - {
        "boxes",
        "still",
        "foreground",
        "rays",
    }
    assert [marker.action for marker in run.markers[-1].markers] == [DELETE_ALL]


def test_true_parameters_draw_no_warning(run):
    assert run.model.message == "OK"
    assert run.model.values


def test_the_manuals_subscriber_collects_every_trajectory(run):
    states = run.rig.final_states()
    run.graph.spin_until(lambda: f"{len(set(states.ids))} trajectories, {len(states)} states" in run.example.log)
