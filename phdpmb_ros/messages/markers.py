"""A `visualization_msgs/MarkerArray` for each pass."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Protocol

import numpy as np

from phdpmb_ros.datatypes.estimates import States, TrajectorySet, dimensions_of
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.messages import shapes
from phdpmb_ros.messages.fields import Fields
from phdpmb_ros.parameters.schema import Parameters

if TYPE_CHECKING:
    from phdpmb_ros.models.sensors.sightlines import Sightlines

NAMESPACES = (
    "final",
    "provisional",
    "labels",
    "velocities",
    "ellipses",
    "boxes",
    "detections",
    "views",
    "still",
    "foreground",
    "rays",
)
DELETE, DELETE_ALL = 2, 3
TRAIL_STATES = 100
"""The most final states drawn for one id."""
ENDED_TRAIL_NANOSECONDS = 5 * NANOSECONDS
"""How long a trail takes to fade away after its last final state."""
_LINES_IN_A_SCREEN = 250
"""Everything is drawn in widths of a trail's line, which is then three or four pixels."""
_FADED, _FADING = 0.1, 0.5
"""The opacity of the trail of an object that has left: at the end, and at first."""
_MOST_SEGMENTS = 2000
"""Of one sensor's rays or arcs."""
_MOST_CROSSES = 200
"""More detections are drawn as dots, which are a quarter of the work."""

_STILL_COLOUR, _FOREGROUND_COLOUR = (0.6, 0.6, 0.6, 0.5), (1.0, 0.55, 0.1, 1.0)
_WHITE = (1.0, 1.0, 1.0, 1.0)
"""Of labels, which lie on their object's own colour."""
_Drawn = Iterator[tuple[str, int, Fields]]


class Seen(Protocol):
    """What is drawn of a scan. A PMB posterior is one."""

    @property
    def sensor(self) -> str: ...

    @property
    def positions(self) -> np.ndarray: ...

    @property
    def foreground(self) -> np.ndarray: ...

    def outline(self) -> np.ndarray: ...

    def sightlines(self, reach: float) -> Sightlines | None: ...


class MarkerPainter:
    """Give it each pass's result in order: it keeps the final trails, and deletes the markers that have gone."""

    def __init__(self, parameters: Parameters) -> None:
        # Until `fit_to`, the noise is the one length that tells a scene of centimetres from one of kilometres.
        self._width = min(sensor.noise_std for sensor in parameters.sensors.values()) / 4
        self._trails: dict[int, tuple[int, np.ndarray]] = {}
        self._shown: set[tuple[str, int]] = set()
        self._epoch: int | None = None

    def fit_to(self, height: float) -> None:
        """Size the lines and labels for a screen that shows so much of the ground."""
        self._width = height / _LINES_IN_A_SCREEN

    def draw(self, result: TrajectorySet, frame: str, scans: Iterable[Seen] = ()) -> Fields:
        """Of `scans`, the last of each sensor is drawn."""
        markers = self.clear(frame)["markers"] if result.epoch != self._epoch else []
        self._epoch = result.epoch
        self._extend_trails(result)
        drawn = [*self._final_trails(result), *self._window(result), *self._sensors(result.sensors, scans)]
        current = {(namespace, identity % 2**31): shape for namespace, identity, shape in drawn}
        gone = {key: {"action": DELETE} for key in sorted(self._shown - current.keys())}
        self._shown = set(current)
        markers += [_marker(frame, *key, shape) for key, shape in {**gone, **current}.items()]
        return {"markers": markers}

    def clear(self, frame: str) -> Fields:
        """Forget everything, and give the array that makes RViz do so."""
        self._trails, self._shown, self._epoch = {}, set(), None
        return {"markers": [_marker(frame, "", 0, {"action": DELETE_ALL})]}

    def _extend_trails(self, result: TrajectorySet) -> None:
        states = result.states
        oldest = result.final_until - ENDED_TRAIL_NANOSECONDS
        present = set(states.ids.tolist())
        self._trails = {key: trail for key, trail in self._trails.items() if key in present or trail[0] >= oldest}
        for rows in result.trajectories():
            stop = rows.start + _final_count(result, rows)
            if stop > rows.start and states.moving[rows.start]:
                identity = int(states.ids[rows.start])
                points = np.concatenate([self._trail_of(identity), states.positions[rows.start : stop]])
                self._trails[identity] = (int(states.stamps[stop - 1]), points[-TRAIL_STATES:])

    def _trail_of(self, identity: int) -> np.ndarray:
        return self._trails[identity][1] if identity in self._trails else np.empty((0, 3))

    def _final_trails(self, result: TrajectorySet) -> _Drawn:
        alive = set(result.states.ids[result.alive].tolist())
        for identity, (stamp, points) in self._trails.items():
            if len(points) > 1:
                age = min(max(result.final_until - stamp, 0) / ENDED_TRAIL_NANOSECONDS, 1.0)
                alpha = 1.0 if identity in alive else _FADING + age * (_FADED - _FADING)
                yield "final", identity, shapes.line(points, self._width, shapes.colour_of(identity, alpha=alpha))

    def _window(self, result: TrajectorySet) -> _Drawn:
        states = result.states
        for rows in result.trajectories():
            identity = int(states.ids[rows.start])
            if not states.moving[rows.start]:
                if result.alive[rows.start]:
                    yield "still", identity, self._still_thing(states, rows.stop - 1)
                continue
            provisional = states.positions[rows.start + _final_count(result, rows) : rows.stop]
            points = np.concatenate([self._trail_of(identity)[-1:], provisional])
            if len(points) > 1:
                colour = shapes.colour_of(identity, 0.35, 0.85 if result.alive[rows.start] else _FADING)
                yield "provisional", identity, shapes.line(points, 0.6 * self._width, colour)
            if result.alive[rows.start]:
                yield from self._head(identity, states, rows.stop - 1)

    def _still_thing(self, states: States, row: int) -> Fields:
        """A grey block with no trail, label or arrow."""
        return shapes.box(states.positions[row], states.sizes[row], states.yaws[row], 4 * self._width, _STILL_COLOUR)

    def _head(self, identity: int, states: States, row: int) -> _Drawn:
        position, velocity, size = states.positions[row], states.velocities[row], states.sizes[row]
        solid, faint, pale = (shapes.colour_of(identity, alpha=alpha) for alpha in (1.0, 0.45, 0.3))
        height = 8 * self._width
        # Just above it: from the side of the screen, a higher one would seem to stand on a neighbour.
        above = position + np.array([0.0, 0.0, size[2] / 2 + height / 2])
        yield "labels", identity, shapes.label(f"{identity} {states.classes[row]}".strip(), above, height, _WHITE)
        if np.linalg.norm(velocity) > self._width:
            yield "velocities", identity, shapes.arrow(position, velocity, 0.7 * self._width, solid)
        axes = dimensions_of(states)
        covariance = states.covariances[row, :axes, :axes]
        yield "ellipses", identity, shapes.ellipse(position, covariance, self._width / 10, pale)
        if size.any():
            yield "boxes", identity, shapes.box(position, size, states.yaws[row], self._width / 10, faint)

    def _sensors(self, names: tuple[str, ...], scans: Iterable[Seen]) -> _Drawn:
        latest = {scan.sensor: scan for scan in scans}
        for index, name in enumerate(names):
            if name not in latest:
                continue
            colour = shapes.colour_of(index, saturation=0.25 if index else 0.0, alpha=0.8)
            if len(positions := latest[name].positions):
                if len(positions) > _MOST_CROSSES:
                    yield "detections", index, shapes.dots(positions, self._width, colour)
                else:
                    yield "detections", index, shapes.crosses(positions, 2 * self._width, self._width / 3, colour)
            if len(returns := latest[name].foreground):
                yield "foreground", index, shapes.dots(returns, self._width, _FOREGROUND_COLOUR)
            lines = latest[name].sightlines(_LINES_IN_A_SCREEN * self._width)
            if lines and len(lines.rays):
                yield "rays", index, shapes.segments(lines.rays[:_MOST_SEGMENTS], self._width / 4, (*colour[:3], 0.4))
            if len(outline := lines.outline if lines else latest[name].outline()) > 1:
                yield "views", index, shapes.line(outline, self._width / 3, colour)


def _final_count(result: TrajectorySet, rows: slice) -> int:
    return int(np.searchsorted(result.states.stamps[rows], result.final_until, side="right"))


def _marker(frame: str, namespace: str, identity: int, shape: Fields) -> Fields:
    # With no stamp RViz takes the latest transform, so markers show even if the sensor's clock is not RViz's.
    pose = {"orientation": {"w": 1.0}}
    return {"header": {"frame_id": frame}, "ns": namespace, "id": identity, "pose": pose, **shape}
