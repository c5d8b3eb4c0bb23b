"""Flags that several subcommands share."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.sensors import with_sensors_of, with_topics
from phdpmb_ros.parameters import Parameters, build_parameters, read_parameter_file
from phdpmb_ros.parameters.loading import parse_assignment
from phdpmb_ros.parameters.presets import file_or_preset


def add_parameter_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params",
        type=_parameter_file,
        action="append",
        default=[],
        metavar="FILE",
        help="the node's YAML parameter file, or a preset's name; a later one overrides an earlier one",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="one parameter, over the file's; repeatable"
    )


def given_values(options: argparse.Namespace, inputs: Sequence[str | Path] = ()) -> dict[str, Any]:
    """What `--params` and `--set` fix, by dotted name; and the inputs' sensors, if they do not fix those."""
    values: dict[str, Any] = {}
    for path in options.params:
        values.update(read_parameter_file(path))
    values.update(map(parse_assignment, options.set))
    if len(topics := list(dict.fromkeys(getattr(options, "topics", ())))) > 1:
        values = with_topics(values, topics)
    return with_sensors_of(values, inputs)


def parameters_from(
    options: argparse.Namespace, defaults: Mapping[str, Any] | None = None, inputs: Sequence[str | Path] = ()
) -> Parameters:
    """The flags' parameters, over `defaults` (by dotted name), over the schema's."""
    return build_parameters({**(defaults or {}), **given_values(options, inputs)})


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ego",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the sensor's poses, as CSV with t,x,y,z,qx,qy,qz,qw; give the flag once for each input",
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        dest="topics",
        metavar="NAME",
        help="the bag's topic of detections, if it has several; given again, each is a sensor",
    )
    parser.add_argument(
        "--frame-rate", type=float, metavar="HZ", help="of MOTChallenge's det.txt, if no seqinfo.ini has it"
    )


def only_topic(options: argparse.Namespace) -> str | None:
    """Several are among the parameters instead."""
    return options.topics[0] if len(set(options.topics)) == 1 else None


def one_for_each(flag: str, files: Sequence[Path], inputs: Sequence[Path]) -> list[Path | None]:
    """The file of a flag like `--ego` that goes with each input, or `None` for each if it was not given."""
    if files and len(files) != len(inputs):
        raise InputError(f"give {flag} once for each input, in their order: {len(files)} for {len(inputs)} inputs")
    return [*files] if files else [None] * len(inputs)


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of 1 or more, not {text!r}")
    return int(text)


def _parameter_file(text: str) -> Path:
    try:
        return file_or_preset(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
