"""norfair on the crowd, with its fast Kalman filter: the port to Rust where that is installed."""

import numpy as np
from exchange import Step, serve

try:
    import norfair_rs as norfair
except ImportError:
    import norfair


def build(parameters: dict) -> Step:
    # For the crowd's noise and rate: a gate of 0.7 m, three hits to start a track, and a short memory for misses.
    tracker = norfair.Tracker(
        "euclidean",
        0.7,
        initialization_delay=2,
        hit_counter_max=3,
        filter_factory=norfair.OptimizedKalmanFilterFactory(Q=0.1),
    )

    def step(seconds: float, points: np.ndarray, place: np.ndarray) -> list[tuple[int, float, float]]:
        active = tracker.update(detections=list(map(norfair.Detection, points[:, None])))
        return [(each.id, *map(float, each.estimate[0])) for each in active]

    return step


if __name__ == "__main__":
    serve(build)
