"""From the parameters, and a screened scan, to models."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.scan import RangeScan, Scan
from phdpmb_ros.models.sampled.interface import MotionModel
from phdpmb_ros.models.sampled.motions import ConstantVelocity, CoordinatedTurn
from phdpmb_ros.models.sampled.sensors import Bearing, Limits, Polar, Position, Range, Sensor
from phdpmb_ros.models.sampled.users import users_motion, users_sensor
from phdpmb_ros.models.sensors import model_name
from phdpmb_ros.models.view import ASSUMED_REACH, azimuth_span
from phdpmb_ros.parameters.classes import names_a_class
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

_BEYOND_THE_READINGS = 1.25
"""A sensor of ranges with no limit is taken to see this much further than its longest recent one."""


def motion_model(parameters: Parameters) -> MotionModel:
    motion = parameters.motion
    if names_a_class(motion.model):
        return users_motion(motion.model, motion.options)
    straight = ConstantVelocity(parameters.dimensions, motion.noise, motion.velocity_decay)
    if motion.model == "constant_velocity":
        return straight
    return CoordinatedTurn(straight, motion.turn_noise, (parameters.birth.turn_rate_std,))


def bounded(scan: Scan, sensor: SensorParameters, recent: np.ndarray) -> SensorParameters:
    """With limits to the view, where no positions show its size. `recent` are the sensor's last readings."""
    if (name := model_name(scan, sensor)) in ("cartesian", "polar"):
        return sensor
    ranges = (0.0, ASSUMED_REACH)
    cone: tuple[float, ...] = ()
    if isinstance(scan, RangeScan):
        ranges, cone = scan.limits, (-scan.field_of_view / 2, scan.field_of_view / 2)
    elif name == "range":
        ranges = (0.0, _BEYOND_THE_READINGS * np.linalg.norm(recent, axis=1).max(initial=10 * sensor.range_std))
    if sensor.region and not isinstance(scan, RangeScan):
        ranges = (0.0, float(np.linalg.norm(np.abs(sensor.region).reshape(-1, 2).max(axis=1))))
    upright = tuple(np.clip(cone or (-math.inf, math.inf), -math.pi / 2, math.pi / 2).tolist())
    return replace(
        sensor,
        range_limits=sensor.range_limits or ranges,
        azimuth_limits=sensor.azimuth_limits or cone,
        elevation_limits=sensor.elevation_limits or upright,
    )


def sensor_model(scan: Scan, sensor: SensorParameters, parameters: Parameters) -> Sensor:
    """`sensor` is bounded."""
    name, noise = model_name(scan, sensor), (parameters.dimensions, sensor.outlier_probability, sensor.outlier_scale)
    if names_a_class(name):
        return users_sensor(name, sensor.options)
    if name == "cartesian":
        return Position(*noise, sensor.noise_std, sensor.noise_per_metre)
    if name == "polar":
        rate_std = sensor.range_rate_std * (sensor.use_range_rate and scan.range_rates is not None)
        stds = (sensor.range_std, sensor.azimuth_std, sensor.elevation_std, rate_std)
        return Polar(*noise, *stds, parameters.birth.speed_std)
    first = sensor.azimuth_limits[0] if sensor.azimuth_limits else -math.pi
    limits = Limits(sensor.range_limits, (first, first + azimuth_span(sensor)), sensor.elevation_limits)
    if name == "range":
        return Range(*noise, sensor.range_std, limits)
    has_elevations = parameters.dimensions == 3 and bool(scan.positions[:, 2].any())
    return Bearing(*noise, sensor.azimuth_std, sensor.elevation_std * has_elevations, limits)


def readings_of(scan: Scan, sensor: SensorParameters, model: Sensor) -> np.ndarray:
    readings = np.full((len(scan.positions), 4), np.nan)
    readings[:, :3] = scan.positions @ scan.pose.rotation.T if model.is_level else scan.positions
    if scan.range_rates is not None:
        readings[:, 3] = sensor.doppler_sign * scan.range_rates
    return readings


def newborn_stds(parameters: Parameters, motion: MotionModel) -> np.ndarray:
    """Of all of a new object's state but its position."""
    return np.array([*[parameters.birth.speed_std] * parameters.dimensions, *motion.extra_stds])
