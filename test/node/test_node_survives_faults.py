"""The real node, but with a tracker that files in a folder can make fail or stall.

Learning runs the same classes on a thread of its own, so a fault that is meant for it has `learning_` in its name.
"""

import pytest
from node_rig import NEVER, START, STEP, Rig, assert_one_walker, values_of, walk

from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.node.worker import MAX_BACKLOG

SABOTAGED_NODE = """
import sys, threading, time
from pathlib import Path
from phdpmb_ros.node.main import main
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

folder = Path(sys.argv[1])

def sabotage(owner, name):
    original = getattr(owner, name)
    def method(*arguments):
        place = f"learning_{name}" if threading.current_thread().name == "learner" else name
        while (folder / f"stall_{place}").exists():
            time.sleep(0.01)
        for order in folder.glob(f"fail_{place}_*"):
            order.unlink()
            raise ZeroDivisionError(f"planted in {place}")
        return original(*arguments)
    setattr(owner, name, method)

sabotage(FixedLagSmoother, "run")
sabotage(PhdFilter, "add")
sys.exit(main(sys.argv[2:]))
"""
STEPS = range(30)
LAST = START + STEPS[-1] * STEP


def start(graph, folder, namespace):
    arguments = ("--ros-args", "-r", f"__ns:={namespace}", "-p", f"timeout:={NEVER}")
    node = graph.start("-c", SABOTAGED_NODE, folder, *arguments)
    rig = Rig(graph, graph.await_ready(node), f"{namespace}/tracker")
    rig.publisher = graph.advertise(POSE_ARRAY, f"{namespace}/detections", 1000)
    return rig


@pytest.fixture(scope="module")
def rig(graph):
    return start(graph, graph.folder, "/tracking")


def send_one_by_one(rig, steps):
    for scan in walk(steps):
        rig.send(rig.publisher, [scan])
        rig.await_scan(scan.stamp)


def test_an_error_in_a_pass_is_reported_and_the_next_pass_makes_up_for_it(rig):
    (rig.graph.folder / "fail_run_1").touch()
    send_one_by_one(rig, STEPS)
    status = rig.await_value("node", "errors", 1)
    assert status.level == status.ERROR
    assert "planted in run" in status.message
    assert "Error in a pass" in rig.child.log
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_an_error_in_a_scan_costs_that_scan_alone(rig):
    (rig.graph.folder / "fail_add_1").touch()
    rig.send(rig.publisher, walk(STEPS))
    assert_one_walker(rig.conclude(LAST), STEPS[1:])
    assert "planted in add" in rig.child.log


def test_errors_that_go_on_start_a_new_epoch(rig):
    send_one_by_one(rig, range(5))
    for count in range(3):
        (rig.graph.folder / f"fail_add_{count}").touch()
    rig.send(rig.publisher, walk(range(5, 8)))
    rig.await_log("starts a new epoch")
    send_one_by_one(rig, STEPS[8:])
    assert rig.objects[-1].epoch == rig.objects[0].epoch + 1
    assert_one_walker(rig.conclude(LAST)[5:], STEPS[8:])


def test_slow_passes_are_skipped_the_backlog_is_bounded_and_every_scan_is_finalised(rig):
    stall, steps = rig.graph.folder / "stall_run", range(MAX_BACKLOG + 50)
    stall.touch()
    send_one_by_one(rig, steps[:MAX_BACKLOG])
    rig.send(rig.publisher, walk(steps[MAX_BACKLOG:]))
    rig.graph.spin_for(0.5)
    assert len(rig.objects) < MAX_BACKLOG + 10
    stall.unlink()
    assert_one_walker(rig.conclude(START + steps[-1] * STEP), steps)
    assert int(values_of(rig.status("smoother"))["skipped passes"]) > 50
    assert "smoother.period" in rig.await_log("late or skipped")
    rig.await_log("had to wait for the smoother")


def test_messages_that_overflow_the_queue_are_counted(rig):
    from phdpmb_ros.node import tap

    if not tap.HAS_MESSAGE_INFO:
        pytest.skip("this rclpy gives no sequence numbers")
    stall = rig.graph.folder / "stall_add"
    send_one_by_one(rig, range(2))
    before = int(values_of(rig.status("input sensor"))["received"])
    stall.touch()
    # Until the first scan holds it up, the node would move the others to its own queue.
    for steps in (range(2, 3), range(3, 152)):
        rig.send(rig.publisher, walk(steps))
        rig.graph.spin_for(0.5)
    stall.unlink()
    rig.await_scan(START + 151 * STEP)
    values = values_of(rig.status("input sensor", lambda status: float(values_of(status)["age"]) > 0.5))
    assert int(values["received"]) - before + int(values["dropped never_read"]) == 150


def test_learning_that_stalls_and_then_fails_costs_no_scan_and_is_tried_again(graph, tmp_path):
    stall = tmp_path / "stall_learning_add"
    stall.touch()
    (tmp_path / "fail_learning_add_1").touch()
    rig = start(graph, tmp_path, "/learning")
    send_one_by_one(rig, STEPS)
    assert "Learning:" not in rig.child.log
    stall.unlink()
    assert "planted in learning_add" in rig.await_value("node", "errors", 1).message
    rig.await_log("Learning:")
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_a_node_whose_kernels_fail_to_load_ends_and_never_says_ready(graph):
    program = "from phdpmb_ros.node import main, tracker_node as n; n.load_for_node = None; exit(main.main())"
    node = graph.start("-c", program, "--ros-args", "-r", "__ns:=/broken")
    graph.spin_until(lambda: node.ended)
    assert node.process.returncode == 2
    assert "could not be loaded" in node.log
    assert "Ready" not in node.log
