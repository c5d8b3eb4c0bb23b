"""The largest state: 3D with a turn rate. It has kernels of its own, so this file takes a minute to compile."""

import numpy as np
from scipy.spatial.transform import Rotation

from phdpmb_ros import Scan, SensorPose, build_parameters, track

VALUES = {
    "dimensions": 3,
    "motion": {"model": "coordinated_turn", "noise": 0.2, "turn_noise": 0.02},
    "birth.speed_std": 8.0,
    "sensor": {"range_std": 0.2, "azimuth_std": 0.01, "elevation_std": 0.01, "range_rate_std": 0.1, "doppler_sign": -1},
}


def test_a_moving_radar_follows_a_climbing_turn_all_around_it_and_through_a_gap():
    rng, times = np.random.default_rng(0), np.arange(160) / 10
    angles = 0.4 * times
    positions = np.column_stack([20 * np.cos(angles), 20 * np.sin(angles), 2 + 0.3 * times])
    velocities = np.column_stack([-8 * np.sin(angles), 8 * np.cos(angles), np.full(160, 0.3)])
    scans = []
    for k, t in enumerate(times):
        drive = np.array([0.5, 0, 0])
        pose = SensorPose(Rotation.from_euler("z", -0.1 * t).as_matrix(), drive * t, drive)
        offset = positions[k] - pose.translation
        (x, y, z), distance = pose.rotation.T @ offset, np.linalg.norm(offset)
        reach, azimuth, elevation = rng.normal([distance, np.arctan2(y, x), np.arcsin(z / distance)], [0.2, 0.01, 0.01])
        point = reach * Rotation.from_euler("yz", [-elevation, azimuth]).apply([1, 0, 0])
        rate, seen = rng.normal(-offset @ (velocities[k] - drive) / distance, 0.1), not 80 <= k < 88
        scans.append(Scan(k * 10**8, [point][:seen], pose=pose, range_rates=[rate][:seen]))

    states = track(scans, build_parameters(VALUES))
    assert states.ids.tolist() == [1] * 160
    errors = np.hstack([states.positions - positions, states.velocities - velocities])
    assert np.sqrt(np.mean(errors**2)) < 0.1
    assert np.einsum("ni,nij,nj->n", errors, np.linalg.inv(states.covariances), errors).mean() < 8
