"""How a peer, which cannot import this project, gets its scene and hands back its result."""

import json
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

Step = Callable[[float, np.ndarray, np.ndarray], Iterable[tuple[int, float, float]]]
"""From a scan's time, detections and sensor's place to the id, x and y of each estimate."""


def serve(build: Callable[[dict], Step]) -> None:
    """Run the step that `build` makes of the parameters. The arguments name the scene's file and the result's."""
    scene = json.loads(Path(sys.argv[1]).read_text())
    step = build(scene["parameters"])
    scans = [(stamp, np.reshape(points, (-1, 2)), np.array(place)) for stamp, points, place in scene["scans"]]
    start = time.perf_counter()
    rows = [(stamp, *estimate) for stamp, *scan in scans for estimate in step(stamp / 1e9, *scan)]
    milliseconds = 1e3 * (time.perf_counter() - start) / len(scans)
    Path(sys.argv[2]).write_text(json.dumps({"milliseconds": milliseconds, "rows": rows}))
