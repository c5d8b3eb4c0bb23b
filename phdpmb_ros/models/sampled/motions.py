"""The two built-in motions. They are those of `models/motion/`, and a test holds them to that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from phdpmb_ros.models.sampled.interface import MotionModel
from phdpmb_ros.numerics.batches import applied


@dataclass(frozen=True)
class ConstantVelocity(MotionModel):
    dimensions: int
    noise: float
    decay: float

    def move(self, states: np.ndarray, seconds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        kept, travel, (xx, xv, vv) = self._factors(seconds[:1] if (seconds == seconds[:1]).all() else seconds)
        positions, velocities = states[:, : self.dimensions], states[:, self.dimensions : 2 * self.dimensions]
        first, second = rng.standard_normal((2, *positions.shape))
        slope = xv / np.maximum(vv, 1e-300)
        kicks = np.sqrt(vv)[:, None] * first
        drifts = slope[:, None] * kicks + np.sqrt(np.maximum(xx - slope * xv, 0))[:, None] * second
        return np.hstack([positions + travel[:, None] * velocities + drifts, kept[:, None] * velocities + kicks])

    def linearise(
        self, means: np.ndarray, covariances: np.ndarray, seconds: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        kept, travel, (xx, xv, vv) = self._factors(seconds)
        jacobians, noises = np.zeros((2, *covariances.shape))
        for x in range(self.dimensions):
            v = x + self.dimensions
            jacobians[:, x, x], jacobians[:, x, v], jacobians[:, v, v] = 1.0, travel, kept
            noises[:, x, x], noises[:, x, v], noises[:, v, x], noises[:, v, v] = xx, xv, xv, vv
        return applied(jacobians, means), jacobians, noises

    def _factors(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, ...]]:
        """The share of the velocity that is kept, the time for which it counts, and the noise along one axis."""
        diffusion = self.noise**2 * seconds
        if not self.decay:
            return np.ones(len(seconds)), seconds, (diffusion * seconds**2 / 3, diffusion * seconds / 2, diffusion)
        x = np.maximum(self.decay * seconds, 1e-30)
        lost = -np.expm1(-x)
        # The closed form loses its digits near zero.
        wander = np.where(x < 1e-3, 1 - 0.75 * x, 3 * (x - lost - lost**2 / 2) / x**3)
        share = lost / x
        noises = (wander * seconds**2 / 3, share**2 * seconds / 2, share * (2 - lost) / 2)
        return 1 - lost, share * seconds, tuple(diffusion * each for each in noises)


@dataclass(frozen=True)
class CoordinatedTurn(MotionModel):
    """The state ends with the turn rate about z, which walks at random."""

    straight: ConstantVelocity
    turn_noise: float
    extra_stds: tuple[float, ...] = ()

    def move(self, states: np.ndarray, seconds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        planar, rates = slice(self.straight.dimensions, self.straight.dimensions + 2), states[:, -1]
        half = np.exp(0.5j * rates * seconds)
        # The way is the arc's chord, which points half-way through the turn.
        chord, turned = np.sinc(rates * seconds / (2 * np.pi)), states[:, :-1].copy()
        turned[:, planar] = _turned(states[:, planar], half)
        moved = self.straight.move(turned, seconds, rng)
        moved[:, :2] = states[:, :2] + chord[:, None] * (moved[:, :2] - states[:, :2])
        moved[:, planar] = _turned(moved[:, planar], half)
        return np.column_stack([moved, rates + self.turn_noise * np.sqrt(seconds) * rng.standard_normal(len(rates))])


def _turned(vectors: np.ndarray, turns: np.ndarray) -> np.ndarray:
    turned = (vectors[:, 0] + 1j * vectors[:, 1]) * turns
    return np.column_stack([turned.real, turned.imag])
