"""Output that appears whole or not at all, and never over an input."""

from __future__ import annotations

import os
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from phdpmb_ros.datatypes.message_types import TRAJECTORY_SET
from phdpmb_ros.errors import InputError


def refuse_overwriting(outputs: Iterable[str | Path], inputs: Iterable[str | Path | None]) -> None:
    """Raise if an output is an input, by any link or spelling, or lies inside one or around one."""
    sources = [Path(os.path.realpath(path)) for path in inputs if path is not None]
    files = {_identity(source): source for source in sources}
    folders = {_identity(folder): source for source in sources for folder in source.parents}
    for output in outputs:
        target = Path(os.path.realpath(output))
        if source := files.get(_identity(target)) or folders.get(_identity(target)):
            raise InputError(f"{output} would be written over the input {source}: choose another output")
        if source := next(filter(None, (files.get(_identity(folder)) for folder in target.parents)), None):
            raise InputError(f"{output} would be written inside the input {source}: choose another output")


def is_stream(path: str | Path) -> bool:
    """A pipe, a device or standard output, which is written as it is and never replaced."""
    path = Path(path)
    special = path.exists() and not (path.is_file() or path.is_dir())
    return special or str(path) in ("/dev/stdout", "/dev/stderr") or str(path.parent) == "/dev/fd"


@contextmanager
def atomic_output(path: str | Path, inputs: Iterable[str | Path | None] = (), folder: bool = False) -> Iterator[Path]:
    """Yield a scratch path of the same name, which takes the place of `path` if the block ends without an error.

    With `folder`, the block makes a bag's folder there, and only an earlier bag of ours or an empty folder is replaced.
    """
    refuse_overwriting([path], inputs)
    if not folder and is_stream(path):
        yield Path(path)
        return
    target = Path(os.path.realpath(path))
    if target.is_dir() and not folder:
        raise InputError(f"{path} is a folder: give a file's name")
    if folder and target.exists() and not _is_replaceable(target):
        raise InputError(f"{path} exists and is not an earlier result: choose another output")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=_scratch_prefix(target), dir=target.parent))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield scratch / target.name
        if target.is_dir():
            target.rename(scratch / f"{target.name}.old")
        os.replace(scratch / target.name, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def remove_scratch(path: str | Path) -> None:
    """What a writer of this output left behind when it was killed."""
    target = Path(os.path.realpath(path))
    for folder in target.parent.glob(f"{_scratch_prefix(target)}*"):
        shutil.rmtree(folder, ignore_errors=True)


def _scratch_prefix(target: Path) -> str:
    return f".partial-{zlib.crc32(os.fsencode(target.name)):08x}-"


def _is_replaceable(path: Path) -> bool:
    """A mistyped name must not cost anyone a recording."""
    if not path.is_dir():
        return False
    names = {file.name for file in path.iterdir()}
    return not names or (
        names in ({"metadata.yaml", "tracks.mcap"}, {"metadata.yaml", "tracks.db3"}) and _is_ours(path)
    )


def _is_ours(bag: Path) -> bool:
    return TRAJECTORY_SET.encode() in (bag / "metadata.yaml").read_bytes()


def _identity(path: Path) -> tuple[int, int] | Path:
    try:
        status = path.stat()
    except OSError:
        return path
    return status.st_dev, status.st_ino
