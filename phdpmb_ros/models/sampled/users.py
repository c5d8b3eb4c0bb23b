"""A user's own models, behind checks: whatever goes wrong in one is reported by its class and its method."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.models.sampled.interface import MotionModel, SensorModel
from phdpmb_ros.models.sampled.sensors import Expansion, Sensor
from phdpmb_ros.numerics.batches import applied, transposed
from phdpmb_ros.parameters.classes import load_class
from phdpmb_ros.parameters.schema import Options

_DEEPEST = 1e4
"""Below its peak, a log-likelihood is cut off here, so that a density of zero has slopes too."""


class _Checked:
    def __init__(self, name: str, options: Options, base: type) -> None:
        kind = load_class(name)
        if not issubclass(kind, base):
            raise InputError(f"the model `{name}` must derive from phdpmb_ros.{base.__name__}")
        self._name = name
        self._model = self._called("__init__", lambda: kind(**dict(options)))

    def _called(self, method: str, call: Callable[[], Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return call()
        except Exception as error:
            raise InputError(f"`{self._name}.{method}` raised {type(error).__name__}: {error}") from error

    def _results(self, method: str, arguments: tuple[Any, ...], *shapes: tuple[int, ...]) -> list[np.ndarray]:
        """None gives nothing. The method gets copies, which it may change."""
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
        given = self._called(method, lambda: getattr(self._model, method)(*copies))
        if given is None and method in ("locate", "log_clutter"):
            return []
        parts = given if len(shapes) > 1 and isinstance(given, (tuple, list)) else [given]
        arrays = self._called(method, lambda: [np.asarray(part, float) for part in parts])
        if (found := tuple(each.shape for each in arrays)) != shapes:
            got, wanted = (" and ".join(map(str, each)) for each in (found, shapes))
            got = "None" if given is None else f"the shape {got}"
            raise InputError(f"`{self._name}.{method}` returned {got}, where the shape {wanted} is needed")
        for array in arrays:
            if np.isnan(array).any():
                raise InputError(f"`{self._name}.{method}` returned NaN")
            if ((array if method == "log_likelihood" else np.abs(array)) > 1e30).any():
                raise InputError(f"`{self._name}.{method}` returned an infinite or huge number")
        return arrays


class UsersMotion(_Checked, MotionModel):
    def __init__(self, name: str, options: Options) -> None:
        super().__init__(name, options, MotionModel)
        self.extra_stds = self._called("extra_stds", lambda: tuple(map(float, self._model.extra_stds)))
        if len(self.extra_stds) > 12 or not all(0 < each < 1e30 for each in self.extra_stds):
            raise InputError(f"`{name}.extra_stds` must be at most 12 finite numbers above 0")

    def move(self, states: np.ndarray, seconds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._results("move", (states, seconds, rng), states.shape)[0] if len(states) else states

    def linearise(
        self, means: np.ndarray, covariances: np.ndarray, seconds: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if type(self._model).linearise is MotionModel.linearise or not len(means):
            return super().linearise(means, covariances, seconds)
        shapes = (means.shape, covariances.shape, covariances.shape)
        moved, jacobians, noises = self._results("linearise", (means, covariances, seconds), *shapes)
        return moved, jacobians, noises


class UsersSensor(_Checked, Sensor):
    is_level = False

    def __init__(self, name: str, options: Options) -> None:
        super().__init__(name, options, SensorModel)

    @property
    def senses_velocity(self) -> bool:
        return True

    def log_likelihood(self, states: np.ndarray, readings: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(states.shape[:-1], readings.shape[:-1])
        rows = tuple(
            np.broadcast_to(each, (*shape, each.shape[-1])).reshape(-1, each.shape[-1]) for each in (states, readings)
        )
        if not len(rows[0]):
            return np.zeros(shape)
        return self._results("log_likelihood", rows, rows[0].shape[:1])[0].reshape(shape)

    def locate(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray] | None:
        found = self._results("locate", (readings, rng), (len(readings), 3), (len(readings),))
        return (found[0], found[1]) if found else None

    def log_clutter(self, readings: np.ndarray) -> np.ndarray | None:
        return next(iter(self._results("log_clutter", (readings,), (len(readings),))), None)

    def expand(self, states: np.ndarray, probes: np.ndarray, readings: np.ndarray, peaks: np.ndarray) -> Expansion:
        """By central differences, and then made concave and kept under the peak, as a Gaussian's is."""
        axes = probes.shape[1]
        rows, columns = np.array(list(combinations(range(axes), 2))).T
        steps = np.concatenate([probes, probes[:, rows] + probes[:, columns]], axis=1)
        points = states[:, None] + np.concatenate([np.zeros_like(steps[:, :1]), steps, -steps], axis=1)
        logs = np.maximum(self.log_likelihood(points, readings[:, None]), peaks[:, None] - _DEEPEST)
        values, (ahead, behind) = logs[:, 0], np.hsplit(logs[:, 1:], 2)
        bends, gradients = 2 * values[:, None] - ahead - behind, (ahead - behind)[:, :axes] / 2
        curvatures = bends[:, :axes, None] * np.eye(axes)
        curvatures[:, rows, columns] = curvatures[:, columns, rows] = (
            bends[:, axes:] - bends[:, rows] - bends[:, columns]
        ) / 2
        strengths, directions = np.linalg.eigh(curvatures)
        strengths, slopes = np.maximum(strengths, 0), applied(transposed(directions), gradients)
        # The quadratic rises by g' H^-1 g / 2. Where that is above the peak, H gains enough of g g' to hold it there.
        rise = (slopes**2 / (strengths + 1e-6 * strengths[:, -1:] + 1e-300)).clip(max=1e300).sum(axis=1)
        more = np.maximum(1 / (2 * np.maximum(peaks - values, 0) + 1) - 1 / np.maximum(rise, 1e-300), 0)
        informations = (directions * strengths[:, None]) @ transposed(directions)
        return Expansion(values, gradients, informations + (more[:, None] * gradients)[:, :, None] * gradients[:, None])


users_motion, users_sensor = lru_cache(maxsize=16)(UsersMotion), lru_cache(maxsize=64)(UsersSensor)
"""One instance serves all scans."""
