"""/diagnostics, by REP 107. Each warning also goes to the log, throttled."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator
from math import inf
from statistics import fmean
from typing import Any, Protocol

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from phdpmb_ros.datatypes.drops import CAUSES, Drops, describe_drop
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.inputs import Intake
from phdpmb_ros.inputs.load import OLDEST_PRESENT
from phdpmb_ros.node.faults import QUIET_SECONDS, Faults
from phdpmb_ros.node.inbox import MAX_QUEUED, Inbox
from phdpmb_ros.node.learning import NodeLearning
from phdpmb_ros.node.qos import qos_overrides
from phdpmb_ros.node.startup import Startup
from phdpmb_ros.node.subscription import MatchedSubscription
from phdpmb_ros.node.worker import PassWorker
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import learns
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

_SKIPPED = (
    "Scans come faster than passes end, so passes are late or skipped. Raise smoother.period, or lower smoother.lag."
)
_STALLED = "The filter had to wait for the smoother. Lower smoother.particles, or run the smoother on another machine."
_COMPILING = (
    f"Compiling kernels, which takes a few minutes. Up to {MAX_QUEUED:,} scans of each sensor wait meanwhile. "
    "`phdpmb compile` does it ahead of time."
)
_CATCHING_UP = "The node is catching up on the scans that came while it compiled."
_BEHIND = "The machine is too busy, or the transforms come late."
_NO_CLOCK = "use_sim_time is set but nothing comes on /clock, so objects never expire. Publish it, or unset that."


class Observed(Protocol):
    """What the diagnostics read of the node."""

    filters: bool
    smooths: bool
    scans: int
    resets: int
    timeouts: int
    settings: Parameters
    sources: dict[str, MatchedSubscription]
    intake: Intake
    filter: PhdFilter
    smoother: FixedLagSmoother
    worker: PassWorker
    faults: Faults
    startup: Startup
    inbox: Inbox
    learning: NodeLearning
    is_active: bool

    def __getattr__(self, name: str) -> Any:
        """And rclpy's own methods."""


class Diagnostics:
    def __init__(self, node: Observed) -> None:
        self._node = node
        options = qos_overrides(node, "/diagnostics", "publisher")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10, qos_overriding_options=options)
        self._was_catching_up = False
        self._name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
        self._rises: dict[object, tuple[int, float]] = {}
        self._logged_at: dict[object, float] = {}

    def publish(self) -> None:
        node = self._node
        dropped = _drops(node)
        names = dict.fromkeys([*node.sources, *(sensor for sensor, _ in dropped)])
        statuses = [*(self._sensor_status(name, dropped) for name in names), self._node_status()]
        if learnt := node.learning.values.learnt:
            statuses.append(self._status("learning", dict(learnt), {}))
        if node.smooths:
            statuses += [self._smoother_status(), self._model_status()]
        array = DiagnosticArray(status=statuses)
        array.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(array)

    @staticmethod
    def summary(node: Observed) -> str:
        received = sum(source.received for source in node.sources.values())
        dropped = ", ".join(f"{count} {cause} ({sensor})" for (sensor, cause), count in sorted(_drops(node).items()))
        return (
            f"Done: {received} messages, {node.worker.finished} passes, {node.worker.skipped} skipped, "
            f"{node.faults.count} errors. Dropped: {dropped or 'nothing'}"
        )

    def _sensor_status(self, name: str, dropped: Drops) -> DiagnosticStatus:
        values: dict[str, object] = {}
        warnings = dict(self._drop_warnings(name, dropped))
        if source := self._node.sources.get(name):
            age = "never" if source.age is None else source.age
            values = {"topic": source.topic, "type": source.type_name, "rate": source.rate, "age": age}
            values["received"] = source.received
            warnings["silence"] = source.silence(self._node.settings.timeout) if self._node.is_active else ""
        return self._status(f"input {name}", {**values, **_drop_values(name, dropped)}, warnings)

    def _node_status(self) -> DiagnosticStatus:
        node = self._node
        values = {
            "scans": node.scans,
            "waiting": node.intake.waiting,
            "queued": len(node.inbox),
            "resets": node.resets,
            "errors": node.faults.count,
            "delay": (delay := node.inbox.take_delay()),
        }
        cause = _CATCHING_UP if node.inbox.is_catching_up or self._was_catching_up else _BEHIND
        self._was_catching_up = node.inbox.is_catching_up
        is_late = delay > OLDEST_PRESENT and not node.startup.is_loading
        clockless = node.scans and not node.get_clock().now().nanoseconds
        status = self._status(
            "node",
            values,
            {
                "clock": _NO_CLOCK if clockless else "",
                "compiling": _COMPILING if node.startup.is_loading else "",
                "delay": f"The present is {delay:.1f} s late. {cause}" if is_late else "",
            },
        )
        # These were logged as they arose.
        if node.intake.warnings and self._rose("intake", len(node.intake.warnings)):
            status.level, status.message = DiagnosticStatus.WARN, node.intake.warnings[-1]
        if error := node.faults.recent():
            status.level, status.message = DiagnosticStatus.ERROR, f"{error}. See the log."
        return status

    def _smoother_status(self) -> DiagnosticStatus:
        worker = self._node.worker
        values = {
            "passes": worker.finished,
            "skipped passes": worker.skipped,
            "pass time": fmean(worker.seconds.copy() or [0.0]),
            "backlog": worker.backlog,
            "timeouts": self._node.timeouts,
        }
        warnings = {
            "skipped": _SKIPPED if self._rose("skipped", worker.overdue) else "",
            "stalled": _STALLED if self._rose("stalled", worker.stalls) else "",
        }
        return self._status("smoother", values, warnings)

    def _model_status(self) -> DiagnosticStatus:
        node = self._node
        values = {
            f"{sensor} {name.replace('_', ' ')}": value
            for sensor, fit in node.smoother.model_fit().items()
            for name, value in fit._asdict().items()
        }
        # While it learns, the node follows such advice itself. But objects may be missed until it has.
        contradictions = node.smoother.warnings(only_unexplained=node.filters and learns(node.settings))
        warnings = [*node.filter.warnings(), *contradictions] if self._rose("scans", node.scans) else []
        return self._status("model", values, {"fit": " ".join(warnings)})

    def _drop_warnings(self, name: str, dropped: Drops) -> Iterator[tuple[str, str]]:
        for (sensor, cause), count in dropped.items():
            if sensor == name and self._rose((sensor, cause), count):
                text = describe_drop(sensor, cause, count)
                if not CAUSES[cause].chosen:
                    yield cause, text
                elif (sensor, cause) not in self._logged_at:
                    self._logged_at[sensor, cause] = time.monotonic()
                    self._node.get_logger().info(text)

    def _rose(self, key: object, count: int) -> bool:
        """Whether a count has risen lately."""
        if count > self._rises.setdefault(key, (0, -inf))[0]:
            self._rises[key] = (count, time.monotonic())
        return time.monotonic() - self._rises[key][1] < QUIET_SECONDS

    def _status(self, part: str, values: dict[str, Any], warnings: dict[str, str]) -> DiagnosticStatus:
        standing = {kind: text for kind, text in warnings.items() if text}
        for kind, text in standing.items():
            if time.monotonic() - self._logged_at.get((part, kind), -inf) > QUIET_SECONDS + 1:
                self._logged_at[part, kind] = time.monotonic()
                self._node.get_logger().warning(text)
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if standing else DiagnosticStatus.OK,
            name=f"{self._name}: {part}",
            message=" ".join(standing.values()) or "OK",
            hardware_id=self._name,
            values=[
                KeyValue(key=key, value=f"{v:.4g}" if isinstance(v, float) else str(v)) for key, v in values.items()
            ],
        )


def _drops(node: Observed) -> Drops:
    # A smoother counts its own lost messages, by the posteriors' sequence.
    unread = {(name, "never_read"): source.lost for name, source in node.sources.items() if node.filters}
    return node.intake.drops + node.filter.drops + Counter(unread)


def _drop_values(name: str, dropped: Drops) -> dict[str, int]:
    return {f"dropped {cause}": count for (sensor, cause), count in dropped.items() if sensor == name}
