"""Tells bags from other files, without loading the library that reads them."""

from __future__ import annotations

from pathlib import Path

ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
_SIGNATURES = {b"\x89MCAP": "mcap", b"SQLite format 3": "sqlite", b"#ROSBAG V": "ros1", ZSTD_SIGNATURE: "zstd"}
_SUFFIXES = (".mcap", ".db3", ".bag", ".mcap.zstd", ".db3.zstd", ".bag.active")


def storage_kind(path: Path) -> str | None:
    """What a file's first bytes say that it is."""
    with path.open("rb") as file:
        start = file.read(16)
    return next((kind for signature, kind in _SIGNATURES.items() if start.startswith(signature)), None)


def has_bag_suffix(path: Path) -> bool:
    # macOS leaves a `._name` beside each file on a foreign disk.
    return path.name.lower().endswith(_SUFFIXES) and not path.name.startswith("._")


def upsets_sqlite(path: Path) -> bool:
    """`rosbags` puts the path into a URI as it is, where these characters would make it name another file."""
    return any(character in str(path) for character in "#?%")


def is_bag(path: str | Path) -> bool:
    path = Path(path)
    if path.is_dir() or path.name == "metadata.yaml" or has_bag_suffix(path):
        return True
    return path.is_file() and storage_kind(path) is not None
