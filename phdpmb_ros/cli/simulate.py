"""`phdpmb simulate`: a scene's detections, truth and parameters, as files."""

from __future__ import annotations

import argparse
import inspect
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from phdpmb_ros.cli.options import positive_integer
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios import SCENES, make_scene
from phdpmb_ros.evaluation.scenarios.paper_scene import read_paper_truth
from phdpmb_ros.files import atomic_output, write_detections, write_truth
from phdpmb_ros.files.replay import replay_scans
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.parameters.writing import as_parameter_file

_FILES = ("detections.csv", "truth.csv", "params.yaml")
_BAG = "detections.mcap"
_HEADING = "The model that this scene was drawn from. `phdpmb simulate` replaces this file, so edit a copy."
_SETTINGS = ("objects", "scans", "clutter_rate", "detection_probability", "truth")
_MOST_ROWS = 20_000_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "scenes:\n" + "\n".join(
        f"  {name:<13}{(maker.__doc__ or '').partition('.')[0]}" for name, maker in SCENES.items()
    )
    parser.add_argument("scene", nargs="?", default="demo", choices=SCENES, metavar="SCENE", help="default: demo")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER", help=f"for {', '.join(_FILES)}")
    parser.add_argument("--bag", action="store_true", help=f"also write the detections as a bag, {_BAG}")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument(
        "--objects", type=positive_integer, metavar="N", help=f"how many at a time, {_taken_by('objects')}"
    )
    parser.add_argument("--scans", type=positive_integer, metavar="N", help=f"the length, {_taken_by('scans')}")
    parser.add_argument(
        "--clutter-rate", type=float, metavar="PER_SCAN", help=f"false detections, {_taken_by('clutter_rate')}"
    )
    parser.add_argument("--detection-probability", type=float, metavar="P", help=_taken_by("detection_probability"))
    parser.add_argument("--truth", type=Path, metavar="FILE", help=f"the true paths, {_taken_by('truth')}")


def run(options: argparse.Namespace) -> int:
    scene = make_scene(options.scene, options.seed, **_settings(options))
    if options.output.exists() and not options.output.is_dir():
        raise InputError(f"{options.output} is a file: give a folder, for {', '.join(_FILES)}")
    own = _earlier_files(options.output)
    # An earlier scene's bag would not fit the new truth.
    had_bag = _BAG in own and (options.output / _BAG).is_file()
    names = (*_FILES, *[_BAG] * (options.bag or had_bag))
    for path in filter(Path.exists, (options.output / name for name in names if name not in own)):
        raise InputError(f"{path} exists, and is not of an earlier scene: choose another folder, or remove it")
    with ExitStack() as outputs:
        detections, truth, parameters, *bag = (
            outputs.enter_context(atomic_output(options.output / name, [options.truth])) for name in names
        )
        write_detections(detections, scene.scans)
        write_truth(truth, scene.truth.ids, scene.truth.stamps, scene.truth.positions)
        parameters.write_text(
            as_parameter_file(scene.parameters, [_HEADING, *[f"And {_BAG}."] * len(bag)]), encoding="utf-8"
        )
        if bag:
            from phdpmb_ros.files.bags.scans_writer import write_replay

            has_poses = any(scan.pose.translation.any() for scan in scene.scans)
            write_replay(bag[0], replay_scans(scene.scans, build_parameters(scene.parameters), None, has_poses))
    print(
        f"{len(scene.scans)} scans of {len(np.unique(scene.truth.ids))} objects, with "
        f"{sum(map(len, scene.origins))} detections: {', '.join(names)} in {options.output}"
    )
    return 0


def _earlier_files(folder: Path) -> tuple[str, ...]:
    """Only an earlier scene is replaced, and its parameter file tells it from a user's data."""
    mark = folder / "params.yaml"
    text = mark.read_text(errors="replace") if mark.is_file() else ""
    return (*_FILES, *[_BAG] * (_BAG in text)) if text.startswith(f"# {_HEADING}") else ()


def _taken_by(setting: str) -> str:
    return "for " + ", ".join(name for name, maker in SCENES.items() if setting in inspect.signature(maker).parameters)


def _settings(options: argparse.Namespace) -> dict[str, Any]:
    settings = {name: getattr(options, name) for name in _SETTINGS if getattr(options, name) is not None}
    defaults = {name: value.default for name, value in inspect.signature(SCENES[options.scene]).parameters.items()}
    for name in settings.keys() - defaults.keys():
        raise InputError(f"--{name.replace('_', '-')} is {_taken_by(name)}; not for {options.scene}")
    if not 0 <= settings.get("clutter_rate", 0) < math.inf:
        raise InputError("--clutter-rate must be a number of 0 or more")
    if not 0.001 <= settings.get("detection_probability", 1) <= 1:
        raise InputError("--detection-probability must be from 0.001 to 1")
    sizes = {**defaults, **settings}
    if sizes.get("scans", 100) * (2 * sizes.get("objects", 0) + (sizes.get("clutter_rate") or 0) + 10) > _MOST_ROWS:
        raise InputError(f"that scene would have over {_MOST_ROWS:,} rows: ask for fewer scans, objects or clutter")
    if "truth" in settings:
        settings["truth"] = read_paper_truth(settings["truth"])
    return settings
