"""Chooses the subcommand, and turns its failures into one line and an exit status."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from phdpmb_ros.errors import InputError, describe_failure

COMMANDS = {
    "track": "track the detections in CSV files or bags",
    "fit": "learn the parameters from recordings",
    "simulate": "write a simulated scene",
    "play": "publish a scene, a CSV file or a bag as ROS messages",
    "score": "compare tracks with the truth",
    "plot": "draw detections, tracks and truth",
    "benchmark": "run a study, such as the paper's",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # The matrices are tiny, so a pool of BLAS threads only costs start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name need not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(prog="phdpmb", description="Multi-object tracking with trajectory smoothing.")
    if "--version" in arguments[:1]:
        print(f"phdpmb {_version()}")
        return 0
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, purpose in COMMANDS.items():
            command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
            if arguments[:1] == [name]:
                import_module(f"phdpmb_ros.cli.{name}").configure(command)
        options = parser.parse_args(arguments)
        return int(import_module(f"phdpmb_ros.cli.{arguments[0]}").run(options))
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (InputError, OSError) as error:
        print(f"phdpmb {arguments[0]}: {describe_failure(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"phdpmb {arguments[0]}: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT


def _version() -> str:
    """A checkout has it in package.xml, and an installation in its metadata."""
    from importlib.metadata import version
    from xml.etree import ElementTree

    manifest = Path(__file__).parents[2] / "package.xml"
    return str(ElementTree.parse(manifest).findtext("version")) if manifest.is_file() else version("phdpmb_ros")
