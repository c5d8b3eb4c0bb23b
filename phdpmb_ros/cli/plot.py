"""`phdpmb plot`: detections, tracks and truth from above, as a picture or an animation."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from phdpmb_ros.cli.options import add_parameter_options, parameters_from
from phdpmb_ros.datatypes.estimates import TrajectorySet
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.files import is_bag, read_epochs, read_tracks, read_truth
from phdpmb_ros.files.output import refuse_overwriting
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import learns
from phdpmb_ros.parameters.methods import heard_as, models_of

if TYPE_CHECKING:
    from phdpmb_ros.filtering.clutter import ClutterGrid


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "A tracks file holds final states only. To see provisional states become final, ask for a GIF and leave "
        "TRACKS out: the detections are then tracked, with --params and --set. If those give a sensor a "
        "`clutter_cell`, a still picture shows its map of clutter."
    )
    parser.add_argument("tracks", nargs="?", type=Path, metavar="TRACKS", help="a bag of results, or CSV with id,t,x,y")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=".png, .svg, .pdf or .gif")
    parser.add_argument("--detections", type=Path, metavar="INPUT", help="a CSV file or a bag")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="CSV with t,id,x,y")
    parser.add_argument("--ego", type=Path, metavar="FILE", help="the sensor's poses, for the detections and the truth")
    parser.add_argument("--topic", metavar="NAME", help="the bag's topic of detections, if it has several")
    parser.add_argument("--title", default="", help="text above the picture")
    parser.add_argument(
        "--start", type=float, default=0.0, metavar="SECONDS", help="draw from so long after the first stamp"
    )
    parser.add_argument("--end", type=float, default=math.inf, metavar="SECONDS", help="and until so long after it")
    add_parameter_options(parser)


def run(options: argparse.Namespace) -> int:
    from phdpmb_ros.evaluation.plots.animation import draw_animation, final_moments, moments_of
    from phdpmb_ros.evaluation.plots.canvas import STILL_SUFFIXES
    from phdpmb_ros.evaluation.plots.sightings import in_metres
    from phdpmb_ros.evaluation.plots.tracks import draw_tracks

    suffix = options.output.suffix.lower()
    if suffix not in (*STILL_SUFFIXES, ".gif"):
        raise InputError(f"{options.output}: the name must end in {', '.join(STILL_SUFFIXES)} or .gif")
    if not (options.tracks or options.detections or options.truth):
        raise InputError("there is nothing to draw: give TRACKS, --detections or --truth")
    refuse_overwriting(
        [options.output], [options.tracks, options.detections, options.truth, options.ego, *options.params]
    )
    parameters = parameters_from(options, inputs=[options.detections] * bool(options.detections))
    tracks = _read_tracks(options.tracks) if options.tracks else None
    truth = read_truth(options.truth, options.ego) if options.truth else None
    scans = _read_scans(options, parameters) if options.detections else []
    tracks, truth, scans = _between(options.start, options.end, tracks, truth, scans)
    parameters = heard_as(parameters, models_of(scans, parameters))
    drawn = in_metres(scans, parameters)
    if suffix != ".gif":
        draw_tracks(options.output, tracks, drawn, truth, options.title, _clutter(scans, parameters))
    elif tracks is not None and len(tracks):
        draw_animation(options.output, tracks, final_moments(tracks.stamps), drawn, truth, options.title)
    elif tracks is None and scans:
        draw_animation(options.output, *moments_of(_passes(scans, parameters)), drawn, truth, options.title)
    else:
        raise InputError("a GIF needs TRACKS with at least one state, or else --detections to track")
    print(f"wrote {options.output}")
    return 0


def _between(
    start: float, end: float, tracks: Tracks | None, truth: Tracks | None, scans: list[Scan]
) -> tuple[Tracks | None, Tracks | None, list[Scan]]:
    """In seconds from the first stamp of all."""
    scanned = np.array([scan.stamp for scan in scans], np.int64)
    stamps = np.concatenate([scanned, *(each.stamps for each in (tracks, truth) if each is not None)])
    if not len(stamps):
        return tracks, truth, scans

    def is_within(own: np.ndarray) -> np.ndarray:
        seconds = (own - stamps.min()) / NANOSECONDS
        return (start <= seconds) & (seconds <= end)

    if not is_within(stamps).any():
        length = np.ptp(stamps) / NANOSECONDS
        raise InputError(f"nothing lies between --start {start:g} and --end {end:g}: the input lasts {length:g} s")
    tracks, truth = (None if each is None else each[is_within(each.stamps)] for each in (tracks, truth))
    return tracks, truth, list(compress(scans, is_within(scanned)))


def _passes(scans: Sequence[Scan], parameters: Parameters) -> Iterator[TrajectorySet]:
    from phdpmb_ros.fitting.automatic import clips_of, learn_or_default
    from phdpmb_ros.tracker import Tracker

    if learns(parameters):
        learnt = learn_or_default(clips_of([scans], parameters), parameters)
        print(*learnt.lines, sep="\n")
        parameters = learnt.values.parameters
    tracker = Tracker(parameters)
    for scan in scans:
        yield from tracker.update(scan)
    yield from tracker.finish()


def _clutter(scans: Sequence[Scan], parameters: Parameters) -> list[ClutterGrid]:
    """The maps that the filter has learnt by the end."""
    if not any(sensor.clutter_cell for sensor in parameters.sensors.values()):
        return []
    from phdpmb_ros.filtering.phd_filter import PhdFilter

    forward = PhdFilter(parameters)
    for scan in scans:
        forward.add(scan)
    return list(forward.clutter_grids().values())


def _read_tracks(path: Path) -> Tracks:
    try:
        return read_tracks(path)
    except InputError as error:
        if is_bag(path) or "no column named `id`" in str(error):
            raise InputError(f"{str(error).rstrip('.')}. To draw detections, use --detections") from None
        raise


def _read_scans(options: argparse.Namespace, parameters: Parameters) -> list[Scan]:
    (first, *later), notes = read_epochs(options.detections, parameters, options.ego, options.topic)
    for note in notes + ["warning: the recording's time starts again; only its first part is drawn"] * bool(later):
        print(note, file=sys.stderr)
    return first
