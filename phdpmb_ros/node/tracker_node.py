"""The node: messages become scans, scans feed the tracker, and its passes run on the worker."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from phdpmb_ros.compiling.warm_up import load_for_node
from phdpmb_ros.datatypes.drops import TRANSFORM_SOURCE
from phdpmb_ros.datatypes.message_types import LASER_SCAN, PMB, POINT_CLOUD
from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.errors import InputError
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.inputs import RAW_TYPES, Event, Intake, Reset
from phdpmb_ros.inputs.watchdog import Watchdog
from phdpmb_ros.messages.extended_pmb import WITHOUT_MODELS, any_posterior_from
from phdpmb_ros.node import announcements
from phdpmb_ros.node.camera_infos import CameraInfos
from phdpmb_ros.node.conversion import from_bytes
from phdpmb_ros.node.diagnostics import Diagnostics
from phdpmb_ros.node.faults import Faults
from phdpmb_ros.node.inbox import Entry, Inbox
from phdpmb_ros.node.learning import NodeLearning
from phdpmb_ros.node.library_log import forward_library_log
from phdpmb_ros.node.outputs import FilterOutputs, SmootherOutputs
from phdpmb_ros.node.qos import unused_overrides
from phdpmb_ros.node.reception import Reception
from phdpmb_ros.node.settings import LiveParameters, declare_parameters
from phdpmb_ros.node.sources import (
    FILTER_SOURCE,
    other_transform_topics,
    subscribe_to_embeddings,
    subscribe_to_filter,
    subscribe_to_map,
    subscribe_to_sensors,
    subscribe_to_transforms,
    usable_map_topic,
)
from phdpmb_ros.node.startup import Startup
from phdpmb_ros.node.subscription import MatchedSubscription
from phdpmb_ros.node.viewing import Viewing
from phdpmb_ros.node.worker import MAX_NEW_SCANS, PassWorker
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.methods import describe_method, refuse, require_gaussian
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother
from phdpmb_ros.smoothing.fixed_lag.state import SmoothingJob

TICK_SECONDS = 0.2
ERRORS_BEFORE_RESET = 3
_SCAN, _PASS, _RESET = "a scan", "a pass", "reset"


class TrackerNode(Node):
    """All but `_load` and `_run_pass` runs on the executor's one thread."""

    def __init__(self, only: str | None = None) -> None:
        """`only` is `filter` or `smoother`, for one half of a split tracker."""
        super().__init__(only or "tracker")
        self.filters, self.smooths = only != "smoother", only != "filter"
        self.settings = declare_parameters(self)
        if only:
            require_gaussian(f"`--only {only}`", self.settings)
        self.faults = Faults(lambda text: self.get_logger().error(text))
        # The half that a split node leaves out gets no scans.
        self.filter = PhdFilter(self.settings)
        self.smoother = FixedLagSmoother(self.settings, self.filter.drops)
        self.intake = Intake(self.settings)
        self.startup = Startup(self.faults.guard("compiling", self._load))
        self.inbox = Inbox(self.intake.load, self.intake.drops)
        self._reception = Reception(self, self.inbox, self._may_handle, self._show_parameters)
        self.learning = NodeLearning(
            self, self.settings, self.faults, self._configure, self.inbox.is_pressed, is_split=only is not None
        )
        self.worker = PassWorker(self.faults.guard(_PASS, self._run_pass), self._reception.wake)
        self._parameters_in_ros = LiveParameters(self, self.settings, self._on_given)
        self._announcer = self.get_logger().get_child(announcements.LOGGER)
        self.sources: dict[str, MatchedSubscription] = {}
        self._embeddings: list[MatchedSubscription] = []
        self.is_active = False
        self.has_failed = False
        """Whether it can never track, and should end."""
        self._has_named_method = False
        self.scans = 0
        self.timeouts = 0
        self.resets = 0
        self._frame, self._map_topic = "", usable_map_topic(self, self.settings.map_topic) if self.filters else ""
        self._watchdog, self._camera_infos = Watchdog(), CameraInfos(self, self._on_camera_info)
        self._filter_outputs = FilterOutputs(self, self.settings) if self.filters else None
        self._smoother_outputs = SmootherOutputs(self, self.settings) if self.smooths else None
        self._viewing = Viewing(self.intake, self._announce)

    @property
    def _inputs(self) -> list[MatchedSubscription]:
        return [*self._embeddings, *self.sources.values()]

    def start(self) -> None:
        self.serve()
        self.load()
        self.subscribe()

    def load(self) -> None:
        """`on_loaded` follows: at once, or from a timer if kernels have to be compiled."""
        self.inbox.hold()
        self.startup.begin()
        self._poll_startup()

    def on_loaded(self) -> None:
        self.has_failed = not self.startup.succeeded
        if self.is_active and self.startup.succeeded:
            self._announce(announcements.READY)

    def serve(self) -> None:
        """All but the sensors' subscriptions. Transforms are heard from here on, so the first scan finds its own."""
        guard, reception = self.faults.guard, self._reception
        if self.filters:
            self.sources = subscribe_to_sensors(self, self.settings, self._on_message, reception.work)
            self._embeddings = subscribe_to_embeddings(self, self.settings, self._on_embeddings, reception.work)
            reception.taps += subscribe_to_transforms(self, self._on_transforms, reception.work)
            self.create_service(Trigger, "~/reset", self._on_reset)
        else:
            self.sources = subscribe_to_filter(self, self._on_filter_message, reception.work)
        reception.taps += self._inputs
        # On the steady clock, the node still finds publishers and reports while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(TICK_SECONDS, guard("the timer", self._tick), clock=steady)
        self.create_timer(1.0, guard("the diagnostics", Diagnostics(self).publish), clock=steady)
        if (outputs := self._filter_outputs) is not None:
            self.create_timer(
                1.0, guard("the clutter", lambda: outputs.publish_clutter(self.filter, self._frame)), clock=steady
            )
        topics = [topic for source in self._inputs for topic in source.possible_topics]
        if unused := unused_overrides(self, filter(None, [*topics, self._map_topic])):
            self.get_logger().warning(
                f"These are for no topic that the node can override, and are not applied: {', '.join(unused)}"
            )

    def subscribe(self) -> None:
        self.is_active = True
        if self.startup.succeeded and not self.startup.is_loading:
            self._announce(announcements.READY)

    def unsubscribe(self) -> None:
        """And publish the window as final."""
        self.is_active = False
        for source in self._inputs:
            source.close()
        if not self.startup.is_loading:
            self._reception.handle_all()
        self.inbox.abandon()
        self.faults.guard("the last scans", lambda: self._handle(self.intake.flush()))()
        if self._watchdog.armed:
            self.faults.guard("the last pass", self._close)()

    def finish(self) -> None:
        self.unsubscribe()
        self.worker.stop()
        for outputs in (self._smoother_outputs, self._filter_outputs):
            if outputs is not None:
                outputs.flush()
        self.get_logger().info(Diagnostics.summary(self))

    def _load(self) -> bool:
        with forward_library_log(self):
            load_for_node(self.settings, self.filters, self.smooths)
        return True

    def _announce(self, text: str) -> None:
        self._announcer.info(text)

    def _poll_startup(self) -> None:
        if self.startup.poll():
            self.inbox.resume()
            self.on_loaded()

    def _may_handle(self) -> bool:
        if not (has_room := self.worker.has_room()):
            self.inbox.note_stall()
        return has_room and not self.startup.is_loading

    def _on_message(self, sensor: str, type_name: str, data: bytes, arrived: float) -> None:
        self.intake.load.note_arrival(sensor, arrived)
        handle = partial(self.faults.guard("a message", self._read), sensor, type_name, data, self._now())
        self.inbox.put(Entry(sensor, handle, arrived, len(data)))

    def _read(self, sensor: str, type_name: str, data: bytes, now: int) -> None:
        """Deserialising can cost more than tracking, so it is timed too, and spared for a scan that is skipped."""
        try:
            with self.intake.load.tracking(sensor, "deserialising"):
                message = data if type_name in RAW_TYPES else from_bytes(type_name, data)
        except InputError as error:
            self.intake.add_unreadable(sensor, type_name, error)
            return
        self._handle(self.intake.add_message(sensor, type_name, message, now))

    def _on_transforms(self, static: bool, message: Any, arrived: float, _: int | None) -> None:
        now = self._now()

        def handle() -> None:
            self._handle(self.intake.add_transforms(message, static, now, more_follow=bool(self.inbox)))

        self.inbox.put(Entry(TRANSFORM_SOURCE, self.faults.guard("a transform", handle), arrived))

    def _on_embeddings(self, sensor: str, type_name: str, data: bytes, arrived: float) -> None:
        now = self._now()

        def handle() -> None:
            self._handle(self.intake.add_embeddings(sensor, from_bytes(type_name, data), now))

        self.inbox.put(Entry(TRANSFORM_SOURCE, self.faults.guard("embeddings", handle), arrived))

    def _on_camera_info(self, topic: str, message: Any) -> None:
        now = self._now()

        def handle() -> None:
            self._handle(self.intake.add_camera_info(topic, message, now))

        self.inbox.put(Entry(TRANSFORM_SOURCE, self.faults.guard("a CameraInfo", handle), time.monotonic()))
        self._reception.wake()

    def _on_filter_message(self, type_name: str, data: bytes, arrived: float) -> None:
        handle = partial(self.faults.guard(_SCAN, self._on_pmb), type_name, data)
        self.inbox.put(Entry(FILTER_SOURCE, handle, arrived, len(data)))

    def _handle(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Scan) and self.filter.hear(event.sensor, event.model):
                self.faults.guard("learning", self.learning.stop)()
            self.faults.guard("learning", self.learning.add)(event)
            if isinstance(event, Reset):
                self.get_logger().info("Time jumped back: a new epoch starts")
                self._close(reset=True)
            else:
                self.faults.guard(_SCAN, self._on_revision if isinstance(event, Revision) else self._on_scan)(event)

    def _on_revision(self, revision: Revision) -> None:
        if posteriors := self.filter.revise(revision):
            self._smooth(posteriors)
            self._share(posteriors)

    def _smooth(self, posteriors: list[PmbPosterior]) -> None:
        for posterior in posteriors if self.smooths else ():
            self.smoother.add(posterior)

    def _share(self, posteriors: list[PmbPosterior]) -> None:
        if self._filter_outputs is not None:
            self._filter_outputs.publish(posteriors, self._frame)

    def _on_scan(self, scan: Scan) -> None:
        self.worker.admit_scan()
        with self.intake.load.tracking(scan.sensor, "filter"):
            posteriors = self.filter.add(scan)
        if not posteriors:
            return
        self._note_method()
        # The present takes longer the further the smoother is behind, which is not the scan's cost.
        with nullcontext() if self.worker.backlog > MAX_NEW_SCANS else self.intake.load.tracking(scan.sensor, "answer"):
            self._smooth(posteriors)
            self._after_scan(posteriors[0], self.intake.frame)
            self._share(posteriors)

    def _note_method(self) -> None:
        if (reason := self.filter.why_smc) and not self.smooths:
            refuse("`--only filter`", reason)
        if reason and not self._has_named_method:
            self._has_named_method = True
            self.get_logger().info(describe_method(self.learning.given, reason))

    def _on_pmb(self, type_name: str, data: bytes) -> None:
        try:
            posterior = any_posterior_from(message := from_bytes(type_name, data))
        except InputError as error:
            self.intake.add_unreadable(FILTER_SOURCE, PMB, error)
            return
        if not (self.scans or hasattr(message, "pmb")):
            self.get_logger().info(WITHOUT_MODELS)
        self.worker.admit_scan()
        self.smoother.add(posterior)
        self._after_scan(posterior, posterior.frame)

    def _after_scan(self, scan: PmbPosterior, frame: str) -> None:
        if frame != self._frame:
            self._frame = frame
            self._announce(announcements.FRAME + frame)
        self.scans += 1
        if self.intake.in_pixels and self._smoother_outputs is not None:
            self._smoother_outputs.use_pixels()
        # Simulated time is zero until the first /clock, which must not look like the end of a long silence.
        self._watchdog.hear(scan.sensor, scan.stamp, self._now() or sys.maxsize)
        if self._smoother_outputs is not None and (framing := self._viewing.add(scan, self.settings)):
            self._smoother_outputs.fit_markers(framing.height)
        self._publish()
        self.inbox.note_answer(self.intake.last_wait)

    def _publish(self) -> None:
        try:
            if self._smoother_outputs is not None and self._smoother_outputs.wants_objects:
                self._smoother_outputs.publish_objects(self.smoother.objects(), self._frame, self.settings)
        finally:
            # Last, so that the pass does not compete with ~/objects for the GIL.
            self.worker.submit(self.smoother.take_jobs())

    def _run_pass(self, job: SmoothingJob) -> None:
        assert self._smoother_outputs is not None
        self._smoother_outputs.publish_pass(job, self.smoother.run(job), job.posteriors[-1].frame or self._frame)

    def _close(self, reset: bool = False) -> None:
        self.resets += reset
        self._watchdog.disarm()
        self.filter.close(reset)
        self.smoother.close(reset)
        self._publish()

    def _on_reset(self, request: Any, response: Any) -> Any:
        response.success = bool(self.faults.guard("a reset", self.reset)())
        response.message = "A new epoch starts with the next scan" if response.success else self.faults.recent()
        return response

    def reset(self) -> bool:
        """After the messages that are queued, if any are."""
        if self.inbox or self.startup.is_loading:
            self.inbox.put(Entry(_RESET, self.faults.guard("a reset", self._start_afresh), time.monotonic()))
        else:
            self._start_afresh()
        return True

    def _start_afresh(self) -> None:
        self._handle(self.intake.flush())
        self.intake.reset()
        self.learning.add(Reset(0, 0))
        self._close(reset=True)

    def _on_given(self, given: Parameters) -> None:
        self.filter.check(given)
        self.learning.configure(given)

    def _configure(self, parameters: Parameters) -> None:
        self.filter.parameters = self.smoother.parameters = parameters
        self.intake.configure(parameters)
        self.settings = parameters

    def _show_parameters(self) -> None:
        decided = {f"{name}.segmentation": "always" if on else "never" for name, on in self.intake.segmented.items()}
        self._parameters_in_ros.show(self.settings, {**decided, "frame": self.settings.frame or self._frame})

    def _tick(self) -> None:
        for source in self._inputs if self.is_active else ():
            source.match()
        if self.filters and self.is_active:
            self._camera_infos.match(self.settings, self.sources, self.intake.camera_infos)
        if self._map_topic and any(each.type_name in (LASER_SCAN, POINT_CLOUD) for each in self.sources.values()):
            topic, self._map_topic = self._map_topic, ""
            subscribe_to_map(self, topic, self.faults.guard("a map", self.intake.add_map))
        self._poll_startup()
        if self.startup.is_loading:
            return
        self.faults.guard("learning", self.learning.poll)()
        self._reception.work()
        if self.is_active:
            self._viewing.poll(self.sources, self._frame or self.intake.frame)
        while self.intake.notes:
            self.get_logger().info(self.intake.notes.pop(0))
        if self.intake.waiting and not self.inbox:
            self._handle(self.intake.poll(self._now()))
        for warning in self.intake.take_warnings():
            self.get_logger().warning(warning + (other_transform_topics(self) if "no transform" in warning else ""))
        if any(map(partial(self.faults.take_streak, length=ERRORS_BEFORE_RESET), (_SCAN, _PASS))):
            self.get_logger().error("The errors go on, so the tracker starts a new epoch")
            self._close(reset=True)
        elif self.smooths and not self.inbox and self._has_timed_out():
            self.timeouts += 1
            self._close()

    def _has_timed_out(self) -> bool:
        return bool(self._now()) and self._watchdog.expiry(self._now(), self.settings.timeout) is not None

    def _now(self) -> int:
        return self.get_clock().now().nanoseconds
