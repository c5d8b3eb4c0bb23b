"""Motion models. Each is one kernel that linearises a step, forward or backward in time, at a given state."""

from __future__ import annotations

from functools import cache

from phdpmb_ros.models.motion.constant_velocity import constant_velocity
from phdpmb_ros.models.motion.coordinated_turn import coordinated_turn
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import propagate
from phdpmb_ros.numerics.records import Record, StateLayout, dimensions_of, local_step

MOTION_MODELS = ("constant_velocity", "coordinated_turn")
"""Kernels know a model by its place here."""
_CONSTANT_VELOCITY = MOTION_MODELS.index("constant_velocity")
_EXTRAS = {"coordinated_turn": 1}
"""How many elements a model adds to position and velocity."""


@cache
def state_layout(model: str, dimensions: int) -> StateLayout:
    return StateLayout(dimensions, _EXTRAS.get(model, 0))


@inline
def linearise_motion(conditions: Record, origin: Record, seconds: float, noise: float, step: Record) -> None:
    """`noise` is how much each velocity component drifts in one second."""
    # The first test is settled when the kernel is compiled, and then so are the zeros of the matrices.
    if len(origin.mean) == 2 * dimensions_of(origin) or conditions.motion == _CONSTANT_VELOCITY:
        constant_velocity(conditions, origin, seconds, noise, step)
    else:
        coordinated_turn(conditions, origin, seconds, noise, step)


@leaf
def predict(conditions: Record, source: Record, seconds: float, out: Record) -> None:
    """Move a Gaussian in time, keeping its weight. `out` may be the source."""
    step = local_step(source)
    linearise_motion(conditions, source, seconds, conditions.motion_noise, step)
    propagate(source, step, out)
