"""What only one of two sensors sees may be an echo, or an object beyond the other's reach."""

import numpy as np
import pytest

from phdpmb_ros import Scan, build_parameters, fit, track

TWO = build_parameters({"sensors": ["lidar", "radar"]})


def path(random, start, velocity, drift, steps):
    """`velocity` and `drift` are for one step."""
    return start + np.cumsum(velocity + np.cumsum(random.normal(0, drift, (steps, 2)), axis=0), axis=0)


def present(paths, step):
    return np.reshape([each[step - first] for first, each in paths if 0 <= step - first < len(each)], (-1, 2))


def seen(random, places, noise, clutter, reach):
    false = random.uniform(-reach, reach, (random.poisson(clutter), 2))
    return np.vstack([random.normal(places[random.random(len(places)) < 0.9], noise), false])


@pytest.mark.parametrize("seed", range(3))
def test_a_radars_echoes_widen_neither_its_noise_nor_the_motion(seed):
    random, scans = np.random.default_rng(seed), []
    boats = [(0, path(random, [-100, y], [1, 0.1], 0.02, 240)) for y in (-70, 0)]
    echoes = [(first, path(random, random.uniform(200, 350, 2), [-4, 3], 0.6, 45)) for first in range(0, 200, 18)]
    for step in range(240):
        scans.append(Scan(step * 5 * 10**8, seen(random, present(boats, step), 1.0, 0.5, 150), sensor="lidar"))
        if step % 3 == 0:
            points = [seen(random, present(boats, step), 2.0, 1, 500), random.normal(present(echoes, step), 6.0)]
            scans.append(Scan(step * 5 * 10**8 + 1, np.vstack(points), sensor="radar"))
    learnt = fit(scans, build_parameters({"sensors": ["lidar", "radar"], "radar.model": "cartesian"}))
    assert learnt.sensors["radar"].noise_std == pytest.approx(2.0, rel=0.3)
    assert max(learnt.motion.noise, learnt.motion.manoeuvre_noise) < 0.2


@pytest.mark.parametrize(("speed", "drift"), [(2.0, 0.015), (1.0, 0.09)])
def test_fast_objects_that_the_radar_alone_sees_are_still_learnt(speed, drift):
    random, scans = np.random.default_rng(0), []
    walkers = [(0, path(random, random.uniform(-10, 10, 2), random.normal(0, 0.08, 2), 0.006, 200)) for _ in range(5)]
    cars = [(10 + 60 * i, path(random, [-30 * speed, 90 + 8 * i], [speed, 0], drift, 60)) for i in range(3)]
    for step in range(200):
        scans.append(Scan(step * 10**8, seen(random, present(walkers, step), 0.05, 1, 25), sensor="lidar"))
        points = seen(random, present(walkers + cars, step), 0.3, 3, 130)
        scans.append(Scan(step * 10**8 + 5 * 10**7, points, sensor="radar"))
    states = track(scans, fit(scans, TWO))
    far = states[states.positions[:, 1] > 45]
    assert len(set(far.ids)) == 3
    assert np.count_nonzero(far.detections >= 0) > 0.8 * 180
