"""The node over real DDS, under more dense clouds than it can segment: how old ~/objects gets.

Run it as: scripts/env python benchmarks/node_overload.py
"""

import argparse
import struct
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from node_probe import Probe, local_graph
from rclpy.serialization import serialize_message

from phdpmb_ros.datatypes.message_types import POINT_CLOUD
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.inputs.load import OLDEST_PRESENT
from phdpmb_ros.node.conversion import message_class, to_message

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("test", "test/files")]
from raw_scenes import cloud_message, lidar_points

RINGS = 128
CLOUDS_IN_A_LAP = 90
"""So many are made beforehand, of someone who walks in a circle."""


def clouds(points: int) -> Iterator[bytearray]:
    random = np.random.default_rng(0)
    for turn in np.linspace(0, 2 * np.pi, CLOUDS_IN_A_LAP, endpoint=False):
        fields = cloud_message(0, lidar_points(random, 5 + 0.7 * np.exp(1j * turn), 0.0, RINGS, points // RINGS))[3]
        yield bytearray(serialize_message(to_message(message_class(POINT_CLOUD), fields)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=400_000)
    parser.add_argument("--rate", type=float, default=30.0)
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--quick", action="store_true", help="two seconds of small clouds, with no bar")
    options = parser.parse_args()
    if options.quick:
        options.points, options.seconds = 20_000, 2.0
    messages, sent = list(clouds(options.points)), {}
    with local_graph() as graph:
        probe = Probe(graph, {"learning": "auto"})
        publisher, start = graph.advertise(POINT_CLOUD, "detections", 5), time.monotonic()
        for number in range(round(options.rate * options.seconds)):
            graph.spin_for(max(start + number / options.rate - time.monotonic(), 0.001))
            message, stamp = messages[number % len(messages)], time.time_ns()
            struct.pack_into("<iI", message, 4, *divmod(stamp, NANOSECONDS))
            sent[stamp] = time.monotonic()
            publisher.publish(bytes(message))
        took = time.monotonic() - start
        graph.spin_for(1.5)
        counts, peak = probe.diagnostics()["input sensor"], probe.megabytes(peak=True)
    times = np.array([(sent[stamp], answered) for stamp, answered in probe.answered.items()])
    ages, when_replaced = times[:, 1] - times[:, 0], times[1:, 1] - times[:-1, 0]
    dropped = {name: count for name, count in counts.items() if name.startswith("dropped")}
    print(f"{len(sent)} clouds of {options.points:,} points in {took:.1f} s: {len(ages)} answered, {dropped}")
    print(f"age of ~/objects on arrival: median {np.median(ages):.2f} s, worst {ages.max():.2f} s")
    print(
        f"its age when the next replaced it: median {np.median(when_replaced):.2f} s, worst {when_replaced.max():.2f} s"
    )
    print(f"the node's peak memory: {peak:.0f} MB")
    return 0 if options.quick or when_replaced.max() < OLDEST_PRESENT else 1


if __name__ == "__main__":
    sys.exit(main())
