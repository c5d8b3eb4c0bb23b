"""`phdpmb fit`: a parameter file from recordings."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from phdpmb_ros.cli.options import add_parameter_options, add_recording_options, given_values, one_for_each, only_topic
from phdpmb_ros.datatypes.drops import Drops, describe_drops
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.alignment import TOLERANCE, snap
from phdpmb_ros.files import atomic_output, is_bag, read_epochs, read_truth
from phdpmb_ros.files.motchallenge import detections_file
from phdpmb_ros.files.protection import holds_parameters, protect_other_files
from phdpmb_ros.files.recording import topics_in_bag
from phdpmb_ros.fitting.parameter_file import parameter_text
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.parameters.methods import models_of, require_gaussian

if TYPE_CHECKING:
    from phdpmb_ros.fitting.clips import Clip


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "What --params or --set gives is kept as it is, and written with the rest."
    parser.add_argument("inputs", type=Path, nargs="+", metavar="INPUT", help="CSV files or bags of the same sensors")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the YAML file to write")
    add_parameter_options(parser)
    add_recording_options(parser)
    parser.add_argument(
        "--truth",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="labels to minimise the error against, as CSV with t,id,x,y; give the flag once for each input",
    )
    parser.add_argument(
        "--cutoff",
        type=float,
        help="with --truth: a state further than this from its label is false (default: from the sensor's noise)",
    )


def run(options: argparse.Namespace) -> int:
    if options.cutoff is not None and not (options.truth and 0 < options.cutoff <= 1e9):
        raise InputError("--cutoff needs --truth, and must be above 0 and at most 1e9")
    egos = one_for_each("--ego", options.ego, options.inputs)
    truth_files = one_for_each("--truth", options.truth, options.inputs)
    given = given_values(options, options.inputs)
    values = Values({name: value for name, value in Values(given).flat.items() if name in given})

    with atomic_output(options.output, [*options.inputs, *options.params, *egos, *truth_files]) as scratch:
        protect_other_files([options.output], holds_parameters)
        notes: list[str] = []
        clips, truths = [], []
        for number, (path, ego, truth_file) in enumerate(zip(options.inputs, egos, truth_files)):
            epochs, remarks = read_epochs(path, values.parameters, ego, only_topic(options), options.frame_rate)
            require_gaussian("Learning", values.parameters, models_of(chain(*epochs), values.parameters))
            if truth_file:
                truths.append(_read_labels(truth_file, ego, path, epochs))
            # Numba is imported this late so that bad input is refused without that wait.
            from phdpmb_ros.fitting.clips import make_clip

            drops: Drops = Counter()
            clips += [make_clip(scans, values.parameters, drops, number) for scans in epochs]
            notes += [f"{path}: {note}" for note in [*remarks, *describe_drops(drops)]]
        values, report = _fit(clips, values, truths, options.cutoff)
        if bag := next((path for path in options.inputs if not detections_file(path) and is_bag(path)), None):
            values = values.updated(
                topics_in_bag(bag, values.parameters, only_topic(options)), origin="the recording's"
            )
        heading = [f"Written by phdpmb fit from {', '.join(map(str, options.inputs))}", *report]
        scratch.write_text(parameter_text(values, heading), encoding="utf-8")
    print(f"{', '.join(map(str, options.inputs))} -> {options.output}", *report, *notes, sep="\n  ", file=sys.stderr)
    return 0


def _read_labels(path: Path, ego: Path | None, source: Path, epochs: list[list[Scan]]) -> Tracks:
    labels, stamps = read_truth(path, ego), np.array([scan.stamp for scans in epochs for scan in scans])
    if len(labels) and not np.isin(snap(labels.stamps, stamps), stamps).any():
        raise InputError(f"{path} and {source} share no time to within {TOLERANCE / 1e6:g} ms")
    return labels


def _fit(clips: list[Clip], values: Values, truths: list[Tracks], cutoff: float | None) -> tuple[Values, list[str]]:
    from tqdm import tqdm

    from phdpmb_ros.fitting.automatic import keeping_segmentation
    from phdpmb_ros.fitting.report import describe
    from phdpmb_ros.fitting.unlabelled import learn

    with tqdm(desc="fitting", unit=" runs", leave=False, disable=None, delay=1) as bar:
        fit, tuning = learn(clips, values, bar.update), None
        if truths:
            from phdpmb_ros.fitting.labelled import tune

            tuning = tune(fit, truths, cutoff, bar.update)
    fit = tuning.fit if tuning else fit
    return keeping_segmentation(fit.values, clips), list(describe(clips, fit, tuning))
