"""Single `visualization_msgs/Marker`s, without their header, namespace and id."""

from __future__ import annotations

import colorsys
from math import atan2, cos, sin

import numpy as np

from phdpmb_ros.messages.fields import Fields, vector_fields

ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, LINE_LIST, POINTS, TEXT = 0, 1, 2, 3, 4, 5, 8, 9
UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_CHI_SQUARE_95 = {2: 5.991, 3: 7.815}
_GOLDEN_RATIO = 0.6180339887498949
_LUMINANCES, _GAMMA = (0.2126, 0.7152, 0.0722), 2.2
_LEAST_LUMINANCE = 0.33
"""On RViz's default grey that is a contrast of 4.5 to 1, which the accessibility guidelines ask of text."""

Colour = tuple[float, float, float, float]


def colour_of(identity: int, saturation: float = 0.85, alpha: float = 1.0) -> Colour:
    """Steps of the golden ratio keep the hues of near ids far apart. A dark hue, such as blue, is made paler."""
    light = [part**_GAMMA for part in colorsys.hsv_to_rgb(identity * _GOLDEN_RATIO % 1, saturation, 1.0)]
    luminance = sum(weight * part for weight, part in zip(_LUMINANCES, light))
    white = max(_LEAST_LUMINANCE - luminance, 0.0) / (1.0 - min(luminance, _LEAST_LUMINANCE))
    red, green, blue = ((part + white * (1.0 - part)) ** (1 / _GAMMA) for part in light)
    return red, green, blue, alpha


def line(points: np.ndarray, width: float, colour: Colour) -> Fields:
    return _through(LINE_STRIP, points, (width, 0, 0), colour)


def dots(points: np.ndarray, width: float, colour: Colour) -> Fields:
    return _through(POINTS, points, (width, width, 0), colour)


def crosses(points: np.ndarray, size: float, width: float, colour: Colour) -> Fields:
    """Thin, so that they hide nothing."""
    arms = size / 2 * np.array([[-1, -1, 0], [1, 1, 0], [-1, 1, 0], [1, -1, 0]])
    return segments(points[:, None] + arms, width, colour)


def segments(ends: np.ndarray, width: float, colour: Colour) -> Fields:
    return _through(LINE_LIST, ends.reshape(-1, 3), (width, 0, 0), colour)


def arrow(start: np.ndarray, step: np.ndarray, width: float, colour: Colour) -> Fields:
    return _through(ARROW, np.array([start, start + step]), (width, 2.5 * width, 0), colour)


def label(text: str, position: np.ndarray, height: float, colour: Colour) -> Fields:
    printable = "".join(character if character.isprintable() else "?" for character in text)
    return {**_shape(TEXT, position, UPRIGHT, (height / 3, 0, height), colour), "text": printable}


def box(position: np.ndarray, size: np.ndarray, yaw: float, least: float, colour: Colour) -> Fields:
    return _shape(CUBE, position, _about_z(yaw), tuple(np.maximum(size, least)), colour)


def ellipse(position: np.ndarray, covariance: np.ndarray, least: float, colour: Colour) -> Fields:
    """The 95% region of a position's covariance: a disc in 2D, an ellipsoid in 3D."""
    variances, axes = np.linalg.eigh(covariance)
    diameters = np.maximum(2 * np.sqrt(_CHI_SQUARE_95[len(covariance)] * np.abs(variances)), least)
    if len(covariance) == 2:
        return _shape(CYLINDER, position, _about_z(atan2(axes[1, 0], axes[0, 0])), (*diameters, least), colour)
    from scipy.spatial.transform import Rotation

    right_handed = axes * np.sign(np.linalg.det(axes))
    return _shape(SPHERE, position, tuple(Rotation.from_matrix(right_handed).as_quat()), tuple(diameters), colour)


def _about_z(angle: float) -> tuple[float, ...]:
    return (0.0, 0.0, sin(angle / 2), cos(angle / 2))


def _through(kind: int, points: np.ndarray, scale: tuple[float, ...], colour: Colour) -> Fields:
    # RViz holds points in single precision, so they are given from the first one.
    offsets = [{"x": x, "y": y, "z": z} for x, y, z in (points - points[0]).tolist()]
    return {**_shape(kind, points[0], UPRIGHT, scale, colour), "points": offsets}


def _shape(
    kind: int, position: np.ndarray, orientation: tuple[float, ...], scale: tuple[float, ...], colour: Colour
) -> Fields:
    return {
        "type": kind,
        "pose": {"position": vector_fields(position), "orientation": vector_fields(orientation)},
        "scale": vector_fields(scale),
        "color": dict(zip("rgba", colour)),
    }
