"""The parameter files that come with the package, which can be given by name."""

from __future__ import annotations

from pathlib import Path

from phdpmb_ros.errors import InputError


def presets() -> dict[str, Path]:
    installed = Path(__file__).with_name("preset_files")
    folder = installed if installed.is_dir() else Path(__file__).parents[2] / "config"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def file_or_preset(name: str | Path) -> Path:
    """A file of that name comes first."""
    path, known = Path(name).expanduser(), presets()
    if (path.exists() and not path.is_dir()) or path.parent != Path():
        return path
    if preset := known.get(path.name.removesuffix(".yaml")):
        return preset
    raise InputError(f"{name} is neither a file nor a preset. The presets are {', '.join(known)}")
