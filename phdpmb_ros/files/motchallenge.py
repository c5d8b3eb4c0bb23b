"""MOTChallenge's text files: `det.txt` in, and its format of results out."""

from __future__ import annotations

import configparser
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.datatypes.text import read_text
from phdpmb_ros.errors import InputError

COLUMNS = "frame, id, left, top, width, height and score"
_MOST_FRAMES = 10**7
_NUMBER = re.compile(r"[-+.\deE]+")


class SequenceInfo(NamedTuple):
    name: str
    frame_rate: float
    frames: int
    region: list[float]
    """The image, as `sensor.region`; empty if its size is not known."""


def detections_file(path: str | Path) -> Path | None:
    """The file of a sequence's folder; or the path itself, if it begins with seven or more numbers and no header."""
    path = Path(path) / "det" / "det.txt" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(1000).replace(b"\0", b"").decode("ascii", "ignore")
    cells = _cells(next(iter(start.strip().splitlines()), ""))[:10]
    return path if len(cells) >= 7 and all(map(_NUMBER.fullmatch, cells)) else None


def _cells(line: str) -> list[str]:
    """None for a spreadsheet's empty row. With semicolons, a comma is a decimal one."""
    line = (line.replace(",", ".").replace(";", ",") if ";" in line else line).replace('"', "").rstrip(", \t").strip()
    return re.split(r"\s*,\s*|\s+", line) if line else []


def sequence_info(file: Path, frame_rate: float | None) -> SequenceInfo:
    """From the `seqinfo.ini` beside the file or one folder up. A given frame rate wins."""
    ini = next(
        (each for each in (folder / "seqinfo.ini" for folder in file.absolute().parents[:2]) if each.is_file()), None
    )
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(read_text(ini).content if ini else "")
        rate, frames, width, height = (
            parser.getfloat("Sequence", key, fallback=0.0) for key in ("frameRate", "seqLength", "imWidth", "imHeight")
        )
    except (configparser.Error, ValueError) as error:
        raise InputError(f"{ini} cannot be read: {str(error).splitlines()[0]}") from None
    rate = rate if frame_rate is None else frame_rate
    if not 1e-3 <= rate <= 1e4:
        raise InputError(f"{file} is in MOTChallenge's format, and needs --frame-rate, or a seqinfo.ini with frameRate")
    region = [0.0, width, 0.0, height] if min(width, height) > 0 and width + height < 1e9 else []
    name = file.absolute().parents[1].name if file.absolute().parent.name == "det" else file.stem
    return SequenceInfo(name, rate, int(frames) if 0 < frames <= _MOST_FRAMES else 0, region)


class MotRecording:
    """Frame 1 is at time zero. A frame with no line is a scan with no detections."""

    frame, in_pixels = "", True

    def __init__(self, file: Path, info: SequenceInfo) -> None:
        self.drops: Drops = Counter()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.models: dict[str, str] = {}
        self.progress, self.time = 0.0, 0
        lines = enumerate(read_text(file).content.splitlines(), 1)
        listed = [_row(file, number, line) for number, line in lines if _cells(line)]
        lengths = Counter(len(row) for row in listed if len(row) > 7).most_common(1)
        width = lengths[0][0] if lengths else 7
        rows = np.array([row if len(row) == width else row[:7] + [math.nan] * (width - 7) for row in listed])
        self._rows, self._info = rows[np.argsort(rows[:, 0], kind="stable")], info

    def __iter__(self) -> Iterator[Scan]:
        last = max(int(self._rows[-1, 0]), self._info.frames)
        for frame in range(min(int(self._rows[0, 0]), 1), last + 1):
            rows = self._rows[slice(*np.searchsorted(self._rows[:, 0], [frame, frame + 1]))]
            self.time, self.progress = round((frame - 1) * NANOSECONDS / self._info.frame_rate), frame / max(last, 1)
            sizes = np.column_stack([rows[:, 4:6], np.zeros(len(rows))])
            yield Scan(
                self.time,
                rows[:, 2:4] + rows[:, 4:6] / 2,
                sizes=sizes,
                scores=rows[:, 6],
                embeddings=rows[:, 7:] if rows.shape[1] > 7 else None,
            )


def _row(file: Path, number: int, line: str) -> list[float]:
    """Its first seven numbers, and then its embedding, which is from the eleventh column on."""
    cells = _cells(line)
    try:
        row = [float(cell) for cell in cells[:7]]
    except ValueError:
        row = []
    if len(row) < 7 or not all(map(math.isfinite, row)) or not (row[0].is_integer() and 0 <= row[0] <= _MOST_FRAMES):
        raise InputError(f"{file}, line {number}: expected MOTChallenge's {COLUMNS}, and found {line!r:.60}")
    with suppress(ValueError):  # It ends at a word, such as the name of a class.
        row.extend(map(float, cells[10:]))
    return row


class MotWriter:
    def __init__(self, file: BinaryIO, frame_rate: float) -> None:
        self._file, self._frame_rate = file, frame_rate

    def write(self, states: States, epoch: int = 0) -> None:
        states = states[np.lexsort((states.ids, states.stamps))]
        frames, sizes = np.round(states.stamps / NANOSECONDS * self._frame_rate) + 1, states.sizes[:, :2]
        rows = np.column_stack([frames, states.ids, states.positions[:, :2] - sizes / 2, sizes, states.existence])
        np.savetxt(self._file, rows, "%d,%d,%.2f,%.2f,%.2f,%.2f,%.3f,-1,-1,-1")

    def flush(self) -> None:
        self._file.flush()


def holds_results(path: Path) -> bool:
    """A file of detections has ids of -1, and one of the truth has nine columns."""
    with path.open("rb") as file:
        return bool(re.match(rb"\d+,\d+(,[-.\d]+){5},-1,-1,-1\n", file.read(200)))
