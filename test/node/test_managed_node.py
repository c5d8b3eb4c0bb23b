from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from node_rig import NEVER, START, STEP, Rig, assert_one_walker, start, walk

from phdpmb_ros.datatypes import message_types as types

GIVEN = {"timeout": NEVER, "sensor.noise_std": 0.1}
FAULTY_NODE = """
import sys, threading
from phdpmb_ros.node.main import main
from phdpmb_ros.node.tracker_node import TrackerNode

def subscribe(node, usual=TrackerNode.subscribe):
    other = threading.Thread(target=node.faults.guard("another thread", lambda: 1 / 0))
    other.start()
    other.join()
    usual(node)

TrackerNode.subscribe, TrackerNode.reset = subscribe, lambda node: 1 / 0
sys.exit(main(sys.argv[1:]))
"""


def request(transition):
    return ChangeState.Request(transition=Transition(id=getattr(Transition, f"TRANSITION_{transition}")))


def go(rig, transition):
    return rig.call(ChangeState, "change_state", request(transition)).success


def state_of(rig):
    return rig.call(GetState, "get_state", GetState.Request()).current_state.label


def test_it_tracks_only_while_it_is_active_and_refuses_what_is_not_valid_now(graph):
    rig = Rig(graph, start(graph, "managed", GIVEN, "--managed"), "/managed/tracker")
    assert not any(go(rig, transition) for transition in ("ACTIVATE", "CLEANUP", "ACTIVE_SHUTDOWN", "CREATE"))
    assert not rig.call(ChangeState, "change_state", ChangeState.Request(transition=Transition(label="no"))).success
    assert rig.call(ChangeState, "change_state", ChangeState.Request(transition=Transition(label="configure"))).success
    assert not go(rig, "CONFIGURE")
    assert not graph.node.count_subscribers("/managed/detections")
    assert go(rig, "ACTIVATE")
    rig.send(graph.advertise(types.POSE_ARRAY, "/managed/detections"), walk(range(15)))
    rig.await_scan(START + 14 * STEP)
    assert go(rig, "DEACTIVATE")
    rig.await_final(START + 14 * STEP)
    assert_one_walker(rig.final_states(), range(15))
    graph.spin_until(lambda: not graph.node.count_subscribers("/managed/detections"))
    assert all(go(rig, transition) for transition in ("CLEANUP", "CONFIGURE", "INACTIVE_SHUTDOWN"))
    assert "Please report" not in rig.child.log
    rig.child.stop()


def test_while_configuring_compiles_it_tells_its_state_and_ends_at_ctrl_c(graph, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    rig = Rig(graph, start(graph, "cold", GIVEN, "--managed"), "/cold/tracker")
    client = graph.node.create_client(ChangeState, "/cold/tracker/change_state")
    graph.spin_until(client.service_is_ready)
    answer = client.call_async(request("CONFIGURE"))
    graph.spin_until(lambda: rig.child.progress)
    assert state_of(rig) == "configuring"
    assert not go(rig, "ACTIVATE")
    assert not go(rig, "ON_CONFIGURE_SUCCESS")
    assert not answer.done()
    rig.child.interrupt()
    graph.spin_until(lambda: rig.child.ended)
    assert rig.child.process.returncode == 0


def test_only_its_own_errors_fail_a_transition(graph):
    rig = Rig(graph, start(graph, "faulty", GIVEN, "--managed", program=("-c", FAULTY_NODE)), "/faulty/tracker")
    assert all(go(rig, transition) for transition in ("CONFIGURE", "ACTIVATE", "DEACTIVATE"))
    assert "Error in another thread" in rig.child.log
    assert not go(rig, "CLEANUP")
    assert state_of(rig) == "inactive"
    rig.child.stop()
