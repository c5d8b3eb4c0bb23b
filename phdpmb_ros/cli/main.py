"""Chooses the subcommand, and turns its failures into one line and an exit status."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from phdpmb_ros.cli.version import own_version
from phdpmb_ros.errors import InputError, describe_failure

COMMANDS = {
    "track": "track the detections in CSV files or bags",
    "fit": "learn the parameters from recordings",
    "simulate": "write a simulated scene",
    "play": "publish a scene, a CSV file or a bag as ROS messages",
    "score": "compare tracks with the truth",
    "plot": "draw detections, tracks and truth",
    "compile": "compile the kernels ahead of time",
    "benchmark": "run a study, such as the paper's",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # The matrices are tiny, so a pool of BLAS threads only costs start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba leaves a million objects. Searching them for cycles, now and then and at the exit, takes a tenth of a fit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name need not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(prog="phdpmb", description="Multi-object tracking with trajectory smoothing.")
    if "--version" in arguments[:1]:
        print(f"phdpmb {own_version()}")
        return 0
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, purpose in COMMANDS.items():
            command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
            if arguments[:1] == [name]:
                import_module(f"phdpmb_ros.cli.{name}").configure(command)
        options = parser.parse_args(arguments)
        with _ending_tidily():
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


@contextmanager
def _ending_tidily() -> Iterator[None]:
    """SIGTERM unwinds the stack, as Ctrl-C does, so that no scratch file stays."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
