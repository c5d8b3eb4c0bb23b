"""Runs the command as a user would."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.tracks import Tracks, still_rows
from phdpmb_ros.errors import InputError
from phdpmb_ros.files import read_tracks

Table = Iterator[list[str]]
ESTIMATES = {"lag of 2 s": ["--set", "smoother.lag=2"], "`--current`": ["--current"]}


def phdpmb(*arguments: object) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        status = main(list(map(str, arguments)))
    if status:
        raise InputError(said.getvalue().strip())


def tracked(scratch: Path, *arguments: object) -> Tracks:
    phdpmb("track", *arguments, "-o", scratch / "tracks.csv")
    return read_tracks(scratch / "tracks.csv")


def movers(tracks: Tracks) -> Tracks:
    return tracks[np.logical_not(still_rows(tracks))]


def found(folder: Path, pattern: str) -> list[Path]:
    if paths := sorted(folder.glob(pattern)):
        return paths
    raise InputError(f"{folder} has no {pattern}")
