import subprocess
import sys

PROGRAM = """
from dataclasses import replace
import numpy as np
from phdpmb_ros import Tracker, build_parameters
from phdpmb_ros.compiling.warm_up import load_for_node
from phdpmb_ros.evaluation.scenarios import crowd
from phdpmb_ros.numerics import kernel_store

scene = crowd(0, 30, 80)
tracker = Tracker(build_parameters({**scene.parameters, "smoother.period": 0.1}))
load_for_node(tracker.parameters)
loaded = set(kernel_store._used)
for scan in [*scene.scans[:50], *scene.scans[51:65], scene.scans[50], *scene.scans[65:]]:
    tracker.update(scan), tracker.objects()
tracker.finish()
first = scene.scans[0]
count = len(first.positions)
for columns in ({"range_rates": np.ones(count)}, {"covariances": np.tile(np.eye(2), (count, 1, 1))}):
    Tracker(tracker.parameters).update(replace(first, **columns))
print(bool(loaded), sorted(map(str, set(kernel_store._used) - loaded)))
"""


def test_in_a_fresh_process_no_scan_of_a_crowd_or_a_radar_waits_for_a_kernel():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.strip() == "True []", done.stderr
