"""The built-in sensors. Each has Gaussian noise, or with outliers a mixture of two Gaussians."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np

from phdpmb_ros.models.sampled.interface import SensorModel
from phdpmb_ros.models.sensors.polar import spherical
from phdpmb_ros.numerics.batches import applied, transposed

_STRIDES = ((math.sqrt(5) - 1) / 2, (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1)
_FORWARD_STEP = 1e-4
"""Of a finite difference, as a share of the probe."""


class Expansion(NamedTuple):
    """Log-likelihoods to second order: value + gradient . step - step . information . step / 2."""

    values: np.ndarray
    gradients: np.ndarray
    informations: np.ndarray


class Limits(NamedTuple):
    """Of a view: each is (least, greatest)."""

    ranges: tuple[float, ...]
    azimuths: tuple[float, ...]
    elevations: tuple[float, ...]


class Sensor(SensorModel):
    """A sensor model as the filter and the smoother use it. Its arrays broadcast."""

    is_level: ClassVar[bool] = True
    """Whether its states and readings are along the fixed frame's axes, and not along the sensor's."""
    gives_positions: ClassVar[bool] = False

    @property
    def senses_velocity(self) -> bool:
        return False

    @abstractmethod
    def expand(self, states: np.ndarray, probes: np.ndarray, readings: np.ndarray, peaks: np.ndarray) -> Expansion:
        """About (n, 6) states, for steps in units of (n, axes, 6) small probes. `peaks` bound the log-likelihoods."""


@dataclass(frozen=True)
class _GaussianNoise(Sensor):
    dimensions: int
    outlier_probability: float
    outlier_scale: float

    @abstractmethod
    def errors(self, states: np.ndarray, readings: np.ndarray) -> list[np.ndarray]:
        """Along each measured axis: the state's value less the reading's."""

    @abstractmethod
    def stds(self, readings: np.ndarray) -> list[float | np.ndarray]: ...

    def log_likelihood(self, states: np.ndarray, readings: np.ndarray) -> np.ndarray:
        stds = self.stds(readings)
        squares = sum((error / std) ** 2 for error, std in zip(self.errors(states, readings), stds))
        return self._mixture(np.asarray(squares), stds)[0]

    def expand(self, states: np.ndarray, probes: np.ndarray, readings: np.ndarray, peaks: np.ndarray) -> Expansion:
        """As Gauss-Newton does, with less weight for what looks like an outlier."""
        stds = self.stds(readings)
        points = np.concatenate([states[None], states + _FORWARD_STEP * probes.swapaxes(0, 1)])
        scaled = np.array([error / std for error, std in zip(self.errors(points, readings), stds)]).T
        residuals, slopes = scaled[:, 0], (scaled[:, 1:] - scaled[:, :1]) / _FORWARD_STEP
        values, weights = self._mixture((residuals**2).sum(axis=1), stds)
        weighted = slopes * np.reshape(weights, (-1, 1, 1))
        return Expansion(values, -applied(weighted, residuals), weighted @ transposed(slopes))

    def _mixture(self, squares: np.ndarray, stds: list[float | np.ndarray]) -> tuple[np.ndarray, np.ndarray | float]:
        """The log density, and the expected precision."""
        log_scale = -sum(np.log(std * math.sqrt(2 * math.pi)) for std in stds)
        if not self.outlier_probability:
            return log_scale - squares / 2, 1.0
        share, scale = self.outlier_probability, self.outlier_scale
        wild = math.log(share) - len(stds) * math.log(scale) - squares / (2 * scale**2)
        total = np.logaddexp(math.log1p(-share) - squares / 2, wild)
        return log_scale + total, 1 - (1 - scale**-2) * np.exp(wild - total)

    def _noise(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A draw of it along each axis, (axes, n), and its log density."""
        stds = self.stds(readings)
        units = rng.standard_normal((len(stds), len(readings)))
        units *= np.where(rng.random(len(readings)) < self.outlier_probability, self.outlier_scale, 1.0)
        return np.array([unit * std for unit, std in zip(units, stds)]), self._mixture((units**2).sum(axis=0), stds)[0]


@dataclass(frozen=True)
class Position(_GaussianNoise):
    gives_positions = True
    noise_std: float
    noise_per_metre: float

    def errors(self, states: np.ndarray, readings: np.ndarray) -> list[np.ndarray]:
        return [states[..., axis] - readings[..., axis] for axis in range(self.dimensions)]

    def stds(self, readings: np.ndarray) -> list[float | np.ndarray]:
        more = self.noise_per_metre and self.noise_per_metre * _lengths(readings)
        return [self.noise_std + more] * self.dimensions

    def locate(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        positions, (noise, log_densities) = readings[:, :3].copy(), self._noise(readings, rng)
        positions[:, : self.dimensions] += noise.T
        return positions, log_densities


@dataclass(frozen=True)
class Polar(_GaussianNoise):
    """Its density is for each unit of area or volume, and of a range rate over that of a false one."""

    gives_positions = True
    range_std: float
    azimuth_std: float
    elevation_std: float
    range_rate_std: float
    """Zero if no range rate is used."""
    speed_std: float

    @property
    def senses_velocity(self) -> bool:
        return bool(self.range_rate_std)

    def errors(self, states: np.ndarray, readings: np.ndarray) -> list[np.ndarray]:
        positions = states[..., :3]
        if self.dimensions == 2:  # It is at its reading's height.
            positions = positions + readings[..., :3] * [0, 0, 1]
        expected = spherical(positions)
        errors = list(np.moveaxis(expected - spherical(readings), -1, 0)[: self.dimensions])
        errors[1] = _wrapped(errors[1])
        if self.range_rate_std:
            rates = (positions * states[..., 3:]).sum(axis=-1) / np.maximum(expected[..., 0], 1e-9)
            errors.append(np.nan_to_num(rates - readings[..., 3]))
        return errors

    def stds(self, readings: np.ndarray) -> list[float | np.ndarray]:
        stds = (self.range_std, self.azimuth_std, self.elevation_std)[: self.dimensions]
        return [*stds, *[self.range_rate_std] * bool(self.range_rate_std)]

    def log_likelihood(self, states: np.ndarray, readings: np.ndarray) -> np.ndarray:
        return super().log_likelihood(states, readings) + self._log_units(readings)

    def expand(self, states: np.ndarray, probes: np.ndarray, readings: np.ndarray, peaks: np.ndarray) -> Expansion:
        expansion = super().expand(states, probes, readings, peaks)
        return expansion._replace(values=expansion.values + self._log_units(readings))

    def locate(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        placing = replace(self, range_rate_std=0.0)
        values, (noise, log_densities) = spherical(readings), placing._noise(readings, rng)
        values[:, : self.dimensions] += noise.T
        return _cartesian(*values.T), log_densities + placing._log_units(readings)

    def _log_units(self, readings: np.ndarray) -> np.ndarray:
        level = np.maximum(np.hypot(readings[..., 0], readings[..., 1]), self.range_std)
        log_units = -np.log(np.maximum(_lengths(readings), self.range_std) * level ** (self.dimensions - 2))
        if not self.range_rate_std:
            return log_units
        # False range rates are flat, as dense as a new object's at one standard deviation. An unknown one cancels.
        flat = math.sqrt(math.e) * math.hypot(self.speed_std, self.range_rate_std)
        return log_units + np.log(
            math.sqrt(2 * math.pi) * np.where(np.isnan(readings[..., 3]), self.range_rate_std, flat)
        )


@dataclass(frozen=True)
class Bearing(_GaussianNoise):
    """A reading is a direction. False ones are even in angle."""

    azimuth_std: float
    elevation_std: float
    """Zero if only the azimuth is measured."""
    limits: Limits = field(compare=False)

    def errors(self, states: np.ndarray, readings: np.ndarray) -> list[np.ndarray]:
        x, y, u, v = states[..., 0], states[..., 1], readings[..., 0], readings[..., 1]
        errors = [np.arctan2(u * y - v * x, u * x + v * y)]
        if self.elevation_std:
            errors.append(np.arctan2(states[..., 2], np.hypot(x, y)) - np.arctan2(readings[..., 2], np.hypot(u, v)))
        return errors

    def stds(self, readings: np.ndarray) -> list[float | np.ndarray]:
        return [self.azimuth_std, *[self.elevation_std] * bool(self.elevation_std)]

    def locate(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        values, (noise, log_densities) = spherical(readings), self._noise(readings, rng)
        values[:, 1 : 1 + len(noise)] += noise.T
        values[:, 0], log_even = _even(self.limits.ranges, len(readings), 0, rng)
        if self.dimensions == 2:
            values[:, 2] = 0.0
        elif not self.elevation_std:
            values[:, 2], log_upward = _even(self.limits.elevations, len(readings), 2, rng)
            log_even += log_upward
        return _cartesian(*values.T), log_densities + log_even - _log_cell(values, self.dimensions)

    def log_clutter(self, readings: np.ndarray) -> np.ndarray:
        spans = [self.limits.azimuths, *[self.limits.elevations] * bool(self.elevation_std)]
        return np.full(len(readings), -sum(math.log(high - low) for low, high in spans))


@dataclass(frozen=True)
class Range(_GaussianNoise):
    """A reading's length is its range. False ones are even in range."""

    is_level = False
    range_std: float
    limits: Limits = field(compare=False)

    def errors(self, states: np.ndarray, readings: np.ndarray) -> list[np.ndarray]:
        return [_lengths(states) - _lengths(readings)]

    def stds(self, readings: np.ndarray) -> list[float | np.ndarray]:
        return [self.range_std]

    def locate(self, readings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        values, (noise, log_densities) = np.zeros((len(readings), 3)), self._noise(readings, rng)
        values[:, 0] = np.abs(_lengths(readings) + noise[0])
        for axis in range(1, self.dimensions):
            values[:, axis], log_even = _even(self.limits[axis], len(readings), axis, rng)
            log_densities += log_even
        return _cartesian(*values.T), log_densities - _log_cell(values, self.dimensions)

    def log_clutter(self, readings: np.ndarray) -> np.ndarray:
        return np.full(len(readings), -math.log(self.limits.ranges[1] - self.limits.ranges[0]))


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2 + vectors[..., 2] ** 2)


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return (angles + math.pi) % (2 * math.pi) - math.pi


def _cartesian(ranges: np.ndarray, azimuths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    level = ranges * np.cos(elevations)
    return np.column_stack([level * np.cos(azimuths), level * np.sin(azimuths), ranges * np.sin(elevations)])


def _even(limits: tuple[float, ...], count: int, axis: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Uniform draws, and their log density. Irrational strides leave no gaps, and differ from axis to axis."""
    shares, span = (rng.random() + _STRIDES[axis] * np.arange(count)) % 1, limits[1] - limits[0]
    return limits[0] + span * shares, -math.log(span)


def _log_cell(values: np.ndarray, dimensions: int) -> np.ndarray:
    """The area or volume that a unit of range and angles covers."""
    return np.log(values[:, 0] ** (dimensions - 1) * np.abs(np.cos(values[:, 2])) + 1e-300)
