"""A private ROS graph on loopback, for the demo, the tests and the benchmarks."""

from __future__ import annotations

import fcntl
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor

from phdpmb_ros.node.announcements import READY
from phdpmb_ros.node.conversion import message_class
from phdpmb_ros.numerics.compile_progress import COMPILING_KERNELS
from phdpmb_ros.parameters.writing import as_parameter_file

DOMAINS = range(21, 100)
PATIENCE_SECONDS = 60.0
_SILENT_SECONDS = 900.0
"""A node that has compiled no kernel for so long is stuck. The longest takes 10 s."""


class Child:
    """A Python process whose output goes to a file."""

    def __init__(self, arguments: list[str], log_path: Path) -> None:
        self._log_path = log_path
        with log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, *arguments], stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT
            )

    @property
    def log(self) -> str:
        return self._log_path.read_text(errors="replace")

    @property
    def progress(self) -> list[str]:
        """What it has said of compiling."""
        return re.findall(f"({COMPILING_KERNELS}(?::|, once).*)\n", self.log)

    @property
    def ended(self) -> bool:
        return self.process.poll() is not None

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)

    def stop(self) -> None:
        self.interrupt()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.process.kill()
        self.process.wait()


class LocalGraph:
    """A node in this process, and the processes that it talks to. Callbacks run only inside the `spin` methods."""

    def __init__(self, stack: ExitStack) -> None:
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.children: list[Child] = []
        self._stack = stack
        stack.enter_context(_own_domain(self.folder))
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("observer", context=context, start_parameter_services=False)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        stack.callback(self._executor.shutdown)
        self._executor.add_node(self.node)

    def start(self, *arguments: object) -> Child:
        """Run Python with these arguments, until the graph closes at the latest."""
        child = Child(list(map(str, arguments)), self.folder / f"{len(self.children)}.log")
        self.children.append(child)
        self._stack.callback(child.stop)
        return child

    def write_parameters(self, values: Mapping[str, Any]) -> Path:
        path = self.folder / f"{len(self.children)}.yaml"
        path.write_text(as_parameter_file(values), encoding="utf-8")
        return path

    def start_node(self, values: Mapping[str, Any], *arguments: str, show: Callable[[str], object] = str) -> Child:
        """Start the tracker with these parameters, and wait until it is ready."""
        path = self.write_parameters(values)
        child = self.start("-m", "phdpmb_ros.node", *arguments, "--ros-args", "--params-file", path)
        return self.await_ready(child, show)

    def await_ready(self, child: Child, show: Callable[[str], object] = str) -> Child:
        """For as long as compiling goes on. `show` is given each line of its progress."""
        shown = 0
        while READY not in child.log:
            if child.ended:
                raise RuntimeError(f"the node ended:\n{child.log}")
            self.spin_until(lambda: child.ended or READY in child.log or child.progress[shown:], _SILENT_SECONDS)  # noqa: B023
            for line in child.progress[shown:]:
                show(line)
                shown += 1
        return child

    def subscribe(self, type_name: str, topic: str, receive: Callable[[Any], object], raw: bool = False) -> None:
        """Return once the publisher has been found."""
        self.node.create_subscription(message_class(type_name), topic, lambda message: receive(message), 1000, raw=raw)
        self.spin_until(lambda: self.node.count_publishers(topic))

    def collect(self, type_name: str, topic: str) -> list[Any]:
        """A list that grows with each message."""
        messages: list[Any] = []
        self.subscribe(type_name, topic, messages.append)
        return messages

    def advertise(self, type_name: str, topic: str, qos: Any = 100) -> Any:
        """A publisher, once it has a subscriber."""
        publisher = self.node.create_publisher(message_class(type_name), topic, qos)
        self.spin_until(publisher.get_subscription_count)
        # The subscriber's side of the match can come a little later.
        self.spin_for(0.3)
        return publisher

    def spin_for(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def spin_until(self, condition: Callable[[], object], seconds: float = PATIENCE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                logs = "\n".join(child.log[-3000:] for child in self.children)
                raise TimeoutError(f"waited {seconds:g} s in vain. The processes said:\n{logs}")
            self._executor.spin_once(0.02)


@contextmanager
def local_graph() -> Iterator[LocalGraph]:
    with ExitStack() as stack:
        yield LocalGraph(stack)


@contextmanager
def _own_domain(log_folder: Path) -> Iterator[None]:
    """Set the environment to loopback, and to a domain that no other local graph holds."""
    before = dict(os.environ)
    with _lock_domain() as domain:
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            os.environ.pop(name, None)
        os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(domain))
        os.environ["ROS_LOG_DIR"] = str(log_folder)
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


@contextmanager
def _lock_domain() -> Iterator[int]:
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        with (Path(tempfile.gettempdir()) / f"phdpmb-{os.getuid()}-domain-{domain}.lock").open("w") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return
    raise RuntimeError("every ROS domain for local graphs is in use")
