"""norfair on the crowd, with its vectorised distance and its fast Kalman filter."""

import norfair
import numpy as np
from exchange import Step, serve


def build(parameters: dict) -> Step:
    # For the crowd's noise and rate: a gate of 0.7 m, three hits to start a track, and a short memory for misses.
    tracker = norfair.Tracker(
        distance_function="euclidean", distance_threshold=0.7, initialization_delay=2, hit_counter_max=3
    )

    def step(seconds: float, points: np.ndarray) -> list[tuple[int, float, float]]:
        active = tracker.update(detections=list(map(norfair.Detection, points[:, None])))
        return [(each.id, *each.estimate.ravel().tolist()) for each in active]

    return step


if __name__ == "__main__":
    serve(build)
