"""Sightings as scalar readings in metres, linearised at the smoothed states.

Each gives its way across the ray. A box that shows all of its object also gives its height and, on the ground, the
height of its middle: the sum and the difference of its two ends, of which a tilt of the camera moves only the second.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.models.sensors.bearings import STEEPEST
from phdpmb_ros.models.sensors.camera import elevations
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.parameters import Parameters

SIGHTED_NOISES = ("azimuth_std", "elevation_std", "pixel_std")
GROWTHS = ("noise_per_width", "noise_per_height", "tilt_std")
OFFSETS = ("azimuth_offset", "elevation_offset", "body_depth")
SIGHTED = record_type(
    row=(3,),
    value=float,  # With no offsets, and for an object of no height.
    offsets=(3,),  # Its slope in each of OFFSETS.
    tall=float,  # The share of the object's height that it holds.
    noise=int,  # Its place in SIGHTED_NOISES, or -1 if `scale` is its noise.
    scale=float,
    growths=(3,),  # What each of GROWTHS adds to its noise.
)
WHOLE = 0.2
"""A box shows all of its object if the log of its height in metres is so near to its trajectory's median."""


def sighted_readings(
    clip: Clip, chains: Sequence[Chain], parameters: Parameters, origins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each of the chains' sightings: room for one reading more than there are dimensions, and which are used."""
    own = clip.is_sighting[clip.scan_of[rows := np.concatenate([chain.rows for chain in chains])]]
    owners = np.repeat(np.arange(len(chains)), [len(chain.rows) for chain in chains])[own]
    rows, smoothed = rows[own], np.vstack([chain.positions for chain in chains])[own]
    sensors, cameras, rays = (
        list(parameters.sensors.values()),
        clip.translations[clip.scan_of[rows]],
        clip.offsets[rows],
    )
    boxes, apart, dimensions = clip.boxes[rows], smoothed - cameras[:, : smoothed.shape[1]], parameters.dimensions
    ranges, level = np.maximum(np.hypot(*apart.T[:2]), 1e-3), np.maximum(np.hypot(*rays.T[:2]), math.cos(STEEPEST))
    outward, is_box = np.column_stack([apart[:, :2] / ranges[:, None], 0 * ranges]), boxes["pixel"] > 0
    out, used = np.zeros((len(rows), dimensions + 1), SIGHTED), np.zeros((len(rows), dimensions + 1), bool)
    across, middle, span = out.T[:3]

    turns = np.angle((rays[:, 0] + 1j * rays[:, 1]) * (outward[:, 0] - 1j * outward[:, 1]))
    across["row"], across["value"], used[:, 0] = np.cross([0, 0, 1], outward), ranges * turns, True
    across["offsets"][:, 0], across["noise"] = ranges, np.where(is_box, 2, 0)
    across["scale"] = np.where(is_box, boxes["pixel"] / level, 1.0) * ranges
    across["growths"][:, 0] = boxes["width"] / level * ranges * ~boxes["side_cut"]
    across["scale"][boxes["side_cut"]] = (boxes["width"] / level * ranges / 4)[boxes["side_cut"]]
    across["noise"][boxes["side_cut"]] = -1

    ahead = np.einsum("ni,ni->n", rays, clip.rotations[clip.scan_of[rows], :, 0]) / level
    tilts = np.array([each.elevation_offset for each in sensors])[clip.sensor_of[rows]]
    ends = np.tan(elevations(boxes, ahead * tilts))
    heights, (low, high) = ranges * (ends[1] - ends[0]), ranges * (1 + ends**2)
    is_whole = is_box & ~boxes["feet_cut"] & ~boxes["head_cut"]
    for owner in np.unique(owners[is_whole]):
        mine = is_whole & (owners == owner)
        is_whole[mine] = np.abs(np.log(heights[mine] / np.median(heights[mine]))) < WHOLE
    stands = np.array([each.on_ground != "never" for each in sensors])[clip.sensor_of[rows]]
    above = cameras[:, 2] - np.array([each.ground_height for each in sensors])[clip.sensor_of[rows]]
    for reading, metres, half in ((span, heights, 1.0), (middle, ranges * ends.mean(axis=0), 0.5)):
        reading["row"], reading["value"], reading["tall"] = -outward * (metres / ranges)[:, None], metres, half
        reading["noise"], reading["scale"] = 2, half * np.hypot(low, high) * boxes["pixel"]
        reading["growths"][:, 1] = half * np.hypot(low, high) * (boxes["head"] - boxes["feet"])
    span["offsets"][:, 1], span["offsets"][:, 2] = (
        ahead * (high - low),
        -np.where(stands, above, heights) * boxes["width"],
    )
    middle["value"] += above
    middle["growths"][:, 2], middle["offsets"][:, 1] = (low + high) / 2, ahead * (low + high) / 2
    middle["offsets"][:, 2] = above * boxes["width"] / 2
    used[:, 1], used[:, 2] = is_whole & stands, is_whole
    if dimensions == 3:
        rise, slope = out[:, 3], apart[:, 2] / ranges
        rise["row"], rise["value"] = [0, 0, 1] - outward * slope[:, None], ranges * (rays[:, 2] / level - slope)
        rise["noise"], rise["scale"] = np.where(is_box, 2, 1), np.where(is_box, middle["scale"], ranges / level**2)
        rise["growths"], rise["offsets"][:, 1] = middle["growths"] * is_box[:, None], middle["offsets"][:, 1] * is_box
        used[:, 3] = np.where(is_box, is_whole, rays[:, 2] != 0)
    out["value"] -= out["offsets"][..., 1] * tilts[:, None]
    out["value"] += np.einsum("nki,ni->nk", out["row"][..., :dimensions], smoothed - origins)
    factors = (1 + clip.doubts(parameters)[rows])[:, None]
    out["scale"], out["growths"] = out["scale"] * factors, out["growths"] * factors[..., None]
    return out, used


class Sighted:
    """What a trial makes of the readings of sightings."""

    def __init__(self, terms: np.ndarray, owners: np.ndarray, sensors: Sequence[str]) -> None:
        """`terms` has a SIGHTED record for every reading, and `owners` its sensor's place."""
        self.rows = np.flatnonzero(terms["scale"])
        self._terms = {name: np.ascontiguousarray(terms[name][self.rows]) for name in SIGHTED.names or ()}
        self._owners, self._sensors = owners[self.rows], sensors

    def names(self, flat: Mapping[str, float]) -> list[str]:
        names = ["birth.height", "birth.height_std"] * bool(self._terms["tall"].any())
        for number, sensor in enumerate(self._sensors):
            growths, offsets = (
                self._terms[name][self._owners == number].any(axis=0) for name in ("growths", "offsets")
            )
            names += [f"{sensor}.{leaf}" for leaf, bears in zip(GROWTHS, growths) if bears]
            names += [name for leaf, bears in zip(OFFSETS, offsets) if bears and flat[name := f"{sensor}.{leaf}"]]
        return names

    def __call__(self, trial: Mapping[str, float], stds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their values, their noises from a pixel's, and their slopes in one standard deviation of the height."""
        terms, parts = self._terms, []
        for field, leaves in (("offsets", OFFSETS), ("growths", GROWTHS)):
            table = np.array([[trial[f"{sensor}.{leaf}"] for leaf in leaves] for sensor in self._sensors])
            parts.append((terms[field] * table.take(self._owners, axis=0)).T)
        offsets, (by_width, by_height, tilt) = parts
        values = terms["value"] + offsets.sum(axis=0) - terms["tall"] * trial["birth.height"]
        return values, np.hypot(stds + by_width + by_height, tilt), terms["tall"] * trial["birth.height_std"]
