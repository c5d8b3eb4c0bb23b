"""Small noiseless scenes whose right answer is plain."""

import numpy as np

from phdpmb_ros import Scan, States

TENTH = 10**8


def walk(count, hidden=(), start=(0.0, 0.0), velocity=(1.0, 0.0), first=0, period=TENTH, **fields):
    """One object's scans, empty at the hidden ones."""
    return [
        Scan(
            first + k * period,
            np.zeros((0, 2)) if k in hidden else [np.add(start, np.multiply(velocity, k * period / 1e9))],
            **fields,
        )
        for k in range(count)
    ]


def final_states(tracker, scans):
    results = [result for scan in scans for result in tracker.update(scan)] + tracker.finish()
    states = States.concatenate(result.final_states() for result in results)
    return states[np.lexsort((states.stamps, states.ids))]


def assert_same(first, second, tolerance=0.0):
    for name in ("ids", "stamps", "detections"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    for name in ("positions", "velocities", "covariances", "existence"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=0, atol=tolerance)
