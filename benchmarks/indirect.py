"""Sequential Monte Carlo: its error and time beside Stone Soup's, and how its cost grows with a recording's length."""

from __future__ import annotations

import sys
import time
from argparse import Namespace

import measuring
import numpy as np
from indirect_scenes import KINDS, LAG, floor, make_scene
from measuring import Bars
from peer_runner import install_peers, run_peer

from phdpmb_ros import build_parameters, track
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import paper
from phdpmb_ros.smoothing.smc.effort import EFFORT

STEPS = 150
TRIALS = {"sweeps": 1, "trials": 1, "least_news": 6, "least_claim": 1000}


def measure(name: str, seed: int, steps: int) -> list[float]:
    """The error and the floor's, and the ms of a time step: at the lag, and whole. Then the error with no lag."""
    scene, figures = make_scene(name, seed, steps), []
    parameters = build_parameters(scene.parameters)
    track(scene.scans[:30], parameters)
    for whole in (False, True):
        start = time.process_time()
        estimate = track(scene.scans, parameters, whole=whole)
        spent = 1e3 * (time.process_time() - start) / steps
        figures += [scene.error(estimate), scene.error(floor(scene, steps if whole else LAG)), spent]
    return [*figures, scene.error(track(scene.scans, parameters, current=True)), scene.error(floor(scene, 0))]


def scenes(options: Namespace, bars: Bars) -> None:
    seeds, steps, rows = range(1 if options.quick else options.runs), 50 if options.quick else STEPS, []
    for name in KINDS:
        figures = np.mean([measuring.in_fresh_process(measure, name, seed, steps) for seed in seeds], axis=0)
        lagged, whole, present = figures[::3] / figures[1::3]
        rows.append([name, f"{lagged:.2f} ({figures[2]:.0f})", f"{whole:.2f} ({figures[5]:.0f})", f"{present:.2f}", ""])
        bars.check(f"{name}: GOSPA over the floor's, at the lag", lagged, at_most=1.5)
        bars.check(f"{name}: ms for a time step, at the lag or whole", max(figures[2], figures[5]), at_most=40)
        if not options.no_peers:
            made = [make_scene(name, seed, steps) for seed in seeds[:2]]  # It takes minutes for each.
            answers = [(scene, *run_peer("stone_soup_smc", scene)) for scene in made]
            error, spent = np.mean([(s.error(found), ms * len(s.scans) / steps) for s, ms, found in answers], axis=0)
            rows[-1][-1] = f"{error / np.mean([s.error(floor(s, 0)) for s in made]):.2f} ({spent:.0f})"
    print(markdown_table(["scene", "lag of 20 steps", "`--whole`", "`--current`", "Stone Soup, no lag"], rows))


def _long_run(name: str, steps: int) -> tuple[float, float]:
    """Seconds, and the resident megabytes at the end."""
    scene = make_scene(name, 0, steps)
    tracker, start = measuring.warm_tracker(scene.parameters), time.process_time()
    for scan in scene.scans:
        tracker.update(scan)
    return time.process_time() - start, measuring.megabytes("VmRSS")


def length(options: Namespace, bars: Bars) -> None:
    steps = 15 if options.quick else 2 * STEPS
    for name in KINDS:
        short, long = (np.array(measuring.in_fresh_process(_long_run, name, count)) for count in (steps, 10 * steps))
        bars.check(f"{name}: time for ten times the scans", long[0] / short[0], at_most=12)
        bars.check(f"{name}: memory after them, with the scene's own", long[1] / short[1], at_most=1.1)


def linear(options: Namespace, bars: Bars) -> None:
    cases = {
        "Gaussian, `particle`": {"smoother.estimator": "particle", "smoother.particles": 100},
        "smc, `particle`": {"filter.method": "smc", "smoother.estimator": "particle", "smoother.particles": 100},
        "smc, `refined`": {"filter.method": "smc"},
    }
    made, errors = [paper(seed) for seed in range(1 if options.quick else options.runs)], {}
    for label, values in cases.items():
        found = [track(scene.scans, build_parameters(scene.parameters | values), whole=True) for scene in made]
        errors[label] = np.mean([gospa(s.truth, each, 10.0, s.stamps).mean for s, each in zip(made, found)])
        bars.check(
            f"the paper's scene, {label}, over the first", errors[label] / errors[next(iter(cases))], at_most=1.1
        )


def _with_effort(changes: dict[str, int], seeds: range) -> tuple[float, float]:
    EFFORT.update(changes)
    made, start = [make_scene(name, seed) for name in ("microphones", "beacons") for seed in seeds], time.process_time()
    errors = [s.error(track(s.scans, build_parameters(s.parameters))) / s.error(floor(s, LAG)) for s in made]
    return float(np.mean(errors)), time.process_time() - start


def effort(options: Namespace, bars: Bars) -> None:
    seeds, rows = range(1 if options.quick else options.runs), []
    usual = np.array(measuring.in_fresh_process(_with_effort, {}, seeds))
    for name, value in list(TRIALS.items())[: 1 if options.quick else None]:
        changes = measuring.in_fresh_process(_with_effort, {name: value}, seeds) / usual - 1
        rows.append([name, f"{EFFORT[name]} to {value}", *(f"{share:+.0%}" for share in changes)])
    print(markdown_table(["limit", "from, to", "GOSPA", "time"], rows))


PARTS = {part.__name__: part for part in (scenes, length, linear, effort)}


def main() -> int:
    parser = measuring.command_line(__doc__, PARTS)
    parser.add_argument("--runs", type=int, default=6)
    parser.add_argument("--no-peers", action="store_true", help="leave out Stone Soup, and its install")
    options = parser.parse_args()
    if not options.no_peers:
        install_peers()
    return measuring.run_parts(PARTS, options)


if __name__ == "__main__":
    sys.exit(main())
