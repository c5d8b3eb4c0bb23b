"""`phdpmb play`: publish a scene, a CSV file or a bag, with its own stamps."""

from __future__ import annotations

import argparse
import json
import signal
import sys
from contextlib import ExitStack
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from phdpmb_ros.cli.options import add_parameter_options, parameters_from
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios import SCENES, make_scene
from phdpmb_ros.files import is_bag, read_epochs
from phdpmb_ros.files.recording import topics_in_bag
from phdpmb_ros.files.replay import Replay, replay_bag, replay_scans, with_progress
from phdpmb_ros.node.conversion import require_ros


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
    parser.add_argument("--list", action="store_true", help="only print which of a bag's topics each sensor would read")
    add_parameter_options(parser)
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="remappings; they come last")


def run(options: argparse.Namespace) -> int:
    if not (0 < options.rate < inf and options.wait >= 0):
        raise InputError("--rate must be above 0, and --wait at least 0")
    if options.list:
        if not is_bag(options.input):
            raise InputError(f"--list needs a bag, and {options.input} is none")
        print(json.dumps(topics_in_bag(options.input, parameters_from(options), options.topic)))
        return 0
    require_ros()
    from phdpmb_ros.node.player import open_player

    with ExitStack() as stack:
        replay = _open_replay(options, stack)
        player = stack.enter_context(open_player(replay.topics, bool(replay.clock_overrun), options.ros_args))
        signal.signal(signal.SIGINT, _interrupt_once)
        try:
            player.wait_for_subscribers(options.wait, _say)
            count = player.play(with_progress(replay.messages(), options.rate, _say), options.rate)
            while options.loop and count:
                player.finish(0.0)
                player.play(replay.messages(), options.rate)
            player.finish(replay.clock_overrun)
        except KeyboardInterrupt:
            return 0
    _say(f"Published {count} messages on {', '.join(replay.topics)}")
    return 0


def _interrupt_once(number: int, frame: object) -> None:
    """Under `ros2 launch` one Ctrl-C can arrive twice."""
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _open_replay(options: argparse.Namespace, stack: ExitStack) -> Replay:
    is_scene = options.input in SCENES and not (Path(options.input).is_file() or _holds_bag(Path(options.input)))
    if (is_scene or is_bag(options.input)) and (options.ego or options.min_score is not None):
        raise InputError("--ego and --min-score are for a CSV file. The node has the parameter `sensor.min_score`")
    if is_scene:
        scene = make_scene(options.input, options.seed)
        return replay_scans(scene.scans, parameters_from(options, scene.parameters), options.topic, with_poses=False)
    parameters = parameters_from(options, inputs=[options.input])
    if is_bag(options.input):
        from phdpmb_ros.files.bags.reader import Bag

        return replay_bag(stack.enter_context(Bag(options.input)), parameters, options.topic, _say)
    (scans,), notes = read_epochs(options.input, parameters, options.ego)
    for note in notes:
        _say(note)
    for name, model in sorted({(scan.sensor, scan.model) for scan in scans if scan.model}):
        _say(f"A message does not say what was measured, so give the node `{name}.model: {model}`.")
    if options.min_score is not None:
        if all(scan.scores is None for scan in scans):
            raise InputError(f"--min-score needs scores, and {options.input} has none")
        scans = [_above(scan, options.min_score) for scan in scans]
    return replay_scans(scans, parameters, options.topic, with_poses=bool(options.ego))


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


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
