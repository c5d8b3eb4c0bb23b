"""`phdpmb track`: its flags, and which input goes to which output."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from pathlib import Path

from phdpmb_ros.cli.options import (
    add_parameter_options,
    add_recording_options,
    one_for_each,
    parameters_from,
    positive_integer,
)
from phdpmb_ros.cli.track_batch import run_jobs
from phdpmb_ros.cli.track_job import Job
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.output import is_stream, refuse_overwriting
from phdpmb_ros.files.protection import holds_tracks, protect_other_files
from phdpmb_ros.files.results import FORMAT_OF_SUFFIX


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="a CSV file, or a bag's folder or file")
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
    estimate.add_argument("--whole", action="store_true", help="smooth the whole recording in one pass")
    estimate.add_argument(
        "--current", action="store_true", help="in CSV, write what was known at each scan, with no lag"
    )
    parser.add_argument(
        "--format", choices=list(FORMAT_OF_SUFFIX.values()), help="the results' format, where OUT's name does not say"
    )
    parser.add_argument("--jobs", type=positive_integer, default=1, metavar="N", help="recordings to track at once")


def run(options: argparse.Namespace) -> int:
    parameters = parameters_from(options, inputs=options.inputs)
    inputs = [path.parent if path.name == "metadata.yaml" else path for path in options.inputs]
    egos = one_for_each("--ego", options.ego, inputs)
    for path in [*inputs, *options.ego]:
        path.stat()
    output = Path(options.output)
    if len(inputs) > 1 or _is_folder_of_results(options.output):
        if output.suffix.lower() in FORMAT_OF_SUFFIX or output.is_file():
            raise InputError(f"with several inputs the output is a folder, which {output} is not")
        file_format = options.format or "csv"
        outputs = [output / f"{name}{'.csv' * (file_format == 'csv')}" for name in result_names(inputs)]
    else:
        file_format, outputs = _format_of(output, options.format), [output]
    refuse_overwriting(outputs, [*inputs, *options.ego, *options.params])
    protect_other_files(outputs, holds_tracks)
    # A bag of results has both estimates.
    current = options.current and file_format == "csv"
    jobs = [
        Job(source, ego, result, file_format, parameters, options.topic, options.whole, current)
        for source, ego, result in zip(inputs, egos, outputs)
    ]
    return run_jobs(jobs, options.jobs)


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
    if is_stream(output) and chosen not in (None, "csv"):
        raise InputError(f"only CSV can be written to {output}")
    named = FORMAT_OF_SUFFIX.get(suffix)
    if named and chosen not in (None, named):
        raise InputError(f"--format {chosen} does not go with the name {output}")
    is_bag_folder = output.is_dir() or not (suffix or output.exists())
    return named or chosen or ("mcap" if is_bag_folder else "csv")
