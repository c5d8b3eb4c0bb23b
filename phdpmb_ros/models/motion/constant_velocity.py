"""Nearly constant velocity, or one that decays, on the state (position, velocity)."""

from __future__ import annotations

import math

from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, dimensions_of

_SERIES_BELOW = 0.01
"""There the closed form of the position's noise loses its digits."""


@inline
def constant_velocity(conditions: Record, origin: Record, seconds: float, noise: float, step: Record) -> None:
    """White-noise acceleration. Along each axis, for a step of t seconds and a noise q:

        F = [1  t]      Q = q^2 [t^3/3  t^2/2]
            [0  1]              [t^2/2  t    ]

    With a decay a, the velocity is an Ornstein-Uhlenbeck process, dv = -a v dt + q dW, which looks the same backward in
    time. A foreshortening scales q along y. Any further element of the state stays as it is.
    """
    size = len(origin.mean)
    dimensions, decay = dimensions_of(origin), conditions.velocity_decay
    kept, travel, wander = decay_factors(decay * abs(seconds)) if decay > 0.0 else (1.0, 1.0, 1.0)
    for i in range(size):
        step.moved[i] = origin.mean[i]
        for j in range(size):
            step.jacobian[i, j] = 1.0 if i == j else 0.0
            step.noise[i, j] = 0.0
    for position in range(dimensions):
        velocity = position + dimensions
        diffusion = (noise * (conditions.foreshortening or 1.0) if position == 1 else noise) ** 2 * abs(seconds)
        step.moved[position] += travel * seconds * origin.mean[velocity]
        step.moved[velocity] *= kept
        step.jacobian[position, velocity], step.jacobian[velocity, velocity] = travel * seconds, kept
        step.noise[position, position] = wander * diffusion * seconds * seconds / 3
        step.noise[position, velocity] = step.noise[velocity, position] = travel * travel * diffusion * seconds / 2
        step.noise[velocity, velocity] = travel * (1.0 + kept) / 2 * diffusion


@leaf
def decay_factors(x: float) -> tuple[float, float, float]:
    """After x time constants: the velocity, the way travelled and the position's variance, as shares of no decay's."""
    if x < _SERIES_BELOW:
        return math.exp(-x), 1 - x / 2 + x * x / 6 - x**3 / 24, 1 - 0.75 * x + 0.35 * x * x - x**3 / 8
    lost = -math.expm1(-x)
    return 1.0 - lost, lost / x, 3 * (x - lost - lost * lost / 2) / x**3
