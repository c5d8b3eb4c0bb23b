"""What each of the smoother's thresholds is worth: the change in error and in time when it is moved or taken out."""

from __future__ import annotations

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from phdpmb_ros import build_parameters, track
from phdpmb_ros.compiling.warm_up import load_kernels
from phdpmb_ros.evaluation.metrics import gospa, idf1
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import CLUTTER, Scene, clutter, crossing, crowd, lidar_radar, paper
from phdpmb_ros.smoothing.thresholds import THRESHOLDS, TRIALS


def occluded(seed: int) -> Scene:
    """A crowd in which each object is hidden once, for 1 to 2.8 s, whatever the model says."""
    scene, random = crowd(seed, 15, 150), np.random.default_rng(seed)
    starts, lengths = (random.integers(*bounds, scene.truth.ids.max() + 1) for bounds in ((10, 120), (10, 29)))
    scans = [
        replace(scan, positions=scan.positions[(ids == CLUTTER) | (k < starts[ids]) | (k >= (starts + lengths)[ids])])
        for k, (scan, ids) in enumerate(zip(scene.scans, scene.origins))
    ]
    return replace(scene, scans=scans)


# For each: its maker, how many seeds, the cutoff, and how it is tracked.
CASES = {
    "paper": (lambda seed: paper(seed, clutter_rate=100, detection_probability=0.8), 6, 10, {}),
    "crossing": (lambda seed: crossing(seed, 30, 0.7), 6, 10, {}),
    "crowd": (lambda seed: crowd(seed, 100, 100), 2, 1, {}),
    "clutter": (lambda seed: clutter(seed, scans=150), 3, 1, {}),
    "occluded": (occluded, 4, 1, {}),
    "two sensors": (lidar_radar, 2, 4, {}),
    "current": (lambda seed: crowd(seed, 40, 100), 2, 1, {"current": True}),
    "whole": (lambda seed: clutter(seed, scans=150), 2, 1, {"whole": True}),
}


@cache
def scenes_of(case: str) -> list[Scene]:
    maker, seeds, _, _ = CASES[case]
    return [maker(seed) for seed in range(seeds)]


def measure(change: tuple[str, float]) -> list[float]:
    """The GOSPA of each case, the mean IDF1 of the occluded one, and processor seconds."""
    load_kernels(build_parameters())
    name, value = change
    usual, THRESHOLDS[name] = float(THRESHOLDS[name]), value
    errors, identities, seconds = [], [], 0.0
    for case, (_, _, cutoff, mode) in CASES.items():
        scenes, start = scenes_of(case), time.process_time()
        estimates = [track(scene.scans, build_parameters(scene.parameters), **mode) for scene in scenes]
        seconds += time.process_time() - start
        errors.append(sum(gospa(s.truth, e, cutoff, s.stamps).mean for s, e in zip(scenes, estimates)))
        identities += [idf1(s.truth, e, cutoff).f1 for s, e in zip(scenes, estimates) if case == "occluded"]
    THRESHOLDS[name] = usual
    return [*errors, float(np.mean(identities)), seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(TRIALS)}")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default: 1)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(TRIALS):
        parser.error(f"there is no threshold {min(unknown)}")
    changes = [(name, value) for name in options.names or TRIALS for value in TRIALS[name]]
    with ProcessPoolExecutor(options.jobs) as pool:
        usual, *changed = np.array(list(pool.map(measure, [("patience", float(THRESHOLDS["patience"])), *changes])))
    rows = [
        [name, f"{THRESHOLDS[name]:g} to {value:g}", *(f"{100 * share:+.1f}" for share in figures / usual - 1)]
        for (name, value), figures in zip(changes, changed)
    ]
    print("Changes in per cent.\n")
    print(markdown_table(["threshold", "from, to", *CASES, "IDF1, occluded", "time"], rows))


if __name__ == "__main__":
    main()
