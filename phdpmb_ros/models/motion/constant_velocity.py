"""Nearly constant velocity, on the state (position, velocity)."""

from __future__ import annotations

from phdpmb_ros.numerics.compilation import inline
from phdpmb_ros.numerics.records import Record, dimensions_of


@inline
def constant_velocity(origin: Record, seconds: float, noise: float, step: Record) -> None:
    """White-noise acceleration. Along each axis, for a step of t seconds and a noise q:

        F = [1  t]      Q = q^2 [t^3/3  t^2/2]
            [0  1]              [t^2/2  t    ]

    Any further element of the state stays as it is.
    """
    size = len(origin.mean)
    dimensions = dimensions_of(origin)
    diffusion = noise**2 * abs(seconds)
    for i in range(size):
        step.moved[i] = origin.mean[i]
        for j in range(size):
            step.jacobian[i, j] = 1.0 if i == j else 0.0
            step.noise[i, j] = 0.0
    for position in range(dimensions):
        velocity = position + dimensions
        step.moved[position] += seconds * origin.mean[velocity]
        step.jacobian[position, velocity] = seconds
        step.noise[position, position] = diffusion * seconds * seconds / 3
        step.noise[position, velocity] = step.noise[velocity, position] = diffusion * seconds / 2
        step.noise[velocity, velocity] = diffusion
