"""The node over real DDS: whether it keeps up with a crowd, how soon ~/objects answers, and what it costs idle.

Run it as: scripts/env python benchmarks/node_speed.py {crowd,latency,idle}
"""

import argparse
import sys
import time

import numpy as np
from node_probe import Probe, local_graph, serialise, without_model

from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.evaluation.scenarios import crowd

OBJECTS = {"crowd": 1000, "latency": 50, "idle": 50}


def feed(probe, publisher, scans):
    """Publish in real time, print the figures, and return whether every scan was answered and finalised."""
    messages, sent = list(map(serialise, scans)), {}
    start, cpu_before = time.monotonic(), probe.cpu_seconds()
    for scan, message in zip(scans, messages):
        probe.graph.spin_for(start + scan.stamp / NANOSECONDS - time.monotonic())
        sent[scan.stamp] = time.monotonic()
        publisher.publish(message)
    load = (probe.cpu_seconds() - cpu_before) / (time.monotonic() - start)
    probe.graph.spin_until(lambda: probe.final_until == scans[-1].stamp)
    report = probe.diagnostics()
    delays = [1000 * (probe.answered[stamp] - when) for stamp, when in sent.items() if stamp in probe.answered]
    median, high, worst = np.percentile(delays, [50, 99, 100])
    print(f"scans: {len(scans)} sent, {report['node']['scans']} filtered, {len(delays)} answered on ~/objects")
    print(f"passes: {probe.sets} received, {report['smoother']['skipped passes']} skipped")
    print(f"scan to ~/objects: median {median:.1f} ms, 99th percentile {high:.1f} ms, worst {worst:.1f} ms")
    print(f"node: {100 * load:.0f}% of a core, peak memory {probe.megabytes(peak=True):.0f} MB")
    return len(delays) == len(scans)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=OBJECTS)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--objects", type=int, help="by default 1,000 for `crowd`, and otherwise 50")
    parser.add_argument("--learn", action="store_true", help="give the node no model, as users do")
    options = parser.parse_args()
    objects = options.objects or OBJECTS[options.case]
    idle = options.case == "idle"
    scene = crowd(objects=objects, scans=10 if idle else round(10 * options.seconds))
    with local_graph() as graph:
        probe = Probe(graph, without_model(scene.parameters) if options.learn else scene.parameters)
        publisher = graph.advertise(POSE_ARRAY, "detections")
        if not idle:
            print(f"{objects} objects and as many false detections, at 10 Hz for {options.seconds:g} s")
            return 0 if feed(probe, publisher, scene.scans) else 1
        for scan in scene.scans:
            publisher.publish(serialise(scan))
        graph.spin_until(lambda: probe.final_until == scene.scans[-1].stamp)
        before = probe.cpu_seconds()
        graph.spin_for(options.seconds)
        print(f"idle: {100 * (probe.cpu_seconds() - before) / options.seconds:.2f}% of a core")
    return 0


if __name__ == "__main__":
    sys.exit(main())
