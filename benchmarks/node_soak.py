"""Leaves the node running on two sensors that drop out, loop and reorder. It fails if memory grows or a scan is lost.

Run it as: scripts/env python benchmarks/node_soak.py
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np
from node_probe import Probe, local_graph, serialise, without_model

from phdpmb_ros.datatypes.drops import CAUSES
from phdpmb_ros.datatypes.message_types import MARKER_ARRAY, POSE_ARRAY
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.evaluation.scenarios import crowd
from phdpmb_ros.evaluation.scene import observe

SENSORS = ("front", "rear")
LOOP_SECONDS = 30
MOST_GROWTH = 1.02
WHOLE_SCANS = {name for name, cause in CAUSES.items() if cause.unit == "scan"}


def two_sensor_scene(random, objects):
    scene = crowd(objects=objects, scans=10 * LOOP_SECONDS)
    parameters = {"sensors": list(SENSORS), **{f"{sensor}.topic": sensor for sensor in SENSORS}}
    for name, value in scene.parameters.items():
        parameters |= {name.replace("sensor.", f"{sensor}."): value for sensor in SENSORS}
    return observe(random, scene.truth, parameters, {"front": scene.stamps, "rear": scene.stamps[::2]})


def arrivals(random, scans, seconds):
    """(time, index of the scan), in order. Each is 20 to 130 ms late, and each sensor drops out once a loop."""
    found = []
    for loop_start in range(0, int(seconds) + 1, LOOP_SECONDS):
        starts = {sensor: random.uniform(0, LOOP_SECONDS) for sensor in SENSORS}
        if random.random() < 0.3:
            starts["rear"] = starts["front"]
        length = random.uniform(1, 6)
        for index, scan in enumerate(scans):
            when = scan.stamp / NANOSECONDS
            if not 0 <= when - starts[scan.sensor] < length:
                found.append((loop_start + when + random.uniform(0.02, 0.13), index))
    return sorted(arrival for arrival in found if arrival[0] < seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600.0)
    parser.add_argument("--objects", type=int, default=20)
    parser.add_argument("--learn", action="store_true", help="give the node no model, as users do")
    options = parser.parse_args()
    random = np.random.default_rng(0)
    scene = two_sensor_scene(random, options.objects)
    messages, plan = list(map(serialise, scene.scans)), arrivals(random, scene.scans, options.seconds)
    with local_graph() as graph:
        probe = Probe(graph, without_model(scene.parameters) if options.learn else scene.parameters)
        graph.subscribe(MARKER_ARRAY, "/tracker/markers", len, raw=True)
        publishers = {sensor: graph.advertise(POSE_ARRAY, sensor) for sensor in SENSORS}
        start, memory = time.monotonic(), []
        for when, index in plan:
            graph.spin_for(start + when - time.monotonic())
            publishers[scene.scans[index].sensor].publish(messages[index])
            memory.append(probe.megabytes())
        graph.spin_for(3)
        report = probe.diagnostics()

    dropped = Counter()
    for sensor in SENSORS:
        counts = {key.removeprefix("dropped "): value for key, value in report[f"input {sensor}"].items()}
        dropped.update({cause: int(count) for cause, count in counts.items() if cause in WHOLE_SCANS})
    node = {key: int(value) for key, value in report["node"].items()}
    unaccounted = len(plan) - node["scans"] - node["waiting"] - sum(dropped.values())
    quarters = [float(np.median(part)) for part in np.array_split(memory, 4)]
    print(f"{len(plan)} scans in {options.seconds:g} s: {node['scans']} filtered, {node['waiting']} waiting, ", end="")
    print(f"dropped {dict(dropped) or 'none'}, {unaccounted} unaccounted for")
    print(f"{node['resets']} resets, {node['errors']} errors, smoother {report['smoother']}")
    print(f"memory by quarter: {', '.join(f'{quarter:.1f}' for quarter in quarters)} MB")
    return int(unaccounted != 0 or node["errors"] > 0 or quarters[3] > MOST_GROWTH * quarters[1])


if __name__ == "__main__":
    sys.exit(main())
