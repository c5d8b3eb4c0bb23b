"""Where the parameters say that a sensor is fixed."""

from __future__ import annotations

from functools import lru_cache

from phdpmb_ros.inputs.rigid import Motion, Placement, at_rest
from phdpmb_ros.parameters.schema import SensorParameters


@lru_cache(maxsize=64)
def placement_of(mount: tuple[float, ...], parent: str) -> Placement:
    from scipy.spatial.transform import Rotation

    x, y, z, *angles = mount or (0.0,) * 6
    return Placement(parent, (x, y, z), tuple(Rotation.from_euler("xyz", angles).as_quat().tolist()))


def mount_of(sensor: SensorParameters) -> Motion | None:
    """In the frame of a file of poses. One that has a `mount_frame` is for tf."""
    return at_rest(placement_of(sensor.mount, "")) if sensor.mount and not sensor.mount_frame else None
