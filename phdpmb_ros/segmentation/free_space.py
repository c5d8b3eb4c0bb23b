"""The background, by free space: a return is evidence of a mover where other scans saw through its spot.

Some scans are kept as range images, with their poses. Nothing is built up in the fixed frame, so memory is flat and
odometry has to hold for only as long as an image is kept.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import Record, record_type

UNSEEN = -1.0
"""The range of a direction in which the sensor did not look, or gave no valid reading."""
PIXEL = record_type(near=np.float32, far=np.float32, mover=np.bool_)
"""The least and the greatest range of the returns in one direction: infinite for none. `mover` is of the nearest."""
BANDS, _LEAST_IN_A_BAND, _MOST_PIXELS = 24, 50, 30_000
"""The noise is measured for each metre of range, as far as depth cameras see, on a sample of the rows."""
KEYFRAME = record_type(stamp=np.int64, rotation=(3, 3), translation=(3,), reach=float, slot=np.int64, noise=(BANDS,))
"""`noise` is the standard deviation of a range, in each band."""

_TOUCH, _TOUCH_PER_METRE = 0.08, 0.015
"""Two ranges this close are of one surface. Cheap lasers are good to 3 cm, or 1 to 3% of the range."""
_CLEARANCE = 1.5
"""A beam saw through a spot if it went on for so many times that."""
_DRIFT, _TURN_DRIFT = 0.03, 0.03
"""The error of odometry, as a share of the way and of the angle between two scans."""
_SAME_PLACE = 0.05
_GLINT, _FAINT_RANGE = 0.25, 3.5
"""The turn of the line of sight, as a tangent, after which half of the things that showed no longer do; and the range
at which half of those that show close by have faded. On a wheelchair among glass walls and chairs, leaving out the
first gives half as many trajectories again, and leaving out the second several times the false states."""
_NOISES_IN_TOUCH = 4.0
"""A depth camera has 10,000 pixels on one wall, so three standard deviations would leave a few ghosts in each scan."""
SPACING = round(0.35 * NANOSECONDS)
"""A walker has left a spot after that long. A scan that is closer may see through a spot, but its hit says nothing."""
AGAINST = 3.0
"""How many scans that saw through a spot one that hit it makes up for. The edge of a wall is missed as often as not."""
_HOPELESS = -4 * AGAINST


class Raster(NamedTuple):
    """How directions map to the pixels of a range image. A laser's has one row."""

    rows: int
    columns: int
    lowest: float
    """The elevation at which the first row begins."""

    @property
    def is_flat(self) -> bool:
        return self.rows == 1

    @property
    def step(self) -> float:
        return 2 * math.pi / self.columns


class Sight(NamedTuple):
    """What one scan saw. `pose` is its KEYFRAME record."""

    raster: Raster
    image: np.ndarray
    pose: np.ndarray


BLIND = Sight(Raster(1, 1, 0.0), np.zeros((1, 1), PIXEL), np.zeros(1, KEYFRAME))
"""Of a sensor that shows no free space."""


def raster_for(points: np.ndarray, beam_step: float) -> Raster:
    """A laser's own beams; for a cloud, pixels that have about two returns each where there are any."""
    if beam_step:
        return Raster(1, int(np.clip(round(2 * math.pi / beam_step), 16, 8192)), 0.0)
    coarse = math.radians(5)
    azimuths, elevations = np.arctan2(points[:, 1], points[:, 0]), np.arctan2(points[:, 2], np.hypot(*points.T[:2]))
    cells = len(np.unique(np.floor(azimuths / coarse) + 100 * np.floor(elevations / coarse)))
    if np.ptp(points[:, 2]) < _SAME_PLACE:
        return Raster(1, int(np.clip(2 * math.pi * len(points) / (cells * coarse), 16, 8192)), 0.0)
    step = float(np.clip(coarse * math.sqrt(2 * cells / len(points)), math.radians(0.4), math.radians(2)))
    lowest, highest = elevations.min() - 2 * coarse, elevations.max() + 2 * coarse
    return Raster(math.ceil((highest - lowest) / step), round(2 * math.pi / step), float(lowest))


@inline
def _arctangent(y: float, x: float) -> float:
    """To 1e-5, in a third of the library's time."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-300)
    square = ratio * ratio
    angle = ratio * (0.999866 + square * (-0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351))))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@inline
def _pixel_of(raster: Raster, x: float, y: float, z: float) -> tuple[int, int]:
    scale = raster.columns / (2 * math.pi)
    column = int((_arctangent(y, x) + math.pi) * scale + 0.25)
    column = column if 0 <= column < raster.columns else 0
    if raster.rows == 1:
        return 0, column
    return math.floor((_arctangent(z, math.sqrt(x * x + y * y)) - raster.lowest) * scale), column


@leaf
def draw_image(raster: Raster, points: np.ndarray, empty_beams: np.ndarray, is_laser: bool, image: np.ndarray) -> None:
    """Of returns in the sensor's frame. A cloud does not say where it looked, so it looked everywhere."""
    for line in image:
        for pixel in line:
            pixel.near, pixel.far, pixel.mover = UNSEEN if is_laser else math.inf, UNSEEN, False
    for azimuth in empty_beams:
        image[0, _pixel_of(raster, math.cos(azimuth), math.sin(azimuth), 0.0)[1]].near = math.inf
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        row, column = _pixel_of(raster, x, y, z)
        if 0 <= row < raster.rows:
            pixel, distance = image[row, column], math.sqrt(x * x + y * y + z * z)
            if distance < pixel.near or pixel.near == UNSEEN:
                pixel.near = distance
            pixel.far = max(pixel.far, distance)


@leaf
def mark_movers(raster: Raster, points: np.ndarray, image: np.ndarray) -> None:
    """Of some of the returns that were drawn."""
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        row, column = _pixel_of(raster, x, y, z)
        if 0 <= row < raster.rows and np.float32(math.sqrt(x * x + y * y + z * z)) <= image[row, column].near:
            image[row, column].mover = True


def noise_of(image: np.ndarray) -> np.ndarray:
    """By band of range, from how rough the surfaces look along the rows. Zero where there are too few to tell."""
    near = image["near"][:: 1 + image.size // _MOST_PIXELS]
    near = np.where((near > 0) & (near < np.inf), near, np.nan)
    bends = np.abs(near[:, :-2] - 2 * near[:, 1:-1] + near[:, 2:])
    ranges, bends = near[:, 1:-1][np.isfinite(bends)], bends[np.isfinite(bends)]
    bands, noise = np.minimum(ranges, BANDS).astype(int), np.zeros(BANDS)
    for band in np.flatnonzero(np.bincount(bands)[:BANDS] >= _LEAST_IN_A_BAND):
        own = np.sort(bends[bands == band])  # For so few, `np.median` takes four times as long.
        noise[band] = (own[len(own) // 2] + own[(len(own) - 1) // 2]) / 2 / (0.674 * math.sqrt(6))
    return noise


@inline
def _seen_from(keyframe: Record, x: float, y: float, z: float) -> tuple[float, float, float]:
    """A point of the fixed frame in the sensor's."""
    x, y, z, turn = (
        x - keyframe.translation[0],
        y - keyframe.translation[1],
        z - keyframe.translation[2],
        keyframe.rotation,
    )
    return (
        turn[0, 0] * x + turn[1, 0] * y + turn[2, 0] * z,
        turn[0, 1] * x + turn[1, 1] * y + turn[2, 1] * z,
        turn[0, 2] * x + turn[1, 2] * y + turn[2, 2] * z,
    )


@inline
def _touch_at(keyframe: Record, distance: float) -> float:
    noise = keyframe.noise[int(distance)] if distance < BANDS else 0.0
    return max(_TOUCH + _TOUCH_PER_METRE * distance, _NOISES_IN_TOUCH * noise)


@leaf
def sees_through(sight: Sight, place: complex, height: float) -> bool:
    """Whether the beam that is nearest to a spot of the fixed frame went on beyond it."""
    raster, keyframe = sight.raster, sight.pose[0]
    x, y, z = _seen_from(keyframe, place.real, place.imag, height)
    distance, (row, column) = math.sqrt(x * x + y * y + z * z), _pixel_of(raster, x, y, z)
    if not 0 <= row < raster.rows:
        return False
    for line in (row, min(row + 1, raster.rows - 1), max(row - 1, 0)):
        if sight.image[line, column].near < math.inf:
            return sight.image[line, column].near > distance + _touch_at(keyframe, distance) / 2
    return distance < keyframe.reach


@kernel
def votes_on(
    raster: Raster,
    images: np.ndarray,
    keyframes: np.ndarray,
    points: np.ndarray,
    poses: np.ndarray,
    stops: np.ndarray,
    is_laser: bool,
) -> np.ndarray:
    """For each point of the fixed frame: the keyframes that saw through it, less `AGAINST` for each that hit it.

    `poses` has a KEYFRAME record for each scan that the points are from, and `stops` where its points end.
    """
    votes, start = np.zeros(len(points)), 0
    for scan, stop in enumerate(stops):
        _add_votes(raster, images, keyframes, points[start:stop], poses[scan:], is_laser, votes[start:stop])
        start = stop
    return votes


@leaf
def _add_votes(
    raster: Raster,
    images: np.ndarray,
    keyframes: np.ndarray,
    points: np.ndarray,
    pose: np.ndarray,
    is_laser: bool,
    votes: np.ndarray,
) -> None:
    for keyframe in keyframes:
        way = trace = 0.0
        for i in range(3):
            way += (keyframe.translation[i] - pose[0].translation[i]) ** 2
            for j in range(3):
                trace += keyframe.rotation[i, j] * pose[0].rotation[i, j]
        way, angle = math.sqrt(way), math.acos(min(max((trace - 1) / 2, -1.0), 1.0))
        same_view = way < _SAME_PLACE and (is_laser or angle < _SAME_PLACE)
        image, age = images[keyframe.slot], abs(keyframe.stamp - pose[0].stamp)
        for i in range(len(points) if age else 0):
            if votes[i] > _HOPELESS:
                empty = 1.0 if same_view else _likeness(points[i], pose[0], keyframe) if is_laser else 0.0
                vote = _vote(raster, image, keyframe, points[i], _DRIFT * way, _TURN_DRIFT * angle, empty)
                votes[i] += vote if age >= SPACING else max(vote, 0.0)


@inline
def _likeness(point: np.ndarray, pose: Record, keyframe: Record) -> float:
    """What a beam that hit nothing counts for: the chance that what is at the point would have shown from there too.

    Glass and polished metal show only from the front, and what is thin or dark only from close by.
    """
    x, y = point[0] - pose.translation[0], point[1] - pose.translation[1]
    u, v = point[0] - keyframe.translation[0], point[1] - keyframe.translation[1]
    along, across = x * u + y * v, (x * v - y * u) / _GLINT
    if along <= 0.0:
        return 0.0
    fading = (_FAINT_RANGE**4 + (x * x + y * y) ** 2) / (_FAINT_RANGE**4 + (u * u + v * v) ** 2)
    return along * along / (along * along + across * across) * min(fading, 1.0)


@leaf
def _vote(
    raster: Raster, image: np.ndarray, keyframe: Record, point: np.ndarray, shift: float, turn: float, empty: float
) -> float:
    """Over the pixels that the spot may lie in, given the errors of the poses."""
    x, y, z = _seen_from(keyframe, point[0], point[1], point[2])
    distance = math.sqrt(x * x + y * y + z * z)
    touch = _touch_at(keyframe, distance) + shift
    row, column = _pixel_of(raster, x, y, z)
    if not 0 <= row < raster.rows or (raster.rows == 1 and abs(z) > 3 * touch):
        return 0.0
    slack = (turn + shift / max(distance, touch)) * raster.columns / (2 * math.pi)
    width = min(2 + int(slack), 12) if raster.rows == 1 else min(1 + int(slack), 2)
    clear = unclear = nothing = movers = 0
    for line in range(max(row - 1, 0), min(row + 2, raster.rows)):
        for place in range(column - width, column + width + 1):
            pixel = image[line, place - raster.columns if place >= raster.columns else place]
            if pixel.near == UNSEEN:
                continue
            if pixel.near == math.inf:
                nothing += 1
            elif pixel.near > distance + _CLEARANCE * touch:
                clear += 1
            elif pixel.mover and pixel.near > distance - 2 * touch:
                movers += 1
            elif not pixel.mover and min(abs(pixel.near - distance), abs(pixel.far - distance)) < touch:
                return -AGAINST
            else:
                unclear += 1
    if movers:  # Where a mover was is no background, however long it stays.
        return 1.0
    if unclear or (clear + nothing == 0) or (not clear and distance > keyframe.reach):
        return 0.0
    return 1.0 if clear > (nothing if raster.rows == 1 else 0) else empty


@kernel
def horizon_of(
    points: np.ndarray, foreground: np.ndarray, empty_beams: np.ndarray, reach: float, is_laser: bool, bins: int
) -> np.ndarray:
    """See `SegmentedScan.horizon`. Of returns in the sensor's frame."""
    raster, horizon = Raster(1, bins, 0.0), np.zeros(bins, np.float32)
    for i in range(len(points)):
        column = _pixel_of(raster, points[i, 0], points[i, 1], 0.0)[1]
        distance = math.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2)
        if distance > abs(horizon[column]):
            horizon[column] = -distance if foreground[i] else distance
    for azimuth in empty_beams:
        horizon[_pixel_of(raster, math.cos(azimuth), math.sin(azimuth), 0.0)[1]] = min(reach, 1e9)
    for column in range(bins):
        if horizon[column] == 0.0 and not is_laser:
            horizon[column] = 1e9
    return horizon
