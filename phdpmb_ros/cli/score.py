"""`phdpmb score`: GOSPA, trajectory GOSPA and IDF1 of a tracks file against the truth."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.stamps import format_stamp
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.alignment import TOLERANCE, snap
from phdpmb_ros.evaluation.report import score_lines
from phdpmb_ros.files import read_tracks, read_truth


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Errors are means over the times that either file has. GOSPA has alpha = 2 and p = 1. "
        "TGOSPA uses the L1 distance, as arXiv:2407.14806 does; the others use the Euclidean."
    )
    parser.add_argument("truth", type=Path, metavar="TRUTH", help="CSV with t,id,x,y, and optionally z and ignore")
    parser.add_argument(
        "tracks", type=Path, metavar="TRACKS", help="a bag of results, or CSV with id,t,x,y, in the fixed frame"
    )
    parser.add_argument("--ego", type=Path, metavar="FILE", help="the sensor's poses, if the truth is in its frame")
    parser.add_argument(
        "--cutoff", type=float, default=2.0, help="a state further than this from the truth is false (default: 2)"
    )
    parser.add_argument(
        "--switch-cost", type=float, default=1.0, help="what a change of id adds to TGOSPA (default: 1)"
    )
    parser.add_argument("--dimensions", type=int, choices=(2, 3), default=2, help="3 compares z too (default: 2)")


def run(options: argparse.Namespace) -> int:
    if not 0 < options.cutoff <= 1e9:
        raise InputError(f"--cutoff must be above 0 and at most 1e9, not {options.cutoff:g}")
    if not 0 <= options.switch_cost <= 1e9:
        raise InputError(f"--switch-cost must be from 0 to 1e9, not {options.switch_cost:g}")
    labels, tracks = read_truth(options.truth, options.ego), read_tracks(options.tracks)
    truth = Tracks(labels.ids, labels.stamps, labels.positions[:, : options.dimensions], ignore=labels.ignore)
    estimate = Tracks(tracks.ids, snap(tracks.stamps, truth.stamps), tracks.positions)
    if len(truth) and len(estimate):
        _check_times(truth.stamps, estimate.stamps)
    print(*score_lines(truth, estimate, options.cutoff, switch_cost=options.switch_cost), sep="\n")
    return 0


def _check_times(true: np.ndarray, estimated: np.ndarray) -> None:
    """Files on different clocks or at different rates would otherwise just score badly."""
    shared = len(np.intersect1d(true, estimated))
    if not shared:
        spans = [
            f"{format_stamp(int(times.min()))} to {format_stamp(int(times.max()))} s" for times in (true, estimated)
        ]
        raise InputError(
            f"the files share no time to within {TOLERANCE / 1e6:g} ms: "
            f"the truth runs from {spans[0]}, and the tracks from {spans[1]}"
        )
    for stamps, name, other, kind in ((true, "truth", "tracks", "missed"), (estimated, "tracks", "truth", "false")):
        times = len(np.unique(stamps))
        if shared < 0.75 * times:
            print(
                f"warning: {times - shared} of the {times} times in the {name} are not in the {other}; "
                f"the states at those times count as {kind}",
                file=sys.stderr,
            )
