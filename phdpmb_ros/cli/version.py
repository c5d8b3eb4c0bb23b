"""The package's version."""

from __future__ import annotations

from pathlib import Path


def own_version() -> str:
    """A checkout and colcon's installation have it in package.xml, and pip's in its metadata."""
    from importlib.metadata import version
    from xml.etree import ElementTree

    for manifest in (folder / "package.xml" for folder in Path(__file__).parents[1:3]):
        if manifest.is_file():
            return str(ElementTree.parse(manifest).findtext("version"))
    return version("phdpmb_ros")
