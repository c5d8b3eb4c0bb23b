"""What a user's own model derives from. Both classes are public."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.numerics.batches import linear_regression


class MotionModel(ABC):
    """How objects move. If it is a dataclass, its fields are the parameters `motion.options.NAME`.

    A state is a position and a velocity in the fixed frame, and then any further elements: x, y, vx, vy in 2D.
    """

    extra_stds: Sequence[float] = ()
    """One for each further element: its spread about zero in a new object."""

    @abstractmethod
    def move(self, states: np.ndarray, seconds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each of (n, size) states, a random draw of the state after its own one of (n,) times."""

    def linearise(
        self, means: np.ndarray, covariances: np.ndarray, seconds: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Optional. About each Gaussian: the moved mean, the Jacobian, and the covariance of the noise.

        By default these are estimated from draws of `move`, which is slower.
        """
        return linear_regression(self.move, means, covariances, seconds)


class SensorModel(ABC):
    """What a sensor measures. If it is a dataclass, its fields are the parameters `SENSOR.options.NAME`.

    A reading is a detection's x, y, z and range rate as they came; the model says what they mean. A state here is
    x, y, z, vx, vy, vz, relative to the sensor and along its axes. In 2D, objects are at the sensor's height.
    """

    @abstractmethod
    def log_likelihood(self, states: np.ndarray, readings: np.ndarray) -> np.ndarray:
        """For (n, 6) states and (n, 4) readings, the log density of each reading, given its state."""

    def locate(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray] | None:
        """Optional. For each reading, a random position that could have caused it, and the log density of that draw.

        They are (n, 3) and (n,). By default new objects are sought all over the view, which suits only a coarse sensor.
        """
        return None

    def log_clutter(self, readings: np.ndarray) -> np.ndarray | None:
        """Optional. The log density of each reading, were it false. By default, that of an object anywhere in view."""
        return None
