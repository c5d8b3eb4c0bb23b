"""Our figures on real recordings, from folders that you give. docs/benchmarks.md says where they come from."""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from real import boats, boxes, people, returns, room, unfamiliar

from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.report import markdown_table

PARTS = {
    "ferry": boats.ferry,
    "halls": people.halls,
    "legs": people.legs,
    "kitti": boxes.kitti,
    "fusion": boxes.fusion,
    "room": room.room,
    "mot": boxes.mot,
    "dance": unfamiliar.dance,
    "dashcam": unfamiliar.dashcam,
    "cells": unfamiliar.cells,
    "street": returns.street,
    "gait": returns.gait,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, part in PARTS.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FOLDER", help=part.__doc__)
    folders = {name: folder for name, folder in vars(parser.parse_args()).items() if folder}
    if not folders:
        parser.error("give at least one folder")
    for name, folder in folders.items():
        with tempfile.TemporaryDirectory() as scratch:
            try:
                titles, *rows = PARTS[name](folder, Path(scratch))
            except (InputError, OSError) as error:
                sys.exit(f"{name}: {error}")
        print(markdown_table(titles, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
