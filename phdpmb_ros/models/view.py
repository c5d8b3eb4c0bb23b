"""What a sensor can see. A miss counts only there."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.datatypes.returns import HORIZON_BINS, SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.attributes import label_of
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, dimensions_of, join, local_gaussian, record_type
from phdpmb_ros.parameters.caching import cached_by_identity
from phdpmb_ros.parameters.schema import SensorParameters

ASSUMED_REACH = 100.0
"""In metres, for bearings whose view has no limit: enough for a building or a street. The user is told."""
MAX_LABELS = 16
"""A sensor with more classes than this counts a miss for an object of any class."""
_FAINT = 0.05
"""Below this exposure an object counts as having left the view, so that its track does not coast on unseen."""
_BODY = 0.2
"""A person's radius, in metres. A return that is less than a body in front of an object may be its own."""
_BEHIND_A_MOVER = 0.15
"""The exposure there. It counts as in view, as the mover will soon have passed; behind a wall it does not."""

VIEW = record_type(
    rotation=(3, 3),
    translation=(3,),
    region=(3, 2),  # These four are (least, greatest) in the sensor's frame.
    ranges=(2,),
    azimuths=(2,),
    elevations=(2,),
    labels=np.dtype((np.int64, (MAX_LABELS,))),  # Its classes, then zeros.
    half_range=float,  # These two: see the parameter `half_detection_range`.
    falloff=float,
    horizon=np.dtype((np.float32, (HORIZON_BINS,))),  # See `SegmentedScan`.
    shadow_ratio=float,  # A mover's shadow ends at so many times its range. Zero if it has no end.
    shadows=np.bool_,  # Whether it has one.
    rangeless=np.bool_,  # Whether it gives only bearings, which do not keep an object in view.
    active=np.bool_,  # False until the sensor's first scan.
    sector=np.bool_,  # Whether range or angles are limited.
)
FURTHER_VIEW = ("half_range", "falloff", "horizon", "shadows", "shadow_ratio", "rangeless")
"""The fields that a `Pmb` message lacks."""


def make_view(sensor: SensorParameters, scan: Scan) -> np.ndarray:
    """One VIEW record, as an array."""
    view = join([_limits(sensor)])
    view["rotation"], view["translation"] = scan.pose.rotation, scan.pose.translation
    if isinstance(scan, SegmentedScan):
        view["horizon"], view["shadows"] = scan.horizon, True
    return view


def has_limits(sensor: SensorParameters, dimensions: int) -> bool:
    """Whether the parameters alone give the view's size."""
    sector = bool(sensor.range_limits) and (dimensions == 2 or bool(sensor.elevation_limits))
    return len(sensor.region) >= 2 * dimensions or (sector and not sensor.region)


def view_volume(sensor: SensorParameters, extent: np.ndarray) -> float:
    """The area or volume over which clutter and birth spread. `extent` stands in for sides that have no limit."""
    given = [high - low for low, high in zip(sensor.region[::2], sensor.region[1::2])]
    sides = [*given, *extent[len(given) :].tolist()][: len(extent)]
    if not sensor.range_limits:
        return float(math.prod(sides))
    near, far = sensor.range_limits
    angle = azimuth_span(sensor)
    if len(sides) == 3 and sensor.elevation_limits:
        low, high = sensor.elevation_limits
        sector = angle * (math.sin(high) - math.sin(low)) * (far**3 - near**3) / 3
    else:
        sector = angle * (far**2 - near**2) / 2 * math.prod(sides[2:])
    return float(min(sector, math.prod(sides)) if sensor.region else sector)


def outline(view: Record, reach: float = math.inf) -> np.ndarray:
    """The view's edge in the sensor's x-y plane, as a closed line in the fixed frame. Empty if it has no edge.

    `reach` stands in for a range that has no limit.
    """
    (x0, x1), (y0, y1), _ = view["region"]
    near, far = view["ranges"]
    far = far if math.isfinite(far) else max(reach, 2 * near)
    if math.isfinite(far):
        angles = np.linspace(view["azimuths"][0], view["azimuths"][1], 49)
        arc = np.column_stack([np.cos(angles), np.sin(angles)])
        whole = angles[-1] - angles[0] >= 2 * math.pi
        points = np.clip(far * arc if whole else np.vstack([far * arc, near * arc[::-1]]), (x0, y0), (x1, y1))
    elif math.isfinite(x0):
        points = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
    else:
        return np.zeros((0, 3))
    return np.vstack([points, points[:1]]) @ view["rotation"][:, :2].T + view["translation"]


def log_falloff(sensor: SensorParameters, ranges: np.ndarray) -> np.ndarray:
    """The log of the factor by which range lowers the detection probability."""
    return -np.logaddexp(0, sensor.detection_falloff * np.log(np.maximum(ranges / sensor.half_detection_range, 1e-9)))


@inline
def exposure(view: Record, state: Record, seconds: float) -> float:
    """The share of the sensor's detection probability that holds for a state, carried straight on for some seconds.

    It is zero out of view. In 2D the state is at the sensor's height.
    """
    dimensions = dimensions_of(state)
    x = y = z = 0.0
    for i in range(dimensions):
        offset = state.mean[i] + seconds * state.mean[dimensions + i] - view.translation[i]
        x, y, z = x + view.rotation[i, 0] * offset, y + view.rotation[i, 1] * offset, z + view.rotation[i, 2] * offset
    if not (
        view.active and view.region[0, 0] <= x <= view.region[0, 1] and view.region[1, 0] <= y <= view.region[1, 1]
    ):
        return 0.0
    if dimensions == 3 and not view.region[2, 0] <= z <= view.region[2, 1]:
        return 0.0
    if view.sector:
        if dimensions == 3 and not view.elevations[0] <= math.atan2(z, math.hypot(x, y)) <= view.elevations[1]:
            return 0.0
        if not view.ranges[0] <= math.sqrt(x * x + y * y + z * z) <= view.ranges[1]:
            return 0.0
        if (math.atan2(y, x) - view.azimuths[0]) % (2 * math.pi) > view.azimuths[1] - view.azimuths[0]:
            return 0.0
    share = _unshadowed(view, x, y) if view.shadows else 1.0
    if view.half_range > 0.0:
        square = min((x * x + y * y + z * z) / view.half_range**2, 1e6)
        share /= 1.0 + (square * square if view.falloff == 4.0 else square ** (view.falloff / 2))  # A power is slow.
    return share


@leaf
def _unshadowed(view: Record, x: float, y: float) -> float:
    """The mean over the directions that a body at that place covers."""
    distance, scale = math.hypot(x, y), HORIZON_BINS / (2 * math.pi)
    if not distance < 1e9:
        return 0.0
    middle, half = int((math.atan2(y, x) + math.pi) * scale + 0.25), int(min(_BODY / max(distance, _BODY) * scale, 4.0))
    total = 0.0
    for column in range(middle - half, middle + half + 1):
        seen = view.horizon[column % HORIZON_BINS]
        is_clear = abs(seen) > distance - 2 * _BODY or 0.0 < -seen * view.shadow_ratio < distance
        total += 1.0 if is_clear else _BEHIND_A_MOVER if seen < 0.0 else _FAINT / 2
    return total / (2 * half + 1)


@inline
def in_view(view: Record, state: Record, seconds: float) -> bool:
    """Whether a sensor has a fair chance of detecting the state, and placing it."""
    return not view.rangeless and exposure(view, state, seconds) > _FAINT


@leaf
def share_in_view(view: Record, gaussian: Record) -> float:
    """Roughly a Gaussian's mean exposure, from four points one standard deviation out in x and y."""
    point, seen = local_gaussian(gaussian), 0.0
    for i in range(len(point.mean)):
        point.mean[i] = gaussian.mean[i]
    x_std, y_std = math.sqrt(abs(gaussian.covariance[0, 0])), math.sqrt(abs(gaussian.covariance[1, 1]))
    if _is_well_inside(view, gaussian, x_std + y_std):
        return exposure(view, gaussian, 0.0) if view.half_range > 0.0 else 1.0
    for x_step in (-x_std, x_std):
        for y_step in (-y_std, y_std):
            point.mean[0], point.mean[1] = gaussian.mean[0] + x_step, gaussian.mean[1] + y_step
            seen += exposure(view, point, 0.0)
    # A narrow view may pass between the points.
    return seen / 4 if seen else 0.5 * exposure(view, gaussian, 0.0)


@inline
def _is_well_inside(view: Record, state: Record, margin: float) -> bool:
    """A short cut for a view that is a box, and about the same within the margin."""
    is_inside = view.active and not (view.sector or view.shadows or 0.0 < view.half_range < 20 * margin)
    for axis in range(dimensions_of(state)):
        along = 0.0
        for i in range(dimensions_of(state)):
            along += view.rotation[i, axis] * (state.mean[i] - view.translation[i])
        is_inside &= (view.region[axis, 0] + margin <= along) & (along <= view.region[axis, 1] - margin)
    return is_inside


@inline
def sees_class(view: Record, label: int) -> bool:
    if label == 0 or view.labels[0] == 0:
        return True
    matches = 0
    for i in range(MAX_LABELS):
        matches += view.labels[i] == label
    return matches > 0


@cached_by_identity
def _limits(sensor: SensorParameters) -> np.ndarray:
    view = np.zeros(1, VIEW)
    view["region"] = (-math.inf, math.inf)
    view["region"][0, : len(sensor.region) // 2] = np.reshape(sensor.region, (-1, 2))
    view["ranges"] = sensor.range_limits or (0, math.inf)
    first = sensor.azimuth_limits[0] if sensor.azimuth_limits else -math.pi
    view["azimuths"] = (first, first + azimuth_span(sensor))
    view["elevations"] = sensor.elevation_limits or (-math.pi, math.pi)
    if len(sensor.classes) <= MAX_LABELS:
        view["labels"][0, : len(sensor.classes)] = [label_of(name) for name in sensor.classes]
    view["half_range"], view["falloff"] = sensor.half_detection_range, sensor.detection_falloff
    view["active"] = True
    view["sector"] = bool(sensor.range_limits or sensor.azimuth_limits or sensor.elevation_limits)
    return view


def azimuth_span(sensor: SensorParameters) -> float:
    if not sensor.azimuth_limits:
        return 2 * math.pi
    span = sensor.azimuth_limits[1] - sensor.azimuth_limits[0]
    return min(span, 2 * math.pi) if span > 0 else span % (2 * math.pi) or 2 * math.pi
