"""Feeds a node over DDS and measures it from outside, at as little cost as can be."""

import os
import struct
import sys
import time
from pathlib import Path

from rclpy.serialization import serialize_message

from phdpmb_ros.datatypes.message_types import OBJECT_SET, POSE_ARRAY, TRAJECTORY_SET
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.node.conversion import message_class, to_message

sys.path.append(str(Path(__file__).parents[1] / "scripts"))
from local_graph import local_graph

__all__ = ["Probe", "cpu_seconds", "local_graph", "serialise", "without_model"]


def without_model(parameters):
    """Only what says where the scans are, so that the node learns the rest."""
    topics = {name: value for name, value in parameters.items() if name.endswith(".topic")}
    return {"sensors": parameters.get("sensors", ["sensor"]), **topics}


def cpu_seconds(child):
    user, system = Path(f"/proc/{child.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class Probe:
    def __init__(self, graph, parameters):
        self.graph = graph
        self.node = graph.start_node(parameters)
        self.answered = {}
        """When the first ~/objects of each stamp arrived."""
        self.final_until = None
        self.sets = 0
        self._diagnostics = None
        graph.subscribe(OBJECT_SET, "/tracker/objects", self._on_objects, raw=True)
        graph.subscribe(TRAJECTORY_SET, "/tracker/trajectories", self._on_trajectories, raw=True)
        graph.subscribe("diagnostic_msgs/msg/DiagnosticArray", "/diagnostics", self._on_diagnostics)
        self.diagnostics()

    def diagnostics(self):
        """The next report, as {part: {key: value}}."""
        self._diagnostics = None
        self.graph.spin_until(lambda: self._diagnostics)
        return {
            status.name.partition(": ")[2]: {pair.key: pair.value for pair in status.values}
            for status in self._diagnostics.status
        }

    def cpu_seconds(self):
        return cpu_seconds(self.node)

    def megabytes(self, peak=False):
        lines = Path(f"/proc/{self.node.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM" if peak else "VmRSS")) / 1024

    def _on_objects(self, raw):
        self.answered.setdefault(_time_at(raw, 4), time.monotonic())

    def _on_trajectories(self, raw):
        (frame_length,) = struct.unpack_from("<I", raw, 12)
        # After the frame, padded to four bytes, come the epoch and covers_from.
        self.final_until = _time_at(raw, 16 + -(-frame_length // 4) * 4 + 4 + 8)
        self.sets += 1

    def _on_diagnostics(self, array):
        self._diagnostics = array


def serialise(scan):
    return serialize_message(to_message(message_class(POSE_ARRAY), scan_fields(POSE_ARRAY, scan, "map")))


def _time_at(raw, offset):
    seconds, nanoseconds = struct.unpack_from("<iI", raw, offset)
    return seconds * NANOSECONDS + nanoseconds
