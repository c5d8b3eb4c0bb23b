"""`phdpmb track`: its flags, and which input goes to which output."""

from __future__ import annotations

import argparse
import os
import sys
from collections import Counter
from pathlib import Path

from phdpmb_ros.cli.options import (
    add_parameter_options,
    add_recording_options,
    one_for_each,
    only_topic,
    parameters_from,
    positive_integer,
)
from phdpmb_ros.cli.track_batch import run_jobs
from phdpmb_ros.cli.track_request import Job
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.motchallenge import SequenceInfo, detections_file, sequence_info
from phdpmb_ros.files.output import is_stream, refuse_overwriting
from phdpmb_ros.files.protection import holds_tracks, protect_other_files
from phdpmb_ros.files.results import FORMAT_OF_SUFFIX, TABLES
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.parameters.automatic import given_of


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="a CSV file, a bag's folder or file, or MOTChallenge's det.txt",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a .csv, .mcap or .db3 file, or with no suffix a bag's folder; for several inputs, a folder of results",
    )
    add_parameter_options(parser)
    add_recording_options(parser)
    estimate = parser.add_mutually_exclusive_group()
    estimate.add_argument("--whole", action="store_true", help="smooth with the hindsight of the whole recording")
    estimate.add_argument(
        "--current", action="store_true", help="in CSV, write what was known at each scan, with no lag"
    )
    parser.add_argument(
        "--format",
        choices=[*FORMAT_OF_SUFFIX.values(), "mot"],
        help="the results' format, where OUT's name does not say",
    )
    parser.add_argument("--jobs", type=positive_integer, default=1, metavar="N", help="recordings to track at once")
    parser.add_argument("--join", action="store_true", help="the inputs are the parts of one recording")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="track on this Dask cluster, which shares the files")
    parser.add_argument("--resume", action="store_true", help="pass over the inputs whose results are there")


def run(options: argparse.Namespace) -> int:
    parameters = parameters_from(options, inputs=options.inputs)
    inputs = [path.parent if path.name == "metadata.yaml" else path for path in options.inputs]
    read = [*inputs, *options.ego]
    for path in read:
        path.stat()
    inputs, further = (inputs[:1], tuple(inputs[1:])) if options.join else (inputs, ())
    egos = one_for_each("--ego", options.ego, inputs)
    sequences = [sequence_info(file, options.frame_rate) if (file := detections_file(p)) else None for p in inputs]
    output = Path(options.output)
    if len(inputs) > 1 or _is_folder_of_results(options.output):
        if output.suffix.lower() in FORMAT_OF_SUFFIX or output.is_file():
            raise InputError(f"with several inputs the output is a folder, which {output} is not")
        file_format = options.format or ("mot" if all(sequences) else "csv")
        named = [path.with_name(f"{info.name}.txt") if info else path for path, info in zip(inputs, sequences)]
        outputs = [output / f"{name}{TABLES.get(file_format, '')}" for name in result_names(named)]
    else:
        chosen = options.format or ("mot" if sequences[0] and output.suffix.lower() == ".txt" else None)
        file_format, outputs = _format_of(output, chosen), [output]
    if file_format == "mot" and not (all(sequences) or 1e-3 <= (options.frame_rate or 0) <= 1e4):
        raise InputError("MOTChallenge's results count frames, so --format mot needs --frame-rate")
    refuse_overwriting(outputs, [*read, *options.params])
    protect_other_files(outputs, holds_tracks)
    # A bag of results has both estimates.
    current = options.current and file_format in TABLES
    jobs = [
        _for_sequence(
            Job(source, ego, result, file_format, parameters, only_topic(options), options.whole, current, further),
            info,
            options.frame_rate,
        )
        for source, ego, result, info in zip(inputs, egos, outputs, sequences)
    ]
    if options.resume and (done := {job.output for job in jobs if _is_done(job.output)}):
        print(f"{len(done):,} of the {len(jobs):,} results are there already", file=sys.stderr)
        jobs = [job for job in jobs if job.output not in done]
    return run_jobs(jobs, options.jobs, options.scheduler) if jobs else 0


def _is_done(output: Path) -> bool:
    """A result appears whole or not at all."""
    return not is_stream(output) and (output.is_file() or (output / "metadata.yaml").is_file())


def _for_sequence(job: Job, info: SequenceInfo | None, frame_rate: float | None) -> Job:
    """The image is the view, unless one is given."""
    if info is None:
        return job._replace(frame_rate=frame_rate)
    view = {f"{next(iter(job.parameters.sensors))}.region": info.region} if info.region else {}
    return job._replace(parameters=build_parameters(view | given_of(job.parameters)), frame_rate=info.frame_rate)


def result_names(inputs: list[Path]) -> list[str]:
    """Each input's name, with as many of its folders' in front as tell it from the others."""
    paths = [Path(os.path.abspath(path)) for path in inputs]
    parts = [[*path.parent.parts[1:], path.name if path.is_dir() else path.stem] for path in paths]
    namesakes = Counter(map(tuple, parts))
    for path, own in zip(paths, parts):
        if namesakes[tuple(own)] > 1:
            own[-1] = path.name.replace(".", "_")
    depths = [1] * len(paths)
    while True:
        names = ["_".join(own[-depth:]) for own, depth in zip(parts, depths)]
        # Some file systems do not tell letter cases apart.
        counts = Counter(name.casefold() for name in names)
        colliding = [index for index, name in enumerate(names) if counts[name.casefold()] > 1]
        if not colliding:
            return names
        if all(depths[index] >= len(parts[index]) for index in colliding):
            raise InputError(f"{inputs[colliding[0]]} is given twice, or beside an input of the same name")
        for index in colliding:
            depths[index] += 1


def _is_folder_of_results(output: str) -> bool:
    """A pattern of the shell's may match just one input."""
    return not Path(output, "metadata.yaml").exists() and (output.endswith("/") or Path(output).is_dir())


def _format_of(output: Path, chosen: str | None) -> str:
    suffix = output.suffix.lower()
    if suffix == ".bag":
        raise InputError("ROS 1 bags are only read: write .csv, .mcap or .db3")
    if is_stream(output) and chosen not in (None, *TABLES):
        raise InputError(f"only CSV can be written to {output}")
    named = FORMAT_OF_SUFFIX.get(suffix)
    if named and chosen not in (None, named):
        raise InputError(f"--format {chosen} does not go with the name {output}")
    is_bag_folder = output.is_dir() or not (suffix or output.exists())
    return named or chosen or ("mcap" if is_bag_folder else "csv")
