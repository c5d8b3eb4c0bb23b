"""Each runs in a process of its own, in which no kernel has been loaded yet."""

import subprocess
import sys

START = """
import sys
from phdpmb_ros import Tracker, build_parameters
from phdpmb_ros.compiling.warm_up import load_for_node
from phdpmb_ros.evaluation.scenarios import crowd
from phdpmb_ros.numerics import kernel_store
"""


def printed(program):
    done = subprocess.run([sys.executable, "-c", START + program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_no_scan_of_a_crowd_waits_for_a_kernel():
    program = """
scene = crowd(0, 30, 80)
tracker = Tracker(build_parameters({**scene.parameters, "smoother.period": 0.1}))
load_for_node(tracker.parameters, hurry=True)
loaded = set(kernel_store._used)
for scan in [*scene.scans[:50], *scene.scans[51:65], scene.scans[50], *scene.scans[65:]]:
    tracker.update(scan), tracker.objects()
tracker.finish()
print(bool(loaded), sorted(map(str, set(kernel_store._used) - loaded)))
"""
    assert printed(program) == "True []"


def test_with_a_full_cache_a_node_is_ready_before_its_learner_is_loaded():
    program = "load_for_node(build_parameters(), hurry={}); print('phdpmb_ros.fitting.objective' in sys.modules)"
    assert [printed(program.format(hurry)) for hurry in (False, True)] == ["True", "False"]
