"""Where compiled kernels are kept between runs."""

from __future__ import annotations

import hashlib
import logging
import os
import shutil
import sys
import tempfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

INSTALLED = Path(__file__).parent.parent / "compiled_kernels"
"""Filled when the package is built, for every user. It need not be writable."""
_used: dict[Path, Path] = {}
"""Each file that this program has read or written, with its cache."""


def cache_folders() -> list[Path]:
    """All are read, and the first is written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    return [Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "phdpmb_ros", INSTALLED]


class KernelStore:
    """One function's machine code, in a file for each variant. `source` is a digest of all that it is made from."""

    def __init__(self, name: str, source: str) -> None:
        self.name, self._source = name, source

    def read(self, variant: str) -> bytes | None:
        """A file that a power cut has damaged counts as missing."""
        for folder in cache_folders():
            with suppress(OSError):
                content = (folder / self._file(variant)).read_bytes()
                if content[:4] == _checksum(content[4:]):
                    _used[self._file(variant)] = folder
                    return content[4:]
        return None

    def write(self, variant: str, data: bytes) -> None:
        path = cache_folders()[0] / self._file(variant)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(_checksum(data) + data)
            os.chmod(file.name, 0o644)
            os.replace(file.name, path)
            _used[self._file(variant)] = path.parents[1]
        except OSError as error:
            _warn_once(f"Kernels cannot be kept in {path.parents[1]}: {error.strerror}. Set NUMBA_CACHE_DIR.")

    def _file(self, variant: str) -> Path:
        digest = hashlib.sha256(f"{sys.implementation.cache_tag} {variant}".encode()).hexdigest()[:16]
        return Path(self._source, f"{self.name}.{digest}")


def export_used(target: Path) -> None:
    for file, folder in _used.items():
        if not (target / file).exists() or not (target / file).samefile(folder / file):
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / file, target / file)


def _checksum(data: bytes) -> bytes:
    return (zlib.crc32(data) ^ 1).to_bytes(4, "little")


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("phdpmb_ros").warning(text)
