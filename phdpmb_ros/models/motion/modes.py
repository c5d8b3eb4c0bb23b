"""Modes of motion. Between two detections an object cruises, manoeuvres or stands, and it switches as a Markov chain.

Cruising and manoeuvring are the motion model with two levels of noise. Standing is a random walk of the position, with
no velocity:

    F = [1  0]      Q = [still_noise^2 t  0]
        [0  0]          [0                0]
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion import linearise_motion
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import propagate, safe_log
from phdpmb_ros.numerics.likelihood import backward_predict
from phdpmb_ros.numerics.records import Record, dimensions_of, local_step
from phdpmb_ros.parameters.schema import MotionParameters

CRUISE, MANOEUVRE, STILL = range(3)
MODES = 3
NEW = 3
"""Stands for the mode before a track's first detection."""
_STARTING_OFF = 0.5
"""Of `birth.speed_std`: the spread of the velocity at the first detection after standing."""
_RESIDUAL_SPEED = 1e-3
"""Of the cruising noise: what is left of a standing object's velocity, so that its covariance is not singular."""


def manoeuvring_share(motion: MotionParameters) -> float:
    """Of a moving object's time."""
    odds = motion.manoeuvre_rate * motion.manoeuvre_duration if motion.manoeuvre_noise else 0.0
    return odds / (1 + odds)


def mean_noise(motion: MotionParameters) -> float:
    """The one noise that gives a moving object the same variance as its modes do."""
    share = manoeuvring_share(motion)
    return math.sqrt((1 - share) * motion.noise**2 + share * motion.manoeuvre_noise**2) if share else motion.noise


@inline
def has_mode(conditions: Record, mode: int) -> bool:
    return mode == CRUISE or (conditions.manoeuvre_noise if mode == MANOEUVRE else conditions.still_share) > 0.0


@inline
def noise_in(conditions: Record, mode: int) -> float:
    return max(conditions.manoeuvre_noise, conditions.cruise_noise) if mode == MANOEUVRE else conditions.cruise_noise


@inline
def noise_of_link(conditions: Record, before: int, mode: int, seconds: float) -> float:
    """An object that starts off has a new velocity, which the noise of cruising would take seconds to reach."""
    if before == STILL and mode != STILL and seconds > 0.0:
        return max(noise_in(conditions, mode), _STARTING_OFF * conditions.speed_std / math.sqrt(seconds))
    return noise_in(conditions, mode)


@leaf
def log_switch(conditions: Record, before: int, after: int, seconds: float) -> float:
    """The log probability of one mode after another, for at most one switch in that time."""
    turning = conditions.manoeuvre_rate if conditions.manoeuvre_noise > 0.0 else 0.0
    stopping = conditions.stop_rate if conditions.still_share > 0.0 else 0.0
    if turning + stopping == 0.0:
        return 0.0
    if before == NEW or not has_mode(conditions, before):
        odds = turning * conditions.manoeuvre_duration
        moving = (1.0 - conditions.still_share) * (odds if after == MANOEUVRE else 1.0) / (1.0 + odds)
        return safe_log(conditions.still_share if after == STILL else moving)
    # The rates of going on to each of the other two.
    if before == CRUISE:
        to_cruise, to_manoeuvre, to_still = 0.0, turning, stopping
    elif before == MANOEUVRE:
        to_cruise, to_manoeuvre, to_still = 1.0 / conditions.manoeuvre_duration, 0.0, stopping
    else:  # Starting off is a manoeuvre as often as not.
        to_manoeuvre = 0.5 / conditions.still_duration if turning else 0.0
        to_cruise, to_still = 1.0 / conditions.still_duration - to_manoeuvre, 0.0
    leaving = to_cruise + to_manoeuvre + to_still
    if after == before:
        return -leaving * seconds
    rate = to_cruise if after == CRUISE else to_manoeuvre if after == MANOEUVRE else to_still
    return safe_log(-math.expm1(-leaving * seconds) * rate / leaving)


@leaf
def fill_switches(conditions: Record, seconds: float, out: np.ndarray) -> None:
    """`log_switch` from each mode, and from NEW, to each mode."""
    for before in range(NEW + 1):
        for after in range(MODES):
            out[before, after] = log_switch(conditions, before, after, seconds)


@inline
def _standing(conditions: Record, origin: Record, seconds: float, step: Record) -> None:
    size, dimensions = len(origin.mean), dimensions_of(origin)
    for i in range(size):
        for j in range(size):
            step.jacobian[i, j] = step.noise[i, j] = 0.0
        if dimensions <= i < 2 * dimensions:
            step.moved[i], step.noise[i, i] = 0.0, (_RESIDUAL_SPEED * conditions.cruise_noise) ** 2
        else:
            step.moved[i], step.jacobian[i, i] = origin.mean[i], 1.0
            step.noise[i, i] = conditions.still_noise**2 * abs(seconds) if i < dimensions else 0.0


@inline
def linearise_in_mode(conditions: Record, origin: Record, seconds: float, mode: int, noise: float, out: Record) -> None:
    if mode == STILL:
        _standing(conditions, origin, seconds, out)
    else:
        linearise_motion(conditions, origin, seconds, noise, out)


@leaf
def predict_in_mode(conditions: Record, source: Record, seconds: float, mode: int, noise: float, out: Record) -> None:
    """`noise` is that of a moving mode. `out` may be the source."""
    step = local_step(source)
    if mode == STILL:  # Each branch gets code for its own matrices.
        _standing(conditions, source, seconds, step)
        propagate(source, step, out)
    else:
        linearise_motion(conditions, source, seconds, noise, step)
        propagate(source, step, out)


@leaf
def predict_backward_in_mode(
    conditions: Record, later: Record, origin: Record, seconds: float, mode: int, noise: float, out: Record
) -> None:
    """A likelihood of the state after the motion, as one of the state before it, which is near `origin`."""
    step = local_step(origin)
    if mode == STILL:
        _standing(conditions, origin, seconds, step)
        backward_predict(later, origin, step, out)
    else:
        linearise_motion(conditions, origin, seconds, noise, step)
        backward_predict(later, origin, step, out)
