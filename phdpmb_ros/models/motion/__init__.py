"""Motion models. Each is one kernel that linearises a step, forward or backward in time, at a given state."""

from __future__ import annotations

from phdpmb_ros.models.motion.constant_velocity import constant_velocity
from phdpmb_ros.models.motion.coordinated_turn import coordinated_turn
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import propagate
from phdpmb_ros.numerics.records import Record, local_step

MOTION_MODELS = {"constant_velocity": 0, "coordinated_turn": 1}
"""How many elements each adds to the state, after position and velocity: none or one. The order is on the wire."""


def state_size(model: str, dimensions: int) -> int:
    return 2 * dimensions + MOTION_MODELS[model]


@leaf
def linearise_motion(conditions: Record, origin: Record, seconds: float, step: Record) -> None:
    if conditions.motion == 0:
        constant_velocity(conditions, origin, seconds, step)
    else:
        coordinated_turn(conditions, origin, seconds, step)


@leaf
def predict(conditions: Record, source: Record, seconds: float, out: Record) -> None:
    """Move a Gaussian in time, keeping its weight. `out` may be the source."""
    step = local_step(source)
    linearise_motion(conditions, source, seconds, step)
    propagate(source, step, out)
