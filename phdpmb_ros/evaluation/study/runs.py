"""The Monte Carlo runs of the study, spread over processes."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from phdpmb_ros.api import track
from phdpmb_ros.datatypes.tracks import Located, Tracks
from phdpmb_ros.evaluation.baselines import phd_filter, trajectory_phd_filter
from phdpmb_ros.evaluation.floor import floor
from phdpmb_ros.evaluation.metrics import Errors, gospa, trajectory_gospa
from phdpmb_ros.evaluation.scenarios import paper
from phdpmb_ros.evaluation.study.published import FLOOR, PARTICLE, PHD, REFINED, SETTINGS, TRAJECTORY_PHD, Setting
from phdpmb_ros.parameters import build_parameters

CUTOFF = 10.0
SWITCH_COST = 1.0
PARTICLES = 1000

Scores = dict[tuple[str, str], Errors]
"""By metric and method."""


def run_study(
    seeds: Sequence[int], truth: Tracks | None, jobs: int, progress: Callable[[], object] = lambda: None
) -> dict[Setting, Scores]:
    """The mean over the seeds, for each setting. It is the same for any number of jobs."""
    cases = list(product(SETTINGS, seeds))
    runs: dict[Setting, list[Scores]] = {setting: [] for setting in SETTINGS}
    for scores, (setting, _) in zip(_spread(partial(score_run, truth=truth), cases, jobs), cases):
        runs[setting].append(scores)
        progress()
    return {
        setting: {key: mean_errors([run[key] for run in scores]) for key in scores[0]}
        for setting, scores in runs.items()
    }


def score_run(case: tuple[Setting, int], truth: Tracks | None) -> Scores:
    """Every method on the same detections. `particle` is run as in the paper, and `refined` at a lag of ten scans."""
    setting, seed = case
    scene = paper(seed, setting.clutter_rate, setting.detection_probability, truth)
    as_published = {**scene.parameters, "smoother.estimator": "particle", "smoother.particles": PARTICLES}
    estimates: dict[str, Located] = {
        PHD: phd_filter(scene),
        TRAJECTORY_PHD: trajectory_phd_filter(scene),
        PARTICLE: track(scene.scans, build_parameters(as_published), whole=True),
        REFINED: track(scene.scans, build_parameters(scene.parameters)),
        FLOOR: floor(scene),
    }
    scores = {}
    for method, estimate in estimates.items():
        scores["GOSPA", method] = gospa(scene.truth, estimate, CUTOFF, scene.stamps)
        # The PHD filter's states have no identity.
        if method != PHD:
            scores["TGOSPA", method] = trajectory_gospa(scene.truth, estimate, CUTOFF, SWITCH_COST, scene.stamps)
    return scores


def mean_errors(runs: Sequence[Errors]) -> Errors:
    """Of runs that share their stamps."""
    return Errors(runs[0].stamps, *np.mean([run[1:] for run in runs], axis=0))


def _spread(
    work: Callable[[tuple[Setting, int]], Scores], cases: Iterable[tuple[Setting, int]], jobs: int
) -> Iterator[Scores]:
    if jobs == 1:
        yield from map(work, cases)
        return
    # Ctrl-C reaches every process of the terminal; the parent alone answers it.
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield from pool.map(work, cases)
    finally:
        pool.shutdown(cancel_futures=True)
