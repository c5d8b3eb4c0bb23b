"""`phdpmb play`: publish a scene, a CSV file or a bag, with its own stamps."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros.cli.options import add_parameter_options, parameters_from
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios import SCENES, make_scene
from phdpmb_ros.files import is_bag, open_recording
from phdpmb_ros.messages import Fields
from phdpmb_ros.messages.detections import TRANSFORMS, scan_fields, transform_fields, type_for
from phdpmb_ros.node.conversion import require_ros
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.scan import Scan

_Messages = Iterator[tuple[str, int, Fields | bytes]]


class _Programme(NamedTuple):
    topics: dict[str, str]
    messages: Callable[[], _Messages]
    """Gives them from the start, each time that it is called."""
    clock_overrun: float | None = None
    """How long /clock runs on after the end, if there is a /clock."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=f"a CSV file, a bag, or a scene: {', '.join(SCENES)}")
    parser.add_argument("--rate", type=float, default=1.0, help="speed, as a multiple of real time (default: 1)")
    parser.add_argument("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    parser.add_argument(
        "--wait", type=float, default=180.0, metavar="SECONDS", help="the longest wait for a subscriber (default: 180)"
    )
    parser.add_argument("--topic", metavar="NAME", help="the topic to publish on; of a bag, the topic to play")
    parser.add_argument("--min-score", type=float, metavar="SCORE", help="leave out a CSV's detections below this")
    parser.add_argument("--ego", type=Path, metavar="FILE", help="the poses of a CSV's sensor, published on /tf")
    parser.add_argument("--seed", type=int, default=0, help="of a scene (default: 0)")
    add_parameter_options(parser)
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="remappings; they come last")


def run(options: argparse.Namespace) -> int:
    if not (0 < options.rate < inf and options.wait >= 0):
        raise InputError("--rate must be above 0, and --wait at least 0")
    require_ros()
    from phdpmb_ros.node.player import open_player

    with ExitStack() as stack:
        programme = _programme(options, stack)
        player = stack.enter_context(open_player(programme.topics, bool(programme.clock_overrun), options.ros_args))
        signal.signal(signal.SIGINT, _interrupt_once)
        try:
            player.wait_for_subscribers(options.wait, _say)
            count = player.play(programme.messages(), options.rate)
            while options.loop and count:
                player.finish(0.0)
                player.play(programme.messages(), options.rate)
            player.finish(programme.clock_overrun or 0.0)
        except KeyboardInterrupt:
            return 0
    _say(f"Published {count} messages on {', '.join(programme.topics)}")
    return 0


def _interrupt_once(number: int, frame: object) -> None:
    """Under `ros2 launch` one Ctrl-C can arrive twice."""
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _programme(options: argparse.Namespace, stack: ExitStack) -> _Programme:
    is_scene = options.input in SCENES and not (Path(options.input).is_file() or _holds_bag(Path(options.input)))
    if (is_scene or is_bag(options.input)) and (options.ego or options.min_score is not None):
        raise InputError("--ego and --min-score are for a CSV file. The node has the parameter `sensor.min_score`")
    if is_scene:
        scene = make_scene(options.input, options.seed)
        return _from_scans(scene.scans, parameters_from(options, scene.parameters), options)
    parameters = parameters_from(options)
    if is_bag(options.input):
        return _from_bag(options, parameters, stack)
    with open_recording(options.input, parameters, options.ego) as recording:
        scans = [event for event in recording if isinstance(event, Scan)]
    for warning in recording.warnings:
        _say(warning)
    if options.min_score is not None:
        if all(scan.scores is None for scan in scans):
            raise InputError(f"--min-score needs scores, and {options.input} has none")
        scans = [_above(scan, options.min_score) for scan in scans]
    return _from_scans(scans, parameters, options)


def _holds_bag(folder: Path) -> bool:
    return (folder / "metadata.yaml").is_file()


def _above(scan: Scan, min_score: float) -> Scan:
    if scan.scores is None:
        return scan
    kept = ~(scan.scores < min_score)
    columns: dict[str, Any] = {
        name: np.array(value)[kept] for name, value in vars(scan).items() if isinstance(value, (np.ndarray, list))
    }
    return replace(scan, **columns)


def _from_scans(scans: list[Scan], parameters: Parameters, options: argparse.Namespace) -> _Programme:
    sensors = parameters.sensors
    topics = {name: options.topic or sensor.topic for name, sensor in sensors.items()}
    if len(sensors) > 1 and options.topic:
        raise InputError("--topic is for one sensor. Name each topic with --set SENSOR.topic=NAME")
    if len(set(topics.values())) < len(topics):
        raise InputError(f"the sensors {', '.join(sensors)} need a topic each: --set SENSOR.topic=NAME")
    if strangers := {scan.sensor for scan in scans} - sensors.keys():
        raise InputError(f"the sensor `{min(strangers)}` is not in the parameter `sensors`")
    types = {name: type_for([scan for scan in scans if scan.sensor == name]) for name in sensors}
    fixed_frame = parameters.frame or ("odom" if options.ego else "map")

    def messages() -> _Messages:
        for scan in scans:
            frame = sensors[scan.sensor].frame or ("base_link" if options.ego else fixed_frame)
            if options.ego:
                yield "/tf", scan.stamp, transform_fields(scan, fixed_frame, frame)
            yield topics[scan.sensor], scan.stamp, scan_fields(types[scan.sensor], scan, frame)

    transforms = {"/tf": TRANSFORMS} if options.ego else {}
    return _Programme({**{topics[name]: types[name] for name in sensors}, **transforms}, messages)


def _from_bag(options: argparse.Namespace, parameters: Parameters, stack: ExitStack) -> _Programme:
    from phdpmb_ros.files.bag_reader import Bag
    from phdpmb_ros.files.bag_topics import transform_topics
    from phdpmb_ros.inputs import MESSAGE_TYPES
    from phdpmb_ros.messages.pmb import PMB_TYPE

    bag = stack.enter_context(Bag(options.input))
    usable = [topic for topic, type_name in bag.topics.items() if type_name in (*MESSAGE_TYPES, PMB_TYPE)]
    chosen = [topic for topic in usable if options.topic is None or topic.lstrip("/") == options.topic.lstrip("/")]
    if not chosen:
        wanted = f"no usable topic {options.topic}" if options.topic else "no topic of a usable type"
        raise InputError(f"{options.input} has {wanted}. It has: {', '.join(usable or bag.topics) or 'none'}")
    topics = {topic: bag.topics[topic] for topic in chosen} | dict.fromkeys(transform_topics(bag.topics), TRANSFORMS)

    def messages() -> _Messages:
        for topic, time, raw in bag.messages(topics):
            yield topic, time, bytes(bag.to_cdr(topic, raw))
        if bag.damage:
            _say(bag.damage)

    return _Programme(topics, messages, min(parameters.timeout, 10.0) + 0.5)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
