"""Undoes the compression of a chunk, a message or a whole file."""

from __future__ import annotations

import bz2
import sys
from pathlib import Path

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_DECOMPRESSORS = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor, "bz2": bz2.BZ2Decompressor}


def decompress(data: bytes, compression: str) -> bytes:
    """As much as there is: data that is cut short gives its whole blocks."""
    return data if compression in ("", "none") else _DECOMPRESSORS[compression]().decompress(data)


def decompress_file(source: Path, target: Path) -> None:
    """Raises at a break, with all before it written."""
    with zstd.open(source, "rb") as packed, target.open("wb") as plain:
        while block := packed.read1(1 << 16):
            plain.write(block)
