"""A nearly constant turn about the z axis, on the state (position, velocity, turn rate)."""

from __future__ import annotations

import math

from phdpmb_ros.models.motion.constant_velocity import constant_velocity
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import Record, dimensions_of

_ERROR_MEMORY = 0.5
"""Seconds for which an error of the linearisation is taken to keep its sign."""


@leaf
def coordinated_turn(conditions: Record, origin: Record, seconds: float, noise: float, step: Record) -> None:
    """Height and the noise of position and velocity are as for constant velocity; the turn rate walks at random.

    A decay shortens the arc by the same share as it would a straight way.
    """
    constant_velocity(conditions, origin, seconds, noise, step)
    vx = dimensions_of(origin)
    vy, turn = vx + 1, len(origin.mean) - 1
    kept, travel = step.jacobian[vx, vx], step.jacobian[0, vx]
    angle = origin.mean[turn] * seconds
    sine, cosine = math.sin(angle), math.cos(angle)
    if abs(angle) < 1e-3:
        along, across = 1 - angle**2 / 6, angle / 2 - angle**3 / 24
        along_slope, across_slope = -angle / 3, 0.5 - angle**2 / 8
    else:
        along, across = sine / angle, (1 - cosine) / angle
        along_slope, across_slope = (cosine - along) / angle, (sine - across) / angle
    _rotate(origin, step, 0, travel * along, travel * across)
    _rotate(origin, step, vx, kept * cosine, kept * sine)
    step.moved[0] += origin.mean[0]
    step.moved[1] += origin.mean[1]
    step.jacobian[0, turn] = seconds * travel * (along_slope * origin.mean[vx] - across_slope * origin.mean[vy])
    step.jacobian[1, turn] = seconds * travel * (across_slope * origin.mean[vx] + along_slope * origin.mean[vy])
    step.jacobian[vx, turn], step.jacobian[vy, turn] = -seconds * step.moved[vy], seconds * step.moved[vx]
    step.noise[turn, turn] = conditions.turn_noise**2 * abs(seconds)
    # The linearisation leaves out the product of the errors in turn rate and velocity, which is large for a new object.
    product = abs(seconds) * max(abs(seconds), _ERROR_MEMORY) * origin.covariance[turn, turn]
    step.noise[vx, vx] += product * origin.covariance[vy, vy]
    step.noise[vy, vy] += product * origin.covariance[vx, vx]


@leaf
def _rotate(origin: Record, step: Record, row: int, cosine: float, sine: float) -> None:
    """Set two rows of the step to the planar velocity, turned and scaled."""
    vx = dimensions_of(origin)
    step.jacobian[row, vx], step.jacobian[row, vx + 1] = cosine, -sine
    step.jacobian[row + 1, vx], step.jacobian[row + 1, vx + 1] = sine, cosine
    step.moved[row] = cosine * origin.mean[vx] - sine * origin.mean[vx + 1]
    step.moved[row + 1] = sine * origin.mean[vx] + cosine * origin.mean[vx + 1]
