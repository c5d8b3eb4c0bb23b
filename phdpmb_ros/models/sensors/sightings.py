"""A sighting as a likelihood of the state, linearised about the track that is asked; and the gate in its own space.

Seen from a height c above the ground, an object of height h at the range r, with its near side at r', gives

    its azimuth                                   always
    feet = atan(-c / r')  head = atan((h - c) / r)   if it stands on the ground. A tilt of the camera adds to both
    log(tan head - tan feet) = log(h / r')           if not

Either end of a box may say nothing: the feet may be hidden, and the head cut off, or of an object of an odd height.
That end then lies anywhere within a box's height. The likeliest of these cases is taken, for each track. Hidden feet
are never above the box's bottom, so even a box that the image cuts off says that its object is near.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.conditions import BEARING, BOX, POSITION
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, kalman_update, planar_variance, safe_log
from phdpmb_ros.numerics.likelihood import temper
from phdpmb_ros.numerics.records import Record, copy, dimensions_of, local_gaussian
from phdpmb_ros.numerics.spatial_index import find_near

FEET, HEAD = 1, 2
"""Flags for the ends of a box that are believed."""
ODD_HEIGHT = 0.02
"""The share of the boxes whose height is far from the usual. A dog among people is then found by its feet."""
_LEAST_RANGE = 1e-3
_NEAREST_SIDE = 0.3
"""As a share of the range to the centre, for a box that fills the image."""
_MOST_SHIFT = 0.5
"""The point of linearisation moves from the prediction by at most this share of its range."""


@inline
def find_in_gate(conditions: Record, index: np.ndarray, gaussian: Record, radius: float, found: np.ndarray) -> int:
    """The detections within a radius of a Gaussian's mean or, of sightings, those in its gate of azimuth."""
    if conditions.measures == POSITION:
        return find_near(index, gaussian.mean[0], gaussian.mean[1], radius, found)
    return _find_by_azimuth(conditions, index, gaussian, found)


@leaf
def _find_by_azimuth(conditions: Record, index: np.ndarray, gaussian: Record, found: np.ndarray) -> int:
    """The index holds each sighting as a point of the unit circle."""
    x, y, distance = offset_of(conditions, gaussian)
    x, y, spread, radius = x / distance, y / distance, gaussian.covariance, 2.0
    if planar_variance(gaussian) < distance**2:  # Otherwise it may be on any side.
        across = y * y * spread[0, 0] - 2 * x * y * spread[0, 1] + x * x * spread[1, 1]
        scale = conditions.outlier_scale if conditions.outlier_probability > 0.0 else 1.0
        radius = math.sqrt(conditions.gate * (across / distance**2 + conditions.angle_variance * scale**2))
    return find_near(index, x, y, radius, found)


@inline
def offset_of(conditions: Record, gaussian: Record) -> tuple[float, float, float]:
    """From the sensor in x and y, and the length of that."""
    x, y = gaussian.mean[0] - conditions.origin[0], gaussian.mean[1] - conditions.origin[1]
    return x, y, max(math.sqrt(x * x + y * y), _LEAST_RANGE)


@inline
def near_side(conditions: Record, detection: Record) -> float:
    """r' / r."""
    return max(1.0 - conditions.body_depth * detection.width, _NEAREST_SIDE)


@inline
def span_of(detection: Record) -> float:
    """The height of an object at a range of one."""
    return max(math.tan(detection.head) - math.tan(detection.feet), 1e-9)


@leaf
def linearise_sighting(
    conditions: Record, detection: Record, state: Record, height: float, height_variance: float, out: Record
) -> int:
    """pD l(z | x) / clutter(z) for an object of that height, in one step of an iterated Kalman filter from a Gaussian.

    Returns the ends that it believes.
    """
    point = local_gaussian(state)
    copy(state, point)
    _linearise_at(conditions, detection, state, point, height, height_variance, out)
    kalman_update(point, out)
    shift = math.hypot(point.mean[0] - state.mean[0], point.mean[1] - state.mean[1])
    share = min(_MOST_SHIFT * offset_of(conditions, state)[2] / max(shift, 1e-30), 1.0)
    for i in range(dimensions_of(state)):
        point.mean[i] = state.mean[i] + share * (point.mean[i] - state.mean[i])
    return _linearise_at(conditions, detection, state, point, height, height_variance, out)


@leaf
def sighting_likelihood(
    conditions: Record, detection: Record, state: Record, height: float, variance: float, out: Record
) -> None:
    """As the track score has it, for no more than a scan is worth. A height of zero stands for any usual one."""
    usual = conditions.object_height_std**2
    if height > 0.0:
        linearise_sighting(conditions, detection, state, height, min(variance, usual), out)
    else:
        linearise_sighting(conditions, detection, state, conditions.object_height, usual, out)
    if conditions.worth < 1.0:
        temper(out, conditions.worth, out)


@leaf
def _linearise_at(
    conditions: Record, detection: Record, state: Record, point: Record, height: float, variance: float, out: Record
) -> int:
    x, y, distance = offset_of(conditions, point)
    ray_x, ray_y = detection.position[0] - conditions.origin[0], detection.position[1] - conditions.origin[1]
    out.count, out.log_scale = 0, detection.log_ratio
    turn = math.atan2(x * ray_y - y * ray_x, x * ray_x + y * ray_y)
    _add_row(point, turn, -y / distance**2, x / distance**2, 0.0, detection.azimuth_std**2, out)
    x, y, ends = x / distance, y / distance, 0
    if conditions.measures != BEARING:
        spread = state.covariance
        ahead = x * (state.mean[0] - point.mean[0]) + y * (state.mean[1] - point.mean[1])
        along = x * x * spread[0, 0] + 2 * x * y * spread[0, 1] + y * y * spread[1, 1]
        if conditions.measures == BOX:
            ends = _add_span(conditions, detection, point, ahead, along, height, variance, out)
        else:
            ends = _add_ends(conditions, detection, point, ahead, along, height, variance, out)
    if dimensions_of(state) == 3 and detection.edge_std > 0.0:
        up = point.mean[2] - conditions.origin[2]
        rise = math.atan2(detection.position[2] - conditions.origin[2], math.hypot(ray_x, ray_y))
        noise, square = detection.edge_std**2 + conditions.tilt_std**2, distance**2 + up**2
        if conditions.measures != BEARING and ends != FEET + HEAD:  # The middle of what is seen is not the object's.
            noise += (height / distance / 4) ** 2
        rise -= math.atan2(up, distance)
        _add_row(point, rise, -x * up / square, -y * up / square, distance / square, noise, out)
    return ends


@inline
def _add_span(
    conditions: Record,
    detection: Record,
    point: Record,
    ahead: float,
    along: float,
    height: float,
    variance: float,
    out: Record,
) -> int:
    """The track's range is `ahead` of the point's, and has the variance `along`."""
    x, y, distance = offset_of(conditions, point)
    error = math.log(span_of(detection) * distance * near_side(conditions, detection) / height)
    noise = 2 * (detection.edge_std / (detection.head - detection.feet)) ** 2 + variance / height**2
    innovation, cut = error + ahead / distance, 1.0 if detection.head_cut else detection.feet_hidden
    doubt = max(cut if innovation < 0.0 else 0.0, ODD_HEIGHT)
    if safe_log(1.0 - doubt) + _log_density(innovation, noise + along / distance**2) < math.log(doubt):
        out.log_scale += math.log(doubt)
        return 0
    out.log_scale += math.log(1.0 - doubt)
    _add_row(point, error, -x / distance**2, -y / distance**2, 0.0, noise, out)
    return FEET + HEAD


@inline
def _add_ends(
    conditions: Record,
    detection: Record,
    point: Record,
    ahead: float,
    along: float,
    height: float,
    variance: float,
    out: Record,
) -> int:
    x, y, distance = offset_of(conditions, point)
    above, near = conditions.origin[2] - conditions.ground_height, near_side(conditions, detection)
    up, tilt = height - above, conditions.tilt_std**2
    feet, head = detection.feet + math.atan2(above, near * distance), detection.head - math.atan2(up, distance)
    feet_slope, head_slope = above * near / (above**2 + (near * distance) ** 2), -up / (up**2 + distance**2)
    feet_noise = detection.edge_std**2 + tilt
    head_noise = feet_noise + variance * (distance / (up**2 + distance**2)) ** 2
    # The head, less the tilt that the feet have shown.
    share = tilt / feet_noise
    rest, rest_slope, rest_noise = head - share * feet, head_slope - share * feet_slope, head_noise - share * tilt

    raised, lowered = feet - feet_slope * ahead, head_slope * ahead - head
    hidden = detection.feet_hidden if raised > 0.0 else 0.0
    odd = 1.0 if detection.head_cut and lowered > 0.0 else ODD_HEIGHT
    log_anywhere, total = -math.log(detection.head - detection.feet), feet_noise + feet_slope**2 * along
    by_feet, by_head = _log_density(raised, total), _log_density(lowered, head_noise + head_slope**2 * along)
    moved, left = ahead + along * feet_slope * raised / total, along * feet_noise / total
    by_rest = _log_density(rest - rest_slope * moved, rest_noise + rest_slope**2 * left)
    ends, best, log_best_prior = 0, -math.inf, 0.0
    for case in range(FEET + HEAD + 1):
        log_prior = safe_log(1.0 - hidden) if case & FEET else safe_log(hidden) + log_anywhere
        log_prior += safe_log(1.0 - odd) if case & HEAD else math.log(odd) + log_anywhere
        fit = (by_feet if case & FEET else 0.0) + ((by_rest if case & FEET else by_head) if case & HEAD else 0.0)
        if log_prior + fit > best:
            ends, best, log_best_prior = case, log_prior + fit, log_prior
    out.log_scale += log_best_prior
    x, y = x / distance, y / distance
    if ends & FEET:
        _add_row(point, feet, x * feet_slope, y * feet_slope, 0.0, feet_noise, out)
        head, head_slope, head_noise = rest, rest_slope, rest_noise
    if ends & HEAD:
        _add_row(point, head, x * head_slope, y * head_slope, 0.0, head_noise, out)
    return ends


@inline
def _log_density(error: float, variance: float) -> float:
    return -0.5 * (error * error / variance + LOG_TWO_PI + math.log(variance))


@leaf
def _add_row(point: Record, error: float, by_x: float, by_y: float, by_z: float, noise: float, out: Record) -> None:
    """A reading that is `error` above what the point would give, and that has these slopes there."""
    row, scale = out.count, 1.0 / math.sqrt(noise)
    out.values[row] = error * scale
    for i in range(len(out.values)):
        slope = (by_x if i == 0 else by_y if i == 1 else by_z) if i < dimensions_of(point) else 0.0
        out.rows[row, i] = slope * scale
        out.values[row] += slope * scale * point.mean[i]
    out.count, out.log_scale = row + 1, out.log_scale + math.log(scale) - 0.5 * LOG_TWO_PI
