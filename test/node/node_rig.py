"""A running node with everything that it publishes, and the scenes that the node's tests share."""

import posixpath

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.messages.estimates import final_states_of
from phdpmb_ros.node.conversion import to_message

SECOND = 1_000_000_000
STEP = SECOND // 10
# Years from the node's own clock.
START = 1_200_000_000 * SECOND
NEVER = 1e6


def place(step):
    """Where the one walker is."""
    return np.array([4.0 + 0.1 * step, 2.0, 0.0])


def walk(steps, start=START):
    return [Scan(start + step * STEP, place(step)[None]) for step in steps]


def assert_one_walker(states, steps, start=START):
    assert len(set(states.ids)) == 1
    assert states.stamps.tolist() == [start + step * STEP for step in steps]
    np.testing.assert_allclose(states.positions, [place(step) for step in steps], atol=0.1)


def start(graph, name, values, *arguments, program=("-m", "phdpmb_ros.node")):
    """A node in the namespace of this name."""
    path = graph.write_parameters(values)
    return graph.start(*program, *arguments, "--ros-args", "-r", f"__ns:=/{name}", "--params-file", path)


def publish(publisher, fields):
    publisher.publish(to_message(publisher.msg_type, fields))


class Rig:
    def __init__(self, graph, child, name="/tracker"):
        self.graph, self.child, self.name = graph, child, name
        self.sets = graph.collect("phdpmb_ros/msg/TrajectorySet", f"{name}/trajectories")
        self.objects = graph.collect("phdpmb_ros/msg/ObjectSet", f"{name}/objects")
        self._statuses = {}
        graph.subscribe("diagnostic_msgs/msg/DiagnosticArray", "/diagnostics", self._keep_statuses)
        # Once this arrives the node knows of the subscriptions, as they were made before it.
        self.status("node")

    def _keep_statuses(self, array):
        self._statuses.update({status.name: status for status in array.status})

    def status(self, part, condition=lambda status: True):
        """The next status of this part that meets the condition."""
        name = f"{self.name}: {part}"
        self._statuses.pop(name, None)
        self.graph.spin_until(lambda: name in self._statuses and condition(self._statuses[name]))
        return self._statuses[name]

    def await_value(self, part, key, value):
        return self.status(part, lambda status: values_of(status).get(key) == str(value))

    def await_log(self, text):
        self.graph.spin_until(lambda: text in self.child.log)
        return next(line for line in self.child.log.splitlines() if text in line)

    def call(self, kind, service, request):
        client = self.graph.node.create_client(kind, posixpath.join(self.name, service))
        self.graph.spin_until(client.service_is_ready)
        future = client.call_async(request)
        self.graph.spin_until(future.done)
        self.graph.node.destroy_client(client)
        return future.result()

    def set(self, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, "set_parameters", request).results[0]

    def reset(self):
        assert self.call(Trigger, "reset", Trigger.Request()).success

    def await_scan(self, stamp):
        self.graph.spin_until(lambda: self.objects and nanoseconds_of(self.objects[-1].header.stamp) == stamp)

    def await_pass(self, stamp, first_stamp):
        if stamp >= first_stamp:
            self.graph.spin_until(lambda: self.sets and nanoseconds_of(self.sets[-1].header.stamp) >= stamp)

    def await_final(self, stamp):
        self.graph.spin_until(lambda: self.sets and nanoseconds_of(self.sets[-1].final_until) >= stamp)

    def send(self, publisher, scans, frame="odom"):
        for scan in scans:
            publish(publisher, scan_fields(POSE_ARRAY, scan, frame))

    def send_in_step(self, publisher, scans):
        """Each scan waits for the last one's pass, so that none is skipped however busy the machine is."""
        for scan in scans:
            self.send(publisher, [scan])
            self.await_scan(scan.stamp)
            self.await_pass(scan.stamp - 3 * STEP, scans[0].stamp)

    def final_states(self):
        return States.concatenate(map(final_states_of, self.sets))

    def conclude(self, last_stamp):
        """Reset once the scan of this stamp is in, and hand over the final states since the last call."""
        self.await_scan(last_stamp)
        epoch = self.objects[-1].epoch
        self.reset()
        self.graph.spin_until(lambda: self.sets and self.sets[-1].epoch == epoch)
        self.await_final(last_stamp)
        self.graph.spin_until(lambda: not self.objects[-1].ids)
        states = self.final_states()
        self.sets.clear()
        self.objects.clear()
        return states


def values_of(status):
    return {pair.key: pair.value for pair in status.values}
