"""Output that appears whole or not at all, and never over an input."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from phdpmb_ros.errors import InputError


def refuse_overwriting(output: str | Path, inputs: Iterable[str | Path | None]) -> None:
    """Raise if `output` is an input, by any link or spelling, or lies inside one or around one."""
    target = Path(os.path.realpath(output))
    for source in (Path(os.path.realpath(path)) for path in inputs if path is not None):
        same = target.exists() and source.exists() and target.samefile(source)
        if same or source in target.parents or target in source.parents:
            raise InputError(f"{output} would be written over the input {source}: choose another output")


@contextmanager
def atomic_output(path: str | Path, inputs: Iterable[str | Path | None] = (), folder: bool = False) -> Iterator[Path]:
    """Yield a scratch path of the same name, which takes the place of `path` if the block ends without an error.

    With `folder`, the block makes a bag's folder there, and only an earlier bag or an empty folder is replaced.
    """
    refuse_overwriting(path, inputs)
    if not folder and Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir()):
        # A pipe or a device, such as /dev/stdout, cannot be replaced.
        yield Path(path)
        return
    target = Path(os.path.realpath(path))
    if target.is_dir() and not folder:
        raise InputError(f"{path} is a folder: give a file's name")
    if folder and target.exists() and not _holds_only_a_bag(target):
        raise InputError(f"{path} exists and is not a bag: choose another output")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield scratch / target.name
        if target.is_dir():
            target.rename(scratch / f"{target.name}.old")
        os.replace(scratch / target.name, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _holds_only_a_bag(path: Path) -> bool:
    return path.is_dir() and all(f.name == "metadata.yaml" or f.suffix in (".mcap", ".db3") for f in path.iterdir())
