"""Starts the node, spins it, and ends it cleanly."""

from __future__ import annotations

import argparse
import gc
import os
import re
import signal
import sys
import time
from collections.abc import Sequence
from types import FrameType

from phdpmb_ros.errors import InputError
from phdpmb_ros.heap import keep_no_large_blocks

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE_SECONDS = 2.0


class _Interrupts:
    """Counts Ctrl-C. rclpy's own handler would shut ROS down before the window could be published."""

    def __init__(self) -> None:
        self.count = 0
        self.tracking = False
        self._first = 0.0
        for number in _SIGNALS:
            signal.signal(number, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.count += 1
        # An exception raised here could be swallowed inside the compiler, and there is nothing to publish yet.
        if not self.tracking:
            os._exit(0)
        self._first = self._first or time.monotonic()
        # Under `ros2 launch` one Ctrl-C can arrive twice, so the count alone does not show impatience.
        if self.count > 2 and time.monotonic() - self._first > _PATIENCE_SECONDS:
            os._exit(128 + number)


def main(arguments: Sequence[str] | None = None) -> int:
    interrupts = _Interrupts()
    # The matrices are tiny, so a pool of BLAS threads would only compete with the worker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_no_large_blocks()
    gc.disable()  # Until the node has started: what is loaded by then stays for good.
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments), interrupts)
    except InputError as error:
        print(f"tracker: {error}", file=sys.stderr)
        return 2
    finally:
        gc.enable()
        # Python puts the default handlers back as it exits, unless the signal is ignored.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _run(arguments: list[str], interrupts: _Interrupts) -> None:
    from phdpmb_ros.node.conversion import require_ros

    require_ros()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    from phdpmb_ros.node.settings import warn_of_ignored_files
    from phdpmb_ros.node.tracker_node import TrackerNode

    parser = argparse.ArgumentParser(prog="tracker", description="The tracking node. It also takes --ros-args.")
    parser.add_argument("--only", choices=("filter", "smoother"), help="run one half; `filter/pmb` joins the two")
    parser.add_argument("--managed", action="store_true", help="be a lifecycle node, which waits to be activated")
    try:
        rclpy.init(args=["tracker", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(_explain(error)) from None
    try:
        options = parser.parse_args(remove_ros_args(["tracker", *arguments])[1:])
        if options.managed:
            from phdpmb_ros.node.managed import ManagedTrackerNode
        node = ManagedTrackerNode(options.only) if options.managed else TrackerNode(options.only)
        warn_of_ignored_files(node, arguments)
        # A scan should wait neither 5 ms for the worker to hand over the GIL, nor for a sweep of Numba's objects.
        sys.setswitchinterval(0.0005)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        node.start()
        gc.freeze()
        gc.enable()
        interrupts.tracking = True
        while not (interrupts.count or node.has_failed):
            node.faults.guard("a ROS callback", executor.spin_once)()
        node.finish()
        executor.shutdown()
        node.destroy_node()
        if node.startup.is_loading:  # Python would tear itself down under the compiler.
            rclpy.try_shutdown()
            os._exit(0)
        if node.has_failed:
            raise InputError("the kernels could not be loaded or compiled. The log above has the cause")
    finally:
        rclpy.try_shutdown()


def _explain(error: Exception) -> str:
    cause = re.sub(r",? at \S+:\d+", "", str(error))
    if type(error).__name__ == "UnknownROSArgsError":
        return f"ROS does not know the arguments {cause}"
    if "same type" in cause:
        cause += ". ROS needs a list's numbers all with a decimal point, or all without"
    return cause
