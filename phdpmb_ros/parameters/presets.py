"""The parameter files that come with the package, which can be given by name."""

from __future__ import annotations

import re
from pathlib import Path

from phdpmb_ros.errors import InputError


def presets() -> dict[str, Path]:
    installed = Path(__file__).with_name("preset_files")
    folder = installed if installed.is_dir() else Path(__file__).parents[2] / "config"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def file_or_preset(name: str) -> Path:
    """Only a bare word can be a preset, so that a missing copy of one is not taken for the original."""
    path = Path(name).expanduser()
    if not re.fullmatch(r"\w+", name) or (path.exists() and not path.is_dir()):
        return path
    known = presets()
    if name not in known:
        raise InputError(f"{name} is neither a file nor a preset. The presets are {', '.join(known)}")
    return known[name]
