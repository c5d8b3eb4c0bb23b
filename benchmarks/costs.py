"""What each feature costs, in processor time: raw scans, the further models, the lag, learning and compiling."""

from __future__ import annotations

import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import measuring
import numpy as np
from measuring import Bars

from phdpmb_ros import Scan, SensorPose, build_parameters, read_parameter_file, track
from phdpmb_ros.compiling.warm_up import load_for_node, load_kernels
from phdpmb_ros.datatypes.message_types import POINT_CLOUD
from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.evaluation.scenarios import crowd
from phdpmb_ros.files import read_epochs
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.inputs import Intake
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.parameters.presets import file_or_preset
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("test", "test/files")]
from raw_scenes import cloud_message, laser_message

OURS = [sys.executable, "-m", "phdpmb_ros.cli"]
ALL_MODELS = {
    "motion.manoeuvre_noise": 3.0,
    "motion.still_share": 0.2,
    "sensor.outlier_probability": 0.02,
    "sensor.clutter_cell": 3.0,
    "sensor.extent": 0.2,
    "sensor.half_detection_range": 300.0,
}


Message = tuple[str, Any, SensorPose]


def corridor(rings: int, columns: int, scans: int) -> Iterator[Message]:
    """From a robot that drives along a corridor 8 m wide, with a post every 3 m, behind someone who walks."""
    azimuths, store = np.tile(np.linspace(-np.pi, np.pi, columns, False) + 1e-4, rings), standard_types()
    beams, rises = np.exp(1j * azimuths), np.repeat(np.tan(np.linspace(-0.4, 0.05, rings)) * (rings > 1), columns)
    for step in range(scans):
        ranges = np.minimum(np.minimum(4 / np.abs(beams.imag), 1.5 / np.maximum(-rises, 1e-9)), 60)
        for centre in [4 + 1j, *(np.arange(-9, 12, 3) - 0.1 * step % 3 - 3j)]:
            seen = centre / beams
            ranges = np.where((np.abs(seen.imag) < 0.2) & (seen.real > 0), np.minimum(ranges, seen.real), ranges)
        ranges += np.random.default_rng(step).normal(0, 0.01, len(ranges))
        angles = {"angle_min": azimuths[0], "angle_increment": azimuths[1] - azimuths[0]}
        points = ranges[:, None] * np.column_stack([beams.real, beams.imag, rises])
        _, kind, _, fields = laser_message(step, ranges, **angles) if rings == 1 else cloud_message(step, points)
        yield kind, to_typestore(store, kind, fields), SensorPose(np.eye(3), np.array([0.1 * step, 0, 0]))


def answering(messages: Iterable[Message], preset: str) -> tuple[float, list[float]]:
    """The mean seconds from a message to the present, and the megabytes after each. Passes are off that path."""
    parameters, pose = build_parameters(read_parameter_file(file_or_preset(preset))), SensorPose()
    intake, forward, smoother = Intake(parameters, lambda *_: pose), PhdFilter(parameters), FixedLagSmoother(parameters)
    load_for_node(parameters)
    seconds, resident = 0.0, []
    for kind, message, pose in messages:  # noqa: B007
        start = time.process_time()
        for event in intake.add_message("sensor", kind, message, 0):
            for posterior in forward.revise(event) if isinstance(event, Revision) else forward.add(event):
                smoother.add(posterior)
        smoother.objects()
        seconds += time.process_time() - start
        smoother.run_due()
        resident.append(measuring.megabytes("VmRSS"))
    return seconds / len(resident), resident


def recorded(bag: Path) -> Iterator[Message]:
    """Its clouds, with their poses in odom."""
    (scans,) = read_epochs(bag, build_parameters({"frame": "odom"})).scans
    with Bag(bag) as opened:
        topics = [topic for topic, kind in opened.topics.items() if kind == POINT_CLOUD]
        for scan, (_, _, data) in zip(scans, opened.messages(topics), strict=True):
            yield POINT_CLOUD, data, scan.pose


def raw(options: Namespace, bars: Bars) -> None:
    for title, shape, scans, preset, bar in (
        ("1,000 beams", (1, 1000), 5000, "people_2d_lidar", 4),
        ("120,000 points", (60, 2000), 1200, "movers_3d_lidar", 50),
    ):
        seconds, resident = answering(corridor(*shape, 40 if options.quick else scans), preset)
        bars.check(f"ms from a message of {title} to the present", 1e3 * seconds, at_most=bar)
        # From scan to scan it swings by a few per cent, as the allocator keeps or returns a cloud's temporary arrays.
        _, second, _, last = map(np.median, np.array_split(resident, 4))
        bars.check("memory in the last quarter over that in the second", last / second, at_most=1.02)
    if options.bag:
        bars.check(
            "ms for a cloud of the bag", 1e3 * answering(recorded(options.bag), "movers_3d_lidar")[0], at_most=50
        )


def embeddings(options: Namespace, bars: Bars) -> None:
    scene, random = crowd(0, 200, 30 if options.quick else 200), np.random.default_rng(0)
    looks, parameters = random.normal(size=(scene.truth.ids.max() + 1, 128)), build_parameters(scene.parameters)
    marked = []
    for scan, origins in zip(scene.scans, scene.origins):
        own = np.where(origins[:, None] >= 0, looks[origins], random.normal(size=(len(origins), 128)))
        marked.append(replace(scan, embeddings=random.normal(own, 0.7).astype(np.float32)))
    load_kernels(parameters)

    def seconds(scans: list[Scan], current: bool) -> float:
        start = time.process_time()
        track(scans, parameters, current=current)
        return time.process_time() - start

    for title, current in (("", False), (" and the present", True)):
        plain, rich = np.min([[seconds(scans, current) for scans in (scene.scans, marked)] for _ in range(5)], axis=0)
        bars.check(f"time with embeddings of 128 values{title}, over that with none", rich / plain, at_most=1.5)


def settings(options: Namespace, bars: Bars) -> None:
    scene = crowd(0, 200, 30 if options.quick else 300)

    def seconds(changes: dict[str, float]) -> float:
        parameters = build_parameters({**scene.parameters, **changes})
        load_kernels(parameters)
        start = time.process_time()
        track(scene.scans, parameters)
        return time.process_time() - start

    usual = seconds({})
    bars.check("all models on, over none", seconds(ALL_MODELS) / usual, at_most=2)
    bars.check("a lag of 10 s, over 2 s", seconds({"smoother.lag": 10}) / usual, at_most=1.3)
    bars.check("a pass at every scan, over every fifth", seconds({"smoother.period": 0.1}) / usual, at_most=1.5)


def _seconds_of(command: list[str], *arguments: object, cache: Path | None = None) -> float:
    environment = {**os.environ, **({"NUMBA_CACHE_DIR": str(cache)} if cache else {})}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*command, *map(str, arguments)], check=True, capture_output=True, env=environment)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def learning(options: Namespace, bars: Bars) -> None:
    scenes = {"crowd": ("--objects", 40, "--scans", 30 if options.quick else 200), "park": (), "manoeuvres": ()}
    for name, flags in list(scenes.items())[: 1 if options.quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            _seconds_of(OURS, "simulate", name, *flags, "-o", folder)
            fit = "fit", f"{folder}/detections.csv", "-o", f"{folder}/fitted.yaml"
            commands = filter(None, (OURS, options.beside))
            # In turns, since the machine's speed drifts.
            ours, *other = np.reshape([_seconds_of(each, *fit) for each in [*commands] * 3], (3, -1)).min(axis=0)
            print(f"`phdpmb fit` on the {name} scene: {ours:.1f} s")
            if other:
                bars.check("over the other's", ours / other[0], at_most=1)


def compiling(options: Namespace, bars: Bars) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _seconds_of(OURS, "simulate", "paper", "-o", folder)
        first_run = "track", f"{folder}/detections.csv", "--params", "paper", "-o", f"{folder}/tracks.csv"
        cold = _seconds_of(OURS, *first_run, cache=Path(folder, "a"))
        everything = cold if options.quick else _seconds_of(OURS, "compile", cache=Path(folder, "b"))
        print(f"with an empty cache: `phdpmb track` {cold:.0f} s, `phdpmb compile` {everything:.0f} s")
        if options.beside:
            other = _seconds_of(options.beside, *first_run[:-1], f"{folder}/other.csv", cache=Path(folder, "c"))
            bars.check("the first run over the other's", cold / other, at_most=1)
            bars.check("`phdpmb compile` over the other's first run", everything / other, at_most=2)


PARTS = {part.__name__: part for part in (raw, settings, embeddings, learning, compiling)}


def main() -> int:
    parser = measuring.command_line(__doc__, PARTS)
    parser.add_argument("--beside", type=shlex.split, metavar="COMMAND", help="another release's `phdpmb`")
    parser.add_argument("--bag", type=Path, help="real clouds for `raw`, each with its transform to odom")
    return measuring.run_parts(PARTS, parser.parse_args())


if __name__ == "__main__":
    sys.exit(main())
