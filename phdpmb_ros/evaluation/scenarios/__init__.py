"""Seeded scenes with known truth, each with the parameters that describe it."""

from __future__ import annotations

from collections.abc import Callable

from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios.paper_scene import paper
from phdpmb_ros.evaluation.scenarios.real_world import harbour, manoeuvres, park
from phdpmb_ros.evaluation.scenarios.robot import lidar_radar, radar, turning
from phdpmb_ros.evaluation.scenarios.walkers import clutter, crossing, crowd, demo
from phdpmb_ros.evaluation.scenarios.watched import cameras
from phdpmb_ros.evaluation.scene import CLUTTER, Scene

__all__ = [
    "CLUTTER",
    "SCENES",
    "Scene",
    "cameras",
    "clutter",
    "crossing",
    "crowd",
    "demo",
    "harbour",
    "lidar_radar",
    "make_scene",
    "manoeuvres",
    "paper",
    "park",
    "radar",
    "turning",
]

SCENES: dict[str, Callable[..., Scene]] = {
    maker.__name__: maker
    for maker in (
        demo,
        paper,
        crossing,
        crowd,
        clutter,
        lidar_radar,
        radar,
        turning,
        manoeuvres,
        park,
        harbour,
        cameras,
    )
}


def make_scene(name: str, seed: int = 0, **settings: object) -> Scene:
    """The scene of this name. `settings` go to its maker."""
    if name not in SCENES:
        raise InputError(f"there is no scene {name!r}; the scenes are {', '.join(SCENES)}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    return SCENES[name](seed, **settings)
